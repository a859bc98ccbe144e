(* Each of these took time in proportion to a whole buffer, queue or set, at every turn. *)

module Ints = Set.Make (Int)

let () =
  let bytes = Bytes.init 20000 (fun i -> if i mod 100 = 0 then '\n' else 'x') in
  let rec lines from count =
    match Bytes.index_from_opt bytes from '\n' with Some at -> lines (at + 1) (count + 1) | None -> count
  in
  let before = lines 0 0 in
  Bytes.set bytes 1 '\n';
  Printf.printf "%d %d\n" before (lines 0 0);
  let first = Queue.create () and second = Queue.create () in
  List.iter (fun n -> Queue.add n first) [ 1; 2; 3 ];
  Queue.transfer first second;
  Queue.add 4 first;
  Queue.transfer first second;
  Queue.iter (Printf.printf "%d ") second;
  Printf.printf "%d\n" (Queue.length first);
  for size = 0 to 9 do
    let set = Ints.of_list (List.init (2 * size) (fun i -> 7 * i mod (size + 1))) in
    Ints.iter (Printf.printf "%d ") (Ints.remove 1 (Ints.add 20 set));
    Printf.printf "%b\n" (Ints.disjoint set (Ints.of_list [ 30; 5; -1 ]))
  done;
  let long = String.make 100 'a' in
  Printf.printf "%d %d %b\n" (compare (long ^ "\255") (long ^ "b")) (compare long (long ^ "\000")) (long ^ "a" = "a" ^ long)
