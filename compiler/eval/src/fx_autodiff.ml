(* Reverse-mode differentiation by a handler, used to fit a cubic by gradient descent. *)

open Effect
open Effect.Deep

type number = { value : float; mutable gradient : float }
type _ Effect.t += Plus : number * number -> number Effect.t | Times : number * number -> number Effect.t

let constant value = { value; gradient = 0. }
let ( + ) a b = perform (Plus (a, b))
let ( * ) a b = perform (Times (a, b))

let backpropagate f =
  match f () with
  | result -> result.gradient <- 1.
  | effect Plus (a, b), k ->
      let c = constant (a.value +. b.value) in
      continue k c;
      a.gradient <- a.gradient +. c.gradient;
      b.gradient <- b.gradient +. c.gradient
  | effect Times (a, b), k ->
      let c = constant (a.value *. b.value) in
      continue k c;
      a.gradient <- a.gradient +. (b.value *. c.gradient);
      b.gradient <- b.gradient +. (a.value *. c.gradient)

let samples = List.init 25 (fun i -> let x = float i /. 12. -. 1. in (x, sin (2. *. x)))

let loss coefficients =
  List.fold_left
    (fun sum (x, y) ->
      let miss = List.fold_left (fun p c -> (p * constant x) + c) (constant 0.) coefficients + constant (-.y) in
      sum + (miss * miss))
    (constant 0.) samples

let () =
  let fit = ref [ 0.; 0.; 0.; 0. ] in
  for _ = 1 to int_of_string Sys.argv.(1) do
    let coefficients = List.map constant !fit in
    backpropagate (fun () -> loss coefficients);
    fit := List.map (fun c -> c.value -. (0.0001 *. c.gradient)) coefficients
  done;
  Printf.printf "%.8f\n" (List.hd !fit)
