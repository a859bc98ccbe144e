(* Twin of iterator.eff: one deep handler, which keeps the sum in a local ref. *)

open Effect
open Effect.Deep

type _ Effect.t += Emit : int -> unit Effect.t

let rec emit_all next last =
  if next > last then () else (perform (Emit next); emit_all (next + 1) last)

let run last =
  let total = ref 0 in
  (try emit_all 0 last with effect Emit number, resume -> total := !total + number; continue resume ());
  !total

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
