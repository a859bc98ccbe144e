(* Twin of nqueens.eff. OCaml cannot resume twice, so this is the search written out by hand. *)

let rec peaceful row distance = function
  | [] -> true
  | other :: rest ->
    row <> other && row <> other + distance && row <> other - distance && peaceful row (distance + 1) rest

let run side =
  let rec fill columns board = if columns = 0 then 1 else each columns board 1 0
  and each columns board row count =
    if row > side then count
    else
      let found = if peaceful row 1 board then fill (columns - 1) (row :: board) else 0 in
      each columns board (row + 1) (count + found)
  in
  fill side []

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
