(* Trains a small neural network by gradient descent, with nested arrays of floats. *)

type layer = { weights : float array array; biases : float array }

let layer inputs outputs =
  { weights = Array.init_matrix outputs inputs (fun o i -> sin (float ((o * 7) + (i * 3) + 1)) /. 2.); biases = Array.make outputs 0. }

let dot a b =
  let s = ref 0. in
  for i = 0 to Array.length a - 1 do s := !s +. (a.(i) *. b.(i)) done;
  !s

let squash x = x /. (1. +. abs_float x)
let slope y = let k = 1. -. abs_float y in k *. k
let forward l input = Array.mapi (fun o row -> squash (dot row input +. l.biases.(o))) l.weights

(* Gives the error at this layer's input, once the layers from here on have learnt. *)
let rec train layers input target =
  match layers with
  | [] -> Array.map2 ( -. ) input target
  | l :: deeper ->
      let output = forward l input in
      let delta = Array.map2 (fun e y -> e *. slope y) (train deeper output target) output in
      let back = Array.make (Array.length input) 0. in
      Array.iteri
        (fun o row ->
          for i = 0 to Array.length row - 1 do
            back.(i) <- back.(i) +. (row.(i) *. delta.(o));
            row.(i) <- row.(i) -. (0.05 *. delta.(o) *. input.(i))
          done;
          l.biases.(o) <- l.biases.(o) -. (0.05 *. delta.(o)))
        l.weights;
      back

let example k =
  let bit i = (k lsr i) land 1 in
  (Array.init 6 (fun i -> float (bit i) -. 0.5), [| float (bit 0 lxor bit 3) -. 0.5; float (bit 1 land bit 5) -. 0.5 |])

let () =
  let network = [ layer 6 24; layer 24 16; layer 16 2 ] in
  for step = 1 to int_of_string Sys.argv.(1) do
    let input, target = example (step * 37) in
    ignore (train network input target)
  done;
  let answer k = List.fold_left (Fun.flip forward) (fst (example k)) network in
  Printf.printf "%.6f\n" ((answer 9).(0) +. (answer 35).(1))
