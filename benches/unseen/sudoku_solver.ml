(* Solves relabelled and rotated Sudoku puzzles by backtracking. *)

exception Solved

let puzzle = "003020600900305001001806400008102900700000008006708200002609500800203009005010300"

let board_of variant =
  Array.init 9 (fun r ->
      Array.init 9 (fun c ->
          match puzzle.[if variant mod 2 = 0 then (9 * r) + c else (9 * c) + 8 - r] with
          | '0' -> None
          | digit -> Some (1 + ((Char.code digit + variant) mod 9))))

let allowed board r c digit =
  let ok = ref true in
  for i = 0 to 8 do
    if board.(r).(i) = Some digit || board.(i).(c) = Some digit
       || board.((r / 3 * 3) + (i / 3)).((c / 3 * 3) + (i mod 3)) = Some digit
    then ok := false
  done;
  !ok

let guesses = ref 0

let rec fill board square =
  if square = 81 then raise Solved;
  let r = square / 9 and c = square mod 9 in
  match board.(r).(c) with
  | Some _ -> fill board (square + 1)
  | None ->
      for digit = 1 to 9 do
        if allowed board r c digit then begin
          incr guesses;
          board.(r).(c) <- Some digit;
          fill board (square + 1);
          board.(r).(c) <- None
        end
      done

let () =
  let corners = ref 0 in
  for variant = 1 to int_of_string Sys.argv.(1) do
    let board = board_of variant in
    try fill board 0 with Solved -> corners := !corners + Option.get board.(0).(0)
  done;
  Printf.printf "%d %d\n" !corners !guesses
