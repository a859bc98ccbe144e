(* Flattens expressions into three-address code, with effects for fresh names and for output. *)

open Effect
open Effect.Deep

type expr = Const of int | Var of string | Binary of char * expr * expr | Bind of string * expr * expr
type operand = Immediate of int | Register of int
type instruction = { target : int; op : char; left : operand; right : operand }
type _ Effect.t += Fresh : int Effect.t | Emit : instruction -> unit Effect.t

let rec flatten env = function
  | Const n -> Immediate n
  | Var x -> Option.value (List.assoc_opt x env) ~default:(Immediate 1)
  | Bind (x, e, body) -> flatten ((x, flatten env e) :: env) body
  | Binary (op, a, b) ->
      let left = flatten env a in
      let right = flatten env b in
      let target = perform Fresh in
      perform (Emit { target; op; left; right });
      Register target

let with_names f =
  let next = ref 0 in
  try f () with effect Fresh, k -> incr next; continue k (!next - 1)

let collecting f = match f () with _ -> [] | effect Emit i, k -> i :: continue k ()

let simulate code =
  let registers = Array.make (List.length code + 1) 0 in
  let read = function Immediate n -> n | Register r -> registers.(r) in
  List.fold_left
    (fun _ { target; op; left; right } ->
      registers.(target) <- (if op = '+' then read left + read right else read left * read right) mod 65521;
      registers.(target))
    0 code

let rec source seed depth =
  let sub i = source (((seed * 29) + i) mod 30011) (depth - 1) and name = if seed land 4 = 0 then "a" else "b" in
  if depth = 0 then if seed mod 2 = 0 then Const seed else Var name
  else if seed mod 5 = 0 then Bind (name, sub 1, sub 2)
  else Binary ((if seed mod 3 = 0 then '*' else '+'), sub 1, sub 2)

let () =
  let sum = ref 0 in
  for seed = 1 to int_of_string Sys.argv.(1) do
    sum := !sum + simulate (with_names (fun () -> collecting (fun () -> flatten [] (source seed 8))))
  done;
  Printf.printf "%d\n" !sum
