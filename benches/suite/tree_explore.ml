(* Twin of tree_explore.eff. OCaml cannot resume twice, so this passes continuations by hand. *)

type tree = Tip | Fork of tree * int * tree

let rec grow height = if height = 0 then Tip else let half = grow (height - 1) in Fork (half, height, half)
let scramble a b = abs (a - 503 * b + 37) mod 1009

let run height =
  let tree = grow height in
  let state = ref 0 in
  let rec descend tree finish =
    match tree with
    | Tip -> [finish !state]
    | Fork (left, label, right) ->
      let follow branch =
        state := scramble !state label;
        descend branch (fun score -> finish (scramble label score))
      in
      let lefts = follow left in
      lefts @ follow right
  in
  for _ = 1 to 10 do
    state := List.fold_left Int.max 0 (descend tree Fun.id)
  done;
  !state

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
