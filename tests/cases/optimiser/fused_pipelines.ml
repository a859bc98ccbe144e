let rec range a b = if a > b then [] else a :: range (a + 1) b
let rec sum = function [] -> 0 | x :: rest -> x + sum rest
let noisy x = Printf.printf "%d " x; x
let n = Sys.opaque_identity 6

let () =
  Printf.printf "%d\n" (range 1 n |> List.map (fun x -> x * x) |> List.filter (fun x -> x land 1 = 0) |> List.fold_left ( + ) 0);
  (* Both stages print, so the first must finish before the second starts. *)
  List.iter (fun x -> ignore (noisy (10 * x))) (List.map noisy (range 1 n));
  print_newline ();
  (* The consumer stops early, but the producer does not. *)
  Printf.printf "%b\n" (List.exists (fun x -> x = 2) (List.map noisy (range 1 n)));
  Printf.printf "%d\n" (sum (List.map noisy (range 1 n) @ [100]));
  (* The producer reads what the consumer writes. *)
  let step = ref 1 in
  List.iter (fun x -> step := !step + x) (List.map (fun x -> x * !step) (range 1 n));
  Printf.printf "%d\n" !step;
  (* The producer fails after the consumer would have printed. *)
  try List.iter (fun x -> ignore (noisy x)) (List.map (fun x -> 12 / (x - 4)) (range 1 n))
  with Division_by_zero -> print_endline "nothing"
