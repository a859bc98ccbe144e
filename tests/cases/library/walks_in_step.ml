(* Functions that walk two structures at once, or one through an array. *)

let attempt f = try f () with Invalid_argument text -> print_endline text
let show xs = print_endline (String.concat " " (List.map string_of_int xs))
let numbers size = List.init size (fun i -> (i * i * 7 + size) mod 11)

let () =
  for size = 0 to 13 do
    let tagged = List.mapi (fun i n -> (n, i)) (numbers size) in
    show (List.map snd (List.stable_sort (fun (a, _) (b, _) -> a - b) tagged));
    show (List.sort_uniq compare (numbers size))
  done;
  print_endline (String.of_seq (List.to_seq (List.sort compare ['c'; 'a'; 'd'; 'b'; 'a'])));
  List.iter (Printf.printf "%g ") (List.sort compare [2.5; -1.0; infinity; 0.5]);
  show (List.map2 (fun a b -> print_int a; a * b) [1; 2; 3] [4; 5; 6]);
  attempt (fun () -> show (List.map2 ( + ) [1; 2] [3]));
  show (List.concat_map (fun n -> print_int n; List.init n Fun.id) [2; 0; 0; 3; 0]);
  attempt (fun () -> ignore (Array.for_all2 ( < ) [|1|] [||]));
  Printf.printf "%b %b\n" (Array.for_all2 (fun a b -> print_int a; a < b) [|1; 5; 2|] [|2; 3; 4|]) (Array.exists2 ( = ) [||] [||]);
  let noisy name size = Seq.init size (fun i -> print_string name; i) in
  Seq.iter2 (fun a b -> print_int (a + b)) (noisy "a" 3) (noisy "b" 2);
  Seq.iteri (fun i n -> print_int (i * n)) (Seq.mapi ( + ) (Seq.concat_map (noisy "c") (noisy "d" 4)));
  print_newline ()

module Ints = Set.Make (Int)
module Table = Map.Make (Int)

let () =
  let sets = List.init 8 (fun size -> Ints.of_list (numbers size)) in
  let sets = sets @ List.map (Ints.add 12) sets in
  List.iter (fun a -> show (List.map (fun b -> compare (Ints.compare a b) 0) sets)) sets;
  let table set = Ints.fold (fun n -> Table.add (n / 2) n) set Table.empty in
  List.iter (fun a -> show (List.map (fun b -> compare (Table.compare compare (table a) (table b)) 0) sets)) sets;
  ignore (List.fold_left (fun set n -> show (Ints.elements set); Ints.remove n set) (Ints.of_list (List.init 11 Fun.id)) (numbers 9))

let () =
  let table = Hashtbl.create 1 in
  for round = 1 to 3 do
    for key = 1 to 100 / round do Hashtbl.replace table key round done;
    let before = Hashtbl.to_seq_keys table in
    Printf.printf "%d " (Seq.fold_left ( + ) 0 before);
    Hashtbl.clear table;
    Printf.printf "%d %b\n" (Hashtbl.length table) (Hashtbl.mem table 1)
  done;
  let floats = Hashtbl.create 1 in
  List.iter (fun x -> Hashtbl.replace floats x ()) [nan; 0.0; nan; -0.0];
  Printf.printf "%d %b\n" (Hashtbl.length floats) (Hashtbl.mem floats nan);
  let a = Dynarray.create () in
  for i = 1 to 20 do Dynarray.add_last a i; if i mod 3 = 0 then Dynarray.remove_last a done;
  show (Dynarray.to_list a);
  attempt (fun () -> Dynarray.set a 14 0);
  Format.printf "@[<%s %d>a@ @<1>%s@;<1 3>c@@@{<tag>d@}@]@." "v" 2 "long";
  Format.printf ("@[<hov 1>x@ " ^^ "y%d@,z@]@\n@<3>" ^^ "w@.") 1

let () =
  let sets = List.init 14 (fun size -> Ints.of_list (List.init size (fun i -> i * (1 + size mod 3) mod 17))) in
  let each f = List.iter (fun a -> show (List.map (f a) sets)) sets in
  let bits set = Ints.fold (fun n bits -> bits lor (1 lsl n)) set 0 in
  each (fun a b -> Bool.to_int (Ints.subset a b));
  List.iter (fun op -> each (fun a b -> bits (op a b))) [Ints.union; Ints.inter; Ints.diff];
  List.iter (fun f -> show (List.map (fun set -> bits (Ints.map f set)) sets)) [succ; (fun n -> 20 - n); (fun n -> n / 3)];
  let queue = Queue.of_seq (Seq.init 4 Fun.id) and other = Queue.of_seq (Seq.init 3 succ) in
  Queue.transfer other queue;
  Queue.add (Queue.pop queue) queue;
  show (Queue.fold (fun later n -> n :: later) [] queue);
  show (List.concat [[1]; []; [2; 3]; []]);
  let floats = [0.0; -0.0; 1.0; 5e-324; infinity; neg_infinity; max_float; -.max_float; nan] in
  let name x = if Float.is_nan x then "nan" else string_of_float x in
  List.iter (fun a -> print_endline (String.concat " " (List.map (fun b -> name (Float.min a b) ^ "/" ^ name (Float.max a b)) floats))) floats;
  List.iter (fun text -> print_endline (String.escaped text)) ["plain ~'"; "\"q\""; "a\\b"; "\127"; "\031"]

(* Keys are added on both sides of the one that was last taken. *)
let () =
  let todo = Hashtbl.create 64 and seen = ref [] in
  Hashtbl.add todo 1 ();
  let rec drain () =
    match Hashtbl.to_seq_keys todo () with
    | Seq.Nil -> ()
    | Seq.Cons (n, _) ->
      Hashtbl.remove todo n;
      seen := n :: !seen;
      if n < 20 then List.iter (fun child -> Hashtbl.add todo child ()) [2 * n; 2 * n + 1];
      drain ()
  in
  drain ();
  show (List.sort compare !seen)
