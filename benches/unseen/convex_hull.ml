(* Peels clouds of points hull by hull, and adds up the areas. *)

type point = { x : float; y : float }

let cross o a b = ((a.x -. o.x) *. (b.y -. o.y)) -. ((a.y -. o.y) *. (b.x -. o.x))

let chain points =
  let rec push hull p =
    match hull with
    | b :: (a :: _ as rest) when cross a b p <= 0. -> push rest p
    | _ -> p :: hull
  in
  List.tl (List.fold_left push [] points)

let hull sorted = chain sorted @ chain (List.rev sorted)

let area = function
  | [] -> 0.
  | first :: rest ->
      let add (sum, previous) p = (sum +. cross first previous p, p) in
      Float.abs (fst (List.fold_left add (0., first) rest)) /. 2.

let rec peel layers points =
  if layers = 0 || List.compare_length_with points 3 < 0 then 0.
  else
    let outer = hull points in
    area outer +. peel (layers - 1) (List.filter (fun p -> not (List.memq p outer)) points)

let cloud seed =
  List.init 2000 (fun i ->
      let radius = sqrt (float (((i * 7907) + seed) mod 2003)) and angle = float (i + seed) *. 2.399963 in
      { x = radius *. cos angle; y = radius *. sin angle })

let () =
  let total = ref 0. in
  for seed = 1 to int_of_string Sys.argv.(1) do
    total := !total +. peel 4 (List.sort (fun a b -> compare (a.x, a.y) (b.x, b.y)) (cloud seed))
  done;
  Printf.printf "%.1f\n" !total
