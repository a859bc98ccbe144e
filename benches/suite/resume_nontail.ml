(* Twin of resume_nontail.eff: a deep handler. *)

open Effect
open Effect.Deep

type _ Effect.t += Step : int -> unit Effect.t

let run turns =
  let rec spin turn seed = if turn = 0 then seed else (perform (Step turn); spin (turn - 1) seed) in
  let round seed =
    try spin turns seed with
    | effect Step turn, resume -> let later = continue resume () in abs (turn - 503 * later + 37) mod 1009
  in
  let rec rounds left seed = if left = 0 then seed else rounds (left - 1) (round seed) in
  rounds 1000 0

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
