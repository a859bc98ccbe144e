(* Twin of triples.eff. OCaml cannot resume twice, so this passes continuations by hand. *)

let rec at_most top next =
  if top < 1 then 0
  else
    let heads = next top in
    let tails = at_most (top - 1) next in
    (heads + tails) mod 1000000007

let digest (large, middle, small) = (53 * large + 2809 * middle + 148877 * small) mod 1000000007

let run sum =
  at_most sum (fun large ->
    at_most (large - 1) (fun middle ->
      at_most (middle - 1) (fun small ->
        if large + middle + small = sum then digest (large, middle, small) else 0)))

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
