(* A clause that performs a local effect again does so on the instance that it was given. *)
open Effect
open Effect.Deep

let run (type s) (show : s -> string) inner =
  let module L = struct type _ Effect.t += Put : s -> unit t end in
  let choosy body = try body () with effect (L.Put x), k when show x = "0" -> continue k () in
  try inner choosy (fun x -> perform (L.Put x)) with effect (L.Put x), k -> print_endline (show x); continue k ()

let () = run string_of_int (fun choosy put -> choosy (fun () -> put 0; put 1))
let () = run Fun.id (fun _ put -> try put "a" with effect e, k -> print_string "passed "; continue k (perform e))

(* A declaration inside an arm, where `a` is already that arm's type. *)
type _ Effect.t += Echo : 'x -> 'x t

let () = try_with (fun () -> print_float (perform (Echo 1.5))) () { effc = fun (type a) (e : a t) ->
  match e with
  | Echo x -> Some (fun (k : (a, _) continuation) ->
    let module L = struct type _ Effect.t += Keep : { kept : a } -> unit t end in
    try perform (L.Keep { kept = x }) with effect L.Keep { kept }, _ -> print_endline "kept"; continue k kept)
  | _ -> None }
