(* Turns the iterators of several collections into sequences, and merges them in order. *)

open Effect
open Effect.Deep
module Ints = Set.Make (Int)

type _ Effect.t += Item : int -> unit Effect.t

let to_seq iter : int Seq.t =
 fun () ->
  match iter (fun x -> perform (Item x)) with
  | () -> Seq.Nil
  | effect Item x, k -> Seq.Cons (x, continue k)

let rec merge a b =
  match (a, b) with
  | Seq.Nil, rest | rest, Seq.Nil -> rest
  | Seq.Cons (x, more), Seq.Cons (y, _) when x <= y -> Seq.Cons (x, fun () -> merge (more ()) b)
  | _, Seq.Cons (y, more) -> Seq.Cons (y, fun () -> merge a (more ()))

let merge_all sources () = List.fold_left (fun merged s -> merge merged (s ())) Seq.Nil sources

let () =
  let set = Ints.of_list (List.init 2000 (fun i -> i * i mod 30011)) in
  let array = Array.init 1500 (fun i -> i * 19) and list = List.init 1000 (fun i -> (i * 29) + 3) in
  let hash = ref 0 in
  for round = 1 to int_of_string Sys.argv.(1) do
    let multiples f = for i = 1 to 500 do f (i * (1 + (round mod 60))) done in
    [ (fun f -> Ints.iter f set); (fun f -> Array.iter f array); (fun f -> List.iter f list); multiples ]
    |> List.map to_seq |> merge_all
    |> Seq.iter (fun x -> hash := ((!hash * 7) + x) land 0xFFFFFFF)
  done;
  Printf.printf "%d\n" !hash
