(* Twin of countdown.eff: a deep handler that keeps the state in a local ref. *)

open Effect
open Effect.Deep

type _ Effect.t += Load : int Effect.t | Store : int -> unit Effect.t

let rec drain () =
  let left = perform Load in
  if left = 0 then left else (perform (Store (left - 1)); drain ())

let run (start : int) =
  let counter = ref start in
  try drain () with
  | effect Load, resume -> continue resume !counter
  | effect Store next, resume -> counter := next; continue resume ()

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
