(* Conway's Life on a torus, with the living cells in a set. *)

module Cell = struct
  type t = { x : int; y : int }
  let compare a b = if a.x <> b.x then compare a.x b.x else compare a.y b.y
end

module World = Set.Make (Cell)
module Counts = Map.Make (Cell)

let wrap k = (k + 64) mod 64
let offsets = List.concat_map (fun dx -> List.map (fun dy -> (dx, dy)) [ -1; 0; 1 ]) [ -1; 0; 1 ] |> List.filter (( <> ) (0, 0))
let neighbours { Cell.x; y } = List.map (fun (dx, dy) -> { Cell.x = wrap (x + dx); y = wrap (y + dy) }) offsets

let step world =
  let bump counts c = Counts.add c (1 + Option.value ~default:0 (Counts.find_opt c counts)) counts in
  let counts = World.fold (fun c counts -> List.fold_left bump counts (neighbours c)) world Counts.empty in
  Counts.fold (fun c n next -> if n = 3 || (n = 2 && World.mem c world) then World.add c next else next) counts World.empty

let pentomino x y =
  World.of_list (List.map (fun (dx, dy) -> { Cell.x = wrap (x + dx); y = wrap (y + dy) }) [ (1, 0); (2, 0); (0, 1); (1, 1); (1, 2) ])

let () =
  let world = ref World.empty and population = ref 0 in
  for t = 0 to int_of_string Sys.argv.(1) do
    if t mod 10 = 0 then world := World.union !world (pentomino (t * 7 mod 61) (t * 13 mod 59));
    world := step !world;
    population := !population + World.cardinal !world
  done;
  Printf.printf "%d\n" !population
