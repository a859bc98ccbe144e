(* A clause that performs a local effect again does so on the instance that it was given. *)
open Effect
open Effect.Deep

let run (type s) (show : s -> string) inner =
  let module L = struct type _ Effect.t += Put : s -> unit t end in
  let choosy body = try body () with effect (L.Put x), k when show x = "0" -> continue k () in
  try inner choosy (fun x -> perform (L.Put x)) with effect (L.Put x), k -> print_endline (show x); continue k ()

let () = run string_of_int (fun choosy put -> choosy (fun () -> put 0; put 1))
let () = run Fun.id (fun _ put -> try put "a" with effect e, k -> print_string "passed "; continue k (perform e))
