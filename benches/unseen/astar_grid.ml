(* Finds paths across a map with walls by A*, with a set as the priority queue. *)

module Frontier = Set.Make (struct
  type t = int * (int * int)
  let compare = compare
end)

let side = 60
let wall salt (x, y) = ((x * 7919) + (y * 104729) + (x * y * salt)) mod 11 < 2
let inside (x, y) = x >= 0 && y >= 0 && x < side && y < side
let distance (x, y) (x', y') = abs (x - x') + abs (y - y')

let search salt start goal =
  let cost = Hashtbl.create 256 in
  Hashtbl.add cost start 0;
  let rec loop frontier =
    match Frontier.min_elt_opt frontier with
    | None -> None
    | Some (_, here) when here = goal -> Some (Hashtbl.find cost here)
    | Some ((_, ((x, y) as here)) as best) ->
        let g = Hashtbl.find cost here + 1 in
        let relax frontier p =
          match Hashtbl.find_opt cost p with
          | Some old when old <= g -> frontier
          | _ ->
              Hashtbl.replace cost p g;
              Frontier.add (g + distance p goal, p) frontier
        in
        [ (x + 1, y); (x - 1, y); (x, y + 1); (x, y - 1) ]
        |> List.filter (fun p -> inside p && not (wall salt p))
        |> List.fold_left relax (Frontier.remove best frontier)
        |> loop
  in
  loop (Frontier.singleton (0, start))

let () =
  let total = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    match search i (i mod 7, i mod 5) (side - 1 - (i mod 3), side - 1 - (i mod 13)) with
    | Some steps -> total := !total + steps
    | None -> incr total
  done;
  Printf.printf "%d\n" !total
