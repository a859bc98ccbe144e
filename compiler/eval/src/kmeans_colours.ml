(* Reduces the colours of pictures to a palette by k-means. *)

let squared_distance a b =
  let sum = ref 0.0 in
  Array.iteri (fun i x -> sum := !sum +. ((x -. b.(i)) ** 2.0)) a;
  !sum

let nearest centres p =
  let best = ref 0 and least = ref infinity in
  Array.iteri
    (fun i c ->
      let d = squared_distance p c in
      if d < !least then (best := i; least := d))
    centres;
  !best

let mean fallback = function
  | [] -> fallback
  | points ->
      let n = float (List.length points) in
      List.fold_left (Array.map2 ( +. )) [| 0.; 0.; 0. |] points |> Array.map (fun s -> s /. n)

let improve pixels centres =
  let clusters = Array.make (Array.length centres) [] in
  Array.iter (fun p -> let i = nearest centres p in clusters.(i) <- p :: clusters.(i)) pixels;
  Array.map2 mean centres clusters

let rec repeat n f x = if n = 0 then x else repeat (n - 1) f (f x)

let () =
  let error = ref 0.0 in
  for picture = 1 to int_of_string Sys.argv.(1) do
    let pixels = Array.init 1500 (fun i -> Array.map (fun k -> float (((i * i * k) + (picture * i) + k) mod 256)) [| 3; 7; 13 |]) in
    let palette = repeat 8 (improve pixels) (Array.sub pixels 0 8) in
    Array.iter (fun p -> error := !error +. sqrt (squared_distance p palette.(nearest palette p))) pixels
  done;
  Printf.printf "%.0f\n" !error
