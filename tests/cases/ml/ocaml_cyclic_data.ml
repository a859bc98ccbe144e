type tree = Leaf | Node of tree * int * tree
type ring = { value : int; next : ring; others : ring array }
type pair = Pair of (int * pair) option

let rec ones = 1 :: ones
let rec evens = 0 :: odds and odds = (print_string "once\n"; 1) :: evens
let rec spine = Node (spine, 1, Node (Leaf, 2, spine))
let rec depth n = function Node (_, x, right) when n > 0 -> x :: depth (n - 1) right | _ -> []
let rec both = (7, Pair (Some both))

let ring n =
  let rec first = { value = n; next = second; others = all }
  and second = { value = n + 1; next = first; others = [||] }
  and all = [| first; second |] in
  first

let () =
  List.iter (List.iter print_int) [List.take 3 ones; List.take 5 evens; depth 5 spine];
  (match both with (_, Pair (Some (n, _))) -> print_int n | _ -> ());
  let rec again = 1 :: again in
  Printf.printf " %b %b " (ones == List.tl ones) (ones == again);
  print_int (List.fold_left (fun total r -> total + r.next.next.value + r.others.(1).value) 0 (List.init 3000 ring))
