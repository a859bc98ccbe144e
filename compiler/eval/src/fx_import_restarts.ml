(* Imports dirty rows, with resumable errors whose policy the caller chooses. *)

open Effect
open Effect.Deep

type problem = Not_numeric of string | Negative of int
type _ Effect.t += Problem : problem -> int Effect.t | Warn : string -> unit Effect.t

exception Skip_row

let cell text =
  match int_of_string_opt text with
  | None -> perform (Problem (Not_numeric text))
  | Some n when n < 0 -> perform (Problem (Negative n))
  | Some n -> n

let row line = List.fold_left (fun sum text -> sum + cell text) 0 (String.split_on_char ';' line)
let import lines = List.filter_map (fun line -> try Some (row line) with Skip_row -> None) lines

let lenient f =
  try f () with
  | effect Problem (Negative n), k -> perform (Warn "sign dropped"); continue k (-n)
  | effect Problem (Not_numeric ""), k -> continue k 0

let strict f = try f () with effect Problem _, k -> perform (Warn "row skipped"); discontinue k Skip_row

let sheet =
  let text r c = match ((r * r) + (c * 7)) mod 29 with 0 -> "n/a" | 1 | 2 -> "" | k -> string_of_int ((k * r) - (4 * r) - c) in
  List.init 400 (fun r -> String.concat ";" (List.init 8 (text r)))

let () =
  let total = ref 0 and warnings = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let lines = string_of_int i :: sheet in
    match strict (fun () -> if i mod 4 = 0 then import lines else lenient (fun () -> import lines)) with
    | sums -> total := List.fold_left ( + ) !total sums
    | effect Warn text, k -> warnings := !warnings + String.length text; continue k ()
  done;
  Printf.printf "%d %d\n" !total !warnings
