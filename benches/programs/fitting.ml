(* Twin of fitting.eff, with the same two handlers. The source of noise is a closure over a ref. *)

open Effect
open Effect.Deep

type number = { value : float; mutable slope : float }
type model = { arity : int; curve : number array -> number -> number }

type _ Effect.t +=
  | Add : number * number -> number Effect.t
  | Subtract : number * number -> number Effect.t
  | Multiply : number * number -> number Effect.t
  | Divide : number * number -> number Effect.t
  | Decay : number -> number Effect.t

let constant value = { value; slope = 0.0 }
let ( +: ) a b = perform (Add (a, b))
let ( -: ) a b = perform (Subtract (a, b))
let ( *: ) a b = perform (Multiply (a, b))
let ( /: ) a b = perform (Divide (a, b))
let decay a = perform (Decay a)
let square a = a *: a

let evaluate body =
  match body () with
  | result -> result.value
  | effect Add (a, b), k -> continue k (constant (a.value +. b.value))
  | effect Subtract (a, b), k -> continue k (constant (a.value -. b.value))
  | effect Multiply (a, b), k -> continue k (constant (a.value *. b.value))
  | effect Divide (a, b), k -> continue k (constant (a.value /. b.value))
  | effect Decay a, k -> continue k (constant (exp (-. a.value)))

let credit a amount = a.slope <- a.slope +. amount

(* Runs the rest of the computation on a new number, and gives the slope that the number has gathered. *)
let slope_after k value = let result = constant value in continue k result; result.slope

let differentiate body =
  match body () with
  | result -> credit result 1.0
  | effect Add (a, b), k -> let d = slope_after k (a.value +. b.value) in credit a d; credit b d
  | effect Subtract (a, b), k -> let d = slope_after k (a.value -. b.value) in credit a d; credit b (-. d)
  | effect Multiply (a, b), k ->
    let d = slope_after k (a.value *. b.value) in
    credit a (d *. b.value); credit b (d *. a.value)
  | effect Divide (a, b), k ->
    let quotient = a.value /. b.value in
    let d = slope_after k quotient /. b.value in
    credit a d; credit b (-. d *. quotient)
  | effect Decay a, k -> let value = exp (-. a.value) in credit a (-. value *. slope_after k value)

let value_at f point = evaluate (fun () -> f (Array.map constant point))

let gradient_at f point =
  let inputs = Array.map constant point in
  differentiate (fun () -> f inputs);
  Array.map (fun input -> input.slope) inputs

(* Each step is halved until it gains enough. Gives the last point and its value. *)
let minimise f start =
  let rec descend steps point height stride =
    let gradient = gradient_at f point in
    let steepness = Array.fold_left (fun sum g -> sum +. g *. g) 0.0 gradient in
    let rec search stride =
      let next = Array.mapi (fun i x -> x -. stride *. gradient.(i)) point in
      let lower = value_at f next in
      if lower <= height -. 0.3 *. stride *. steepness then descend (steps - 1) next lower (1.5 *. stride)
      else if stride < 1e-9 then (point, height)
      else search (0.5 *. stride)
    in
    if steps = 0 || steepness < 1e-4 then (point, height) else search stride
  in
  descend 40 start (value_at f start) 0.02

let models = [|
  { arity = 3; curve = (fun p t -> p.(0) *: decay (p.(1) *: t) +: p.(2)) };
  { arity = 2; curve = (fun p t -> p.(0) *: t /: (square p.(1) +: t)) };
  { arity = 3; curve = (fun p t -> p.(0) *: decay (square ((t -: p.(1)) *: p.(2)))) };
  { arity = 4; curve = (fun p t -> Array.fold_left (fun sum c -> sum *: t +: c) (constant 0.0) p) }|]

let misfit model samples parameters =
  let add sum (t, y) = sum +: square (model.curve parameters (constant t) -: constant y) in
  List.fold_left add (constant 0.0) samples

let seeded seed =
  let state = ref seed in
  fun () -> let s = !state in state := s * 48271 mod 2147483647; float_of_int s /. 2147483647.0

let mix total n = (total * 31 + n) mod 1000000007

let run curves =
  let uniform = seeded 18090101 in
  let fit total _ =
    let model = models.(int_of_float (4.0 *. uniform ())) in
    let truth = Array.init model.arity (fun _ -> 0.5 +. 1.5 *. uniform ()) in
    let sample i =
      let t = 0.1 *. float_of_int (i + 1) in
      (t, value_at (fun p -> model.curve p (constant t)) truth +. 0.1 *. (uniform () -. 0.5))
    in
    let (best, error) = minimise (misfit model (List.init 24 sample)) (Array.make model.arity 1.0) in
    let note total x = mix total (abs (int_of_float (1000.0 *. x))) in
    Array.fold_left note (note total error) best
  in
  List.fold_left fit 0 (List.init curves succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
