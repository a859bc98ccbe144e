(* Carves mazes with a union-find of linked cells, and solves them breadth first. *)

type cell = { mutable parent : cell option; mutable rank : int; mutable doors : int list }

let rec root c =
  match c.parent with
  | None -> c
  | Some p ->
      let r = root p in
      c.parent <- Some r;
      r

let union a b =
  let a = root a and b = root b in
  a != b
  && begin
       if a.rank < b.rank then a.parent <- Some b else b.parent <- Some a;
       if a.rank = b.rank then a.rank <- a.rank + 1;
       true
     end

let side = 70

let carve seed =
  let cells = Array.init (side * side) (fun _ -> { parent = None; rank = 0; doors = [] }) in
  let walls = ref [] in
  let wall a b = walls := (((a * a * 31) + (b * seed * 7919)) mod 65521, a, b) :: !walls in
  for i = 0 to (side * side) - 1 do
    if i mod side < side - 1 then wall i (i + 1);
    if i / side < side - 1 then wall i (i + side)
  done;
  List.sort compare !walls
  |> List.iter (fun (_, a, b) ->
         if union cells.(a) cells.(b) then begin
           cells.(a).doors <- b :: cells.(a).doors;
           cells.(b).doors <- a :: cells.(b).doors
         end);
  cells

let solve cells =
  let steps = Array.map (Fun.const (-1)) cells and waiting = Queue.create () in
  steps.(0) <- 0;
  Queue.add 0 waiting;
  while not (Queue.is_empty waiting) do
    let i = Queue.take waiting in
    List.iter (fun j -> if steps.(j) < 0 then (steps.(j) <- steps.(i) + 1; Queue.add j waiting)) cells.(i).doors
  done;
  steps.(Array.length cells - 1)

let () =
  let total = ref 0 in
  for seed = 1 to int_of_string Sys.argv.(1) do total := !total + solve (carve seed) done;
  Printf.printf "%d\n" !total
