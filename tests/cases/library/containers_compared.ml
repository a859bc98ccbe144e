module Ints = Set.Make (Int)
module Names = Map.Make (String)

exception Holds of int Queue.t

let queue items = Queue.of_seq (List.to_seq items)
let both a b = Printf.printf "%b %b %d\n" (a = b) (a < b) (compare a b)

let () =
  let used = queue [0; 1] in
  ignore (Queue.pop used);
  Queue.transfer (queue [2; 3]) used;
  both used (queue [1; 2; 3]);
  both used (queue [1; 2; 4]);
  both used (queue [9]);
  both (Queue.create ()) (queue ["a"]);
  both (Holds used) (Holds (Queue.copy used));
  both (queue [queue [1.5]]) (queue [queue [1.5]]);
  let odd = queue [nan] in
  both odd odd;
  (try both (queue [succ]) (queue [pred]) with Invalid_argument text -> print_endline text);
  both (Stack.of_seq (List.to_seq [1; 2])) (Stack.of_seq (List.to_seq [3]));
  let table size pairs = let table = Hashtbl.create size in List.iter (fun (k, v) -> Hashtbl.add table k v) pairs; table in
  both (table 1 [(1, "a"); (2, "b")]) (table 9 [(2, "b"); (1, "a")]);
  both (table 1 [(1, "a")]) (table 1 [(1, "b")]);
  both (table 1 [(1, "a")]) (table 99 [(1, "a")]);
  both Ints.empty (Ints.singleton 1);
  both (Names.singleton "a" used) (Names.singleton "a" (queue [1; 2; 3]))
