(* Packs knapsacks by a table, and makes change by memoised recursion. *)

type item = { weight : int; value : int }

let pack capacity items =
  let n = Array.length items in
  let best = Array.make_matrix (n + 1) (capacity + 1) 0 in
  for i = 1 to n do
    let { weight; value } = items.(i - 1) in
    for w = 0 to capacity do
      best.(i).(w) <- (if weight > w then best.(i - 1).(w) else max best.(i - 1).(w) (best.(i - 1).(w - weight) + value))
    done
  done;
  let rec chosen i w =
    if i = 0 then [] else if best.(i).(w) = best.(i - 1).(w) then chosen (i - 1) w
    else items.(i - 1) :: chosen (i - 1) (w - items.(i - 1).weight)
  in
  chosen n capacity

let memoise f =
  let table = Hashtbl.create 64 in
  let rec g x =
    try Hashtbl.find table x
    with Not_found ->
      let y = f g x in
      Hashtbl.add table x y;
      y
  in
  g

let ways coins amount =
  let count self (i, left) =
    if left = 0 then 1 else if left < 0 || i = Array.length coins then 0
    else self (i + 1, left) + self (i, left - coins.(i))
  in
  memoise count (0, amount)

let () =
  let total = ref 0 in
  for trip = 1 to int_of_string Sys.argv.(1) do
    let items = Array.init 60 (fun i -> { weight = 5 + (i * trip mod 47); value = 1 + (((i * i) + trip) mod 89) }) in
    let worth = List.fold_left (fun sum item -> sum + item.value) 0 (pack 700 items) in
    total := !total + ways [| 50; 20; 10; 5; 2 |] (worth mod 500)
  done;
  Printf.printf "%d\n" !total
