(* Twin of parsing_dollars.eff: two deep handlers with their state in refs, and an exception. *)

open Effect
open Effect.Deep

type _ Effect.t += Next : int Effect.t | Count : int -> unit Effect.t

exception Halt

let dollar = 36
let line_feed = 10

let rec scan seen =
  let byte = perform Next in
  if byte = dollar then scan (seen + 1)
  else if byte = line_feed then (perform (Count seen); scan 0)
  else raise Halt

let run lines =
  let line = ref 0 and left = ref 0 and total = ref 0 in
  let reading () =
    try scan 0 with
    | effect Next, resume ->
      if !line > lines then discontinue resume Halt
      else if !left = 0 then (incr line; left := !line; continue resume line_feed)
      else (decr left; continue resume dollar)
  in
  (try (try reading () with Halt -> ()) with
   | effect Count seen, resume -> total := !total + seen; continue resume ());
  !total

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
