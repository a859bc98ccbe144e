(* Twin of handler_sieve.eff: a deep handler for each prime. *)

open Effect
open Effect.Deep

type _ Effect.t += Survives : int -> bool Effect.t

let rec sieve candidate bound total =
  if candidate >= bound then total
  else if perform (Survives candidate) then
    try sieve (candidate + 1) bound (total + candidate) with
    | effect Survives number, resume ->
      if number mod candidate = 0 then continue resume false else continue resume (perform (Survives number))
  else sieve (candidate + 1) bound total

let run bound = try sieve 2 bound 0 with effect Survives _, resume -> continue resume true

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
