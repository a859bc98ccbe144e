(* Twin of pipeline.eff: a deep handler for each stage. *)

open Effect
open Effect.Deep

type _ Effect.t += Emit : int -> unit Effect.t

let mapping f source () = try source () with effect Emit x, k -> perform (Emit (f x)); continue k ()
let keeping test source () = try source () with effect Emit x, k -> if test x then perform (Emit x); continue k ()

let running_sum source () =
  let sum = ref 0 in
  try source () with effect Emit x, k -> sum := (!sum + x) mod 65521; perform (Emit !sum); continue k ()

let run items =
  let stages = [mapping (fun x -> x * x mod 10007); keeping (fun x -> x mod 3 > 0); running_sum; mapping succ; keeping (fun x -> x mod 2 = 0)] in
  let source = List.fold_left (fun source stage -> stage source) (fun () -> for x = 1 to items do perform (Emit x) done) stages in
  let digest = ref 0 in
  try source (); !digest with effect Emit x, k -> digest := (!digest * 31 + x) mod 1000000007; continue k ()

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
