(* Keeps bookings in a hand-written AVL tree of intervals, and counts the clashes. *)

type tree = Leaf | Node of { left : tree; lo : int; hi : int; right : tree; height : int; reach : int }

let height = function Leaf -> 0 | Node n -> n.height
let reach = function Leaf -> min_int | Node n -> n.reach

let node left (lo, hi) right =
  let height = 1 + max (height left) (height right) in
  Node { left; lo; hi; right; height; reach = max hi (max (reach left) (reach right)) }

let rotate_right = function
  | Node ({ left = Node l; _ } as n) -> node l.left (l.lo, l.hi) (node l.right (n.lo, n.hi) n.right)
  | t -> t

let rotate_left = function
  | Node ({ right = Node r; _ } as n) -> node (node n.left (n.lo, n.hi) r.left) (r.lo, r.hi) r.right
  | t -> t

let lean = function Leaf -> 0 | Node n -> height n.left - height n.right

let balance l span r =
  if height l > height r + 1 then rotate_right (node (if lean l < 0 then rotate_left l else l) span r)
  else if height r > height l + 1 then rotate_left (node l span (if lean r > 0 then rotate_right r else r))
  else node l span r

let rec insert span = function
  | Leaf -> node Leaf span Leaf
  | Node n when fst span < n.lo -> balance (insert span n.left) (n.lo, n.hi) n.right
  | Node n -> balance n.left (n.lo, n.hi) (insert span n.right)

let rec clashes lo hi = function
  | Node n when n.reach > lo ->
      clashes lo hi n.left + if n.lo >= hi then 0 else Bool.to_int (n.hi > lo) + clashes lo hi n.right
  | _ -> 0

let () =
  let n = int_of_string Sys.argv.(1) in
  let rec book i seed tree count =
    if i = n then Printf.printf "%d %d\n" count (height tree)
    else
      let lo = seed mod (n * 40) in
      let hi = lo + 1 + (seed mod 97) in
      book (i + 1) (seed * 16807 mod 2147483647) (insert (lo, hi) tree) (count + clashes lo hi tree)
  in
  book 0 1 Leaf 0
