(* The call in the data that such a function makes is evaluated last. *)
let say n = print_int n; n
let[@tail_mod_cons] rec map f = function [] -> [] | x :: rest -> f x :: map f rest
let rec filter f list = match list with
  | [] -> []
  | x :: rest -> let y = x + 1 in if x > 0 then f y :: filter f rest else filter f rest
[@@ocaml.tail_mod_cons]
let rec plain f = function [] -> [] | x :: rest -> f x :: plain f rest
let[@tail_mod_cons] rec ends n = if n = 0 then [] else say n :: starts (n - 1)
and[@tail_mod_cons] starts n = if n = 0 then map say [7; 8] else say (-n) :: ends n

type tree = Leaf | Node of tree * int * tree
let[@tail_mod_cons] rec left n = if say n = 0 then Leaf else Node ((left [@tailcall]) (n - 1), n, left (n / 2))
let[@tail_mod_cons] rec right n = if say n = 0 then Leaf else Node ((right [@tailcall false]) (n / 2), n, right (n - 1))

let line value = ignore value; print_newline ()
let () = line (map say [1; 2; 3]); line (filter say [1; 0; 5]); line (plain say [1; 2; 3]); line (ends 3)
let () = line (left 3); line (right 3)
