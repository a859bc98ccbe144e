(* A line editor whose buffer is a zipper, with a history of earlier states for undo. *)

type buffer = { above : string list; line : string; below : string list; column : int }
type command = Up | Down | Left | Right | Type of char | Backspace | Enter | Undo

let clamp b = { b with column = min b.column (String.length b.line) }
let before b = String.sub b.line 0 b.column
let after b = String.sub b.line b.column (String.length b.line - b.column)

let edit b command =
  match (command, b) with
  | Up, { above = l :: above; _ } -> clamp { b with above; line = l; below = b.line :: b.below }
  | Down, { below = l :: below; _ } -> clamp { b with below; line = l; above = b.line :: b.above }
  | Left, _ -> { b with column = max 0 (b.column - 1) }
  | Right, _ -> clamp { b with column = b.column + 1 }
  | Type c, _ -> { b with line = before b ^ String.make 1 c ^ after b; column = b.column + 1 }
  | Backspace, { column = 0; above = l :: above; _ } -> { b with above; line = l ^ b.line; column = String.length l }
  | Backspace, { column; _ } when column > 0 -> { b with line = String.sub b.line 0 (column - 1) ^ after b; column = column - 1 }
  | Enter, _ -> { b with above = before b :: b.above; line = after b; column = 0 }
  | _ -> b

let step (b, history) command =
  match (command, history) with
  | Undo, earlier :: history -> (earlier, history)
  | (Type _ | Backspace | Enter), _ -> (edit b command, b :: history)
  | _ -> (edit b command, history)

let key seed =
  match seed mod 40 with
  | 0 -> Up | 1 -> Down | 2 | 3 -> Left | 4 | 5 -> Right | 6 | 7 -> Backspace | 8 -> Enter | 9 | 10 -> Undo
  | k -> Type (Char.chr (86 + k))

let () =
  let rec session n seed state = if n = 0 then state else session (n - 1) (seed * 48271 mod 0x7FFFFFFF) (step state (key seed)) in
  let empty = { above = []; line = ""; below = []; column = 0 } in
  let b, history = session (int_of_string Sys.argv.(1)) 5 (empty, []) in
  let text = String.concat "\n" (List.rev_append b.above (b.line :: b.below)) in
  Printf.printf "%d %d\n" (String.fold_left (fun h c -> ((h * 33) + Char.code c) land 0xFFFFFF) 0 text) (List.length history)
