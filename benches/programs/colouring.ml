(* Twin of colouring.eff. OCaml cannot resume twice, so this is the search written out by hand. *)

module Colours = Map.Make (Int)

let neighbours vertex = List.filter (fun other -> other >= 0) [vertex - 1; vertex - 3; vertex * 2 / 5 - 1]

let run vertices =
  let rec paint colours vertex =
    if vertex = vertices then 1
    else
      let attempt count (colour : int) =
        if List.for_all (fun other -> Colours.find other colours <> colour) (neighbours vertex)
        then count + paint (Colours.add vertex colour colours) (vertex + 1)
        else count
      in
      List.fold_left attempt 0 [1; 2; 3; 4]
  in
  paint Colours.empty 0

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
