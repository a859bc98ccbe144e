(* Arrays of small records of numbers, which hold the fields themselves. *)

type point = { x : float; tag : int; y : float }

let show points =
  Array.iter (fun p -> Printf.printf "(%g %d %g)" p.x p.tag p.y) points;
  Printf.printf " %d\n" (Array.length points)

let () =
  let points = Array.init 5 (fun i -> { x = float i; tag = 7 * i mod 5; y = -.float i }) in
  let old = points.(2) in
  points.(2) <- { old with y = 0.25 };
  Printf.printf "%g %g\n" old.y points.(2).y;
  Array.blit points 0 points 1 3;
  show points;
  Array.stable_sort (fun p q -> compare q.tag p.tag) points;
  show (Array.concat [ [||]; Array.sub points 1 2; [| old |]; Array.make 2 { x = 9.; tag = -1; y = 8. } ]);
  Array.fill points 3 2 old;
  show (Array.append [||] points);
  Printf.printf "%b %b\n" (points = Array.copy points) (points < Array.map (fun p -> { p with y = 1. }) points);
  try points.(5) <- old with Invalid_argument message -> print_endline message
