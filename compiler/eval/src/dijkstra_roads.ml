(* Shortest routes in a large road network, with a binary heap in a growable array. *)

type road = { target : int; minutes : int }

let swap heap i j =
  let x = Dynarray.get heap i in
  Dynarray.set heap i (Dynarray.get heap j);
  Dynarray.set heap j x

let key heap i : int = fst (Dynarray.get heap i)

let push heap item =
  Dynarray.add_last heap item;
  let i = ref (Dynarray.length heap - 1) in
  while !i > 0 && key heap !i < key heap ((!i - 1) / 2) do
    swap heap !i ((!i - 1) / 2);
    i := (!i - 1) / 2
  done

let pop heap =
  swap heap 0 (Dynarray.length heap - 1);
  let least = Dynarray.pop_last heap in
  let rec sink i =
    let l = (2 * i) + 1 and n = Dynarray.length heap in
    let child = if l + 1 < n && key heap (l + 1) < key heap l then l + 1 else l in
    if child < n && key heap child < key heap i then (swap heap i child; sink child)
  in
  sink 0;
  least

let distances roads source =
  let best = Array.make (Array.length roads) max_int and heap = Dynarray.create () in
  best.(source) <- 0;
  push heap (0, source);
  while not (Dynarray.is_empty heap) do
    let d, town = pop heap in
    if d = best.(town) then
      roads.(town)
      |> List.iter (fun { target; minutes } ->
             if d + minutes < best.(target) then begin
               best.(target) <- d + minutes;
               push heap (d + minutes, target)
             end)
  done;
  best

let () =
  let n = int_of_string Sys.argv.(1) in
  let road town step = { target = (town + n + (step mod n)) mod n; minutes = 1 + (abs (town * step * 7919) mod 59) } in
  let roads = Array.init n (fun town -> List.map (road town) [ 1; -1; 317; -317; 5003 ]) in
  let sum source = Array.fold_left ( + ) 0 (distances roads source) in
  Printf.printf "%d\n" (sum 0 + sum (n / 3) + sum (n / 2))
