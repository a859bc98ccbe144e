(* Arrays of booleans, characters and constant constructors, which have a byte for each element. *)

type level = Low | Middle | High

let name = function Low -> "low" | Middle -> "middle" | High -> "high"

let () =
  let letters = Array.init 20 (fun i -> Char.chr (255 - (13 * i))) in
  Array.blit letters 0 letters 2 17;
  Array.stable_sort compare letters;
  Array.iter (fun c -> Printf.printf "%d " (Char.code c)) (Array.append letters [| '\000'; letters.(19) |]);
  let fresh () = [| Low; High; Middle |] in
  let levels = fresh () in
  levels.(0) <- High;
  print_endline (String.concat " " (List.map name (Array.to_list (Array.concat [ levels; [||]; fresh () ]))));
  (match Array.sub levels 1 2 with [| High; last |] -> print_endline (name last) | _ -> ());
  let flags = Array.make 9 false in
  Array.fill flags 7 2 true;
  Printf.printf "%b %b %b\n" (flags = Array.init 9 (fun i -> i > 6)) (flags < [| true |]) (Array.mem true flags);
  try flags.(-1) <- true with Invalid_argument message -> print_endline message
