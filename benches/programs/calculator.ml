(* Twin of calculator.eff: the position is an effect, and failure is an exception. *)

open Effect
open Effect.Deep

type _ Effect.t += Position : int Effect.t | Seek : int -> unit Effect.t

exception Reject

let rec expression depth seed =
  if depth = 0 then string_of_int (seed mod 1000)
  else
    let part offset = expression (depth - 1) ((seed * 48271 + offset) mod 2147483647) in
    "(" ^ part 1 ^ (if seed mod 2 = 0 then "+" else "*") ^ part 2 ^ ")"

let either first second =
  let start = perform Position in
  try first () with Reject -> perform (Seek start); second ()

let evaluate text =
  let satisfy test =
    let at = perform Position in
    if at < String.length text && test text.[at] then (perform (Seek (at + 1)); text.[at]) else raise_notrace Reject
  in
  let symbol (wanted : char) = ignore (satisfy (fun c -> c = wanted)) in
  let digit () = Char.code (satisfy (fun c -> c >= '0' && c <= '9')) - 48 in
  let rec many step total = match either (fun () -> Some (step total)) (fun () -> None) with Some next -> many step next | None -> total in
  let rec sum () = many (fun total -> symbol '+'; (total + product ()) mod 1000003) (product ())
  and product () = many (fun total -> symbol '*'; total * atom () mod 1000003) (atom ())
  and atom () = either (fun () -> many (fun n -> 10 * n + digit ()) (digit ())) (fun () -> symbol '('; let n = sum () in symbol ')'; n) in
  let position = ref 0 in
  try sum () with
  | effect Position, k -> continue k !position
  | effect Seek at, k -> position := at; continue k ()
  | Reject -> 0

let run times =
  let texts = Array.init 8 (expression 10) in
  List.fold_left (fun total round -> (total * 31 + round + evaluate texts.(round mod 8)) mod 1000000007) 0 (List.init times succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
