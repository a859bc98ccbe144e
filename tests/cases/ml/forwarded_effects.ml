open Effect
open Effect.Deep

type _ Effect.t += Ask : int -> int Effect.t

exception Refused of int

let ask n =
  match perform (Ask n) with
  | answer -> Printf.printf "%d: %d\n" n answer
  | exception Unhandled (Ask _) -> Printf.printf "%d: nobody took it\n" n
  | exception Refused m -> Printf.printf "%d: refused %d\n" n m

let rec layers depth body =
  if depth = 0 then body ()
  else try layers (depth - 1) body with effect Ask n, k when n = depth -> continue k (10 * depth)

let () =
  layers 3 (fun () -> List.iter ask [1; 3; 4; 2]);
  try layers 2 (fun () -> List.iter ask [2; 5; 6; 7; 1]) with
  | effect Ask 5, k -> discontinue k (Refused 50)
  | effect Ask 6, k -> continue k 60; print_endline "after"
