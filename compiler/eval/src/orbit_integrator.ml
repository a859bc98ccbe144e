(* Integrates a satellite's orbit by Runge-Kutta, with vectors as tuples and operators. *)

let ( +| ) (a, b, c) (x, y, z) = (a +. x, b +. y, c +. z)
let ( *| ) k (x, y, z) = (k *. x, k *. y, k *. z)
let norm (x, y, z) = Float.sqrt ((x *. x) +. (y *. y) +. (z *. z))

type state = { position : float * float * float; velocity : float * float * float }

let advance s h d = { position = s.position +| (h *| d.position); velocity = s.velocity +| (h *| d.velocity) }

let runge_kutta derivative h s =
  let k1 = derivative s in
  let k2 = derivative (advance s (h /. 2.) k1) in
  let k3 = derivative (advance s (h /. 2.) k2) in
  let k4 = derivative (advance s h k3) in
  List.fold_left2 (fun s weight k -> advance s (h *. weight /. 6.) k) s [ 1.; 2.; 2.; 1. ] [ k1; k2; k3; k4 ]

let gravity ~drag { position; velocity } =
  let r = norm position in
  { position = velocity; velocity = (-1. /. (r *. r *. r) *| position) +| (-.drag *| velocity) }

let () =
  let s = ref { position = (1., 0., 0.1); velocity = (0., 1.1, 0.2) } and highest = ref 0. in
  for _ = 1 to int_of_string Sys.argv.(1) do
    s := runge_kutta (gravity ~drag:1e-8) 0.001 !s;
    highest := max !highest (norm !s.position)
  done;
  Printf.printf "%.5f %.5f\n" !highest (norm !s.position)
