(* Tracks a drifting target by importance sampling, with effects for choices and evidence. *)

open Effect
open Effect.Deep

type _ Effect.t += Uniform : float Effect.t | Score : float -> unit Effect.t
type particle = Running of float * (unit, particle) continuation | Landed of float

let noise () =
  let a = perform Uniform in
  let b = perform Uniform in
  a +. b -. 1.

let model readings () =
  List.fold_left
    (fun position reading ->
      let position = position +. 0.5 +. noise () in
      let miss = position -. reading in
      perform (Score (1. /. (1. +. (miss *. miss))));
      position)
    0. readings

let seed = ref 2718

let launch program =
  match program () with
  | position -> Landed position
  | effect Uniform, k ->
      seed := !seed * 48271 mod 2147483647;
      continue k (float !seed /. 2147483647.)
  | effect Score likelihood, k -> Running (likelihood, k)

(* The particles move in step, so that their weights can be scaled after each reading. *)
let rec infer particles =
  let total = List.fold_left (fun sum (w, _) -> sum +. w) 0. particles in
  let advance (w, p) = match p with Running (l, k) -> (w *. l /. total, continue k ()) | Landed _ -> (w, p) in
  if List.exists (function _, Running _ -> true | _ -> false) particles then infer (List.map advance particles)
  else List.fold_left (fun mean -> function w, Landed x -> mean +. (w *. x /. total) | _ -> mean) 0. particles

let () =
  let sum = ref 0. in
  for track = 1 to int_of_string Sys.argv.(1) do
    let readings = List.init 20 (fun t -> (0.5 *. float t) +. float (t * track mod 5) /. 4.) in
    sum := !sum +. infer (List.init 200 (fun _ -> (1., launch (model readings))))
  done;
  Printf.printf "%.3f\n" !sum
