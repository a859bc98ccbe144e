(* Builds decision diagrams with hash-consing in a weak table, and memoises with ephemerons. *)

type t = { id : int; shape : shape }
and shape = Const of bool | If of int * t * t

module Nodes = Weak.Make (struct
  type nonrec t = t
  let equal a b = match (a.shape, b.shape) with If (v, l, h), If (v', l', h') -> v = v' && l == l' && h == h' | _ -> false
  let hash a = match a.shape with If (v, l, h) -> (v + (l.id * 7919) + (h.id * 104729)) land max_int | Const _ -> 0
end)

module Memo = Ephemeron.K1.Make (struct
  type nonrec t = t
  let equal = ( == )
  let hash a = a.id
end)

let no = { id = 0; shape = Const false }
let yes = { id = 1; shape = Const true }
let last_id = ref 1

let make nodes v low high =
  if low == high then low else (incr last_id; Nodes.merge nodes { id = !last_id; shape = If (v, low, high) })

let top a = match a.shape with If (v, _, _) -> v | Const _ -> max_int
let branches v a = match a.shape with If (w, l, h) when w = v -> (l, h) | _ -> (a, a)

let rec apply nodes op a b =
  match (a.shape, b.shape) with
  | Const x, Const y -> if op x y then yes else no
  | _ ->
      let v = Int.min (top a) (top b) in
      let al, ah = branches v a and bl, bh = branches v b in
      make nodes v (apply nodes op al bl) (apply nodes op ah bh)

let rec chance memo a =
  match (a.shape, Memo.find_opt memo a) with
  | Const b, _ -> Bool.to_float b
  | _, Some p -> p
  | If (_, l, h), None ->
      let p = (chance memo l +. chance memo h) /. 2. in
      Memo.add memo a p;
      p

let () =
  let total = ref 0. in
  for i = 1 to int_of_string Sys.argv.(1) do
    let nodes = Nodes.create 512 in
    let literal k = if k mod 3 = 0 then make nodes (k mod 11) yes no else make nodes (k mod 11) no yes in
    let clause j = List.fold_left (fun c k -> apply nodes ( || ) c (literal k)) no [ i + j; (i * j) + 3; (j * j) + (i / 5) ] in
    total := !total +. chance (Memo.create 64) (List.fold_left (apply nodes ( && )) yes (List.init 14 clause))
  done;
  Printf.printf "%.4f\n" !total
