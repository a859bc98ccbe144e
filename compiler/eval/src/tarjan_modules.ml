(* Finds the cycles among a project's modules, and the longest chain of builds between them. *)

type vertex = { edges : int list; mutable index : int; mutable low : int; mutable component : int }

let components graph =
  let counter = ref 0 and stack = Stack.create () and found = ref [] and count = ref 0 in
  let rec visit v =
    v.index <- !counter;
    v.low <- !counter;
    incr counter;
    Stack.push v stack;
    v.edges
    |> List.iter (fun j ->
           let w = graph.(j) in
           if w.index < 0 then (visit w; v.low <- min v.low w.low)
           else if w.component < 0 then v.low <- min v.low w.index);
    if v.low = v.index then begin
      let rec collect members =
        let w = Stack.pop stack in
        w.component <- !count;
        if w == v then w :: members else collect (w :: members)
      in
      found := collect [] :: !found;
      incr count
    end
  in
  Array.iter (fun v -> if v.index < 0 then visit v) graph;
  Array.of_list (List.rev !found)

let longest_chain graph groups =
  let depth = Array.make (Array.length groups) 0 in
  groups
  |> Array.iteri (fun c members ->
         let below = List.concat_map (fun v -> List.map (fun j -> depth.(graph.(j).component)) v.edges) members in
         depth.(c) <- 1 + List.fold_left max 0 below);
  Array.fold_left max 0 depth

let project seed n =
  Array.init n (fun i ->
      let near k = (i + 1 + (((i * i * k) + seed) mod 61)) |> min (n - 1) in
      let back = if (i + seed) mod 37 = 0 then [ max 0 (i - 45) ] else [] in
      { edges = back @ List.map near [ 3; 5; 11 ]; index = -1; low = 0; component = -1 })

let () =
  let total = ref 0 in
  for seed = 1 to int_of_string Sys.argv.(1) do
    let graph = project seed 10_000 in
    let groups = components graph in
    total := !total + Array.length groups + longest_chain graph groups
  done;
  Printf.printf "%d\n" !total
