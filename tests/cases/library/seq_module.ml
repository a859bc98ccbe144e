open Printf
let ints xs = printf "[%s] " (String.concat ";" (List.map string_of_int xs))
let int n = printf "%d " n
let bool b = printf "%b " b
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let seq xs = ints (List.of_seq xs)
let first n xs = seq (Seq.take n xs)
let a = List.to_seq [1; 2; 3; 4] and b = List.to_seq [10; 20; 30]
let even n = n mod 2 = 0
let () = seq Seq.empty; seq (Seq.cons 0 (Seq.return 1)); seq (Seq.init 3 succ); seq (Seq.unfold (fun n -> if n > 2 then None else Some (n * n, n + 1)) 0); print_newline ()
let () = first 2 (Seq.repeat 7); first 3 (Seq.ints (-1)); first 4 (Seq.iterate (( * ) 2) 1); first 5 (Seq.cycle b); seq (Seq.cycle Seq.empty); first 2 (Seq.forever (fun () -> 5)); print_newline ()
let () = bool (Seq.is_empty a); int (Seq.length a); some (Option.map fst (Seq.uncons b)); int (Seq.fold_left ( - ) 0 a); int (Seq.fold_lefti (fun t i x -> t + i * x) 0 a); print_newline ()
let () = Seq.iter int a; Seq.iteri (fun i x -> int (i * x)) b; Seq.iter2 (fun x y -> int (x + y)) a b; int (Seq.fold_left2 (fun t x y -> t + x * y) 0 a b); print_newline ()
let () = seq (Seq.map succ a); seq (Seq.mapi ( + ) a); seq (Seq.map2 ( + ) a b); seq (Seq.filter even a); seq (Seq.filter_map (fun x -> if even x then Some (-x) else None) a); print_newline ()
let () = some (Seq.find even a); some (Seq.find_index even a); some (Seq.find_map (fun x -> if x > 9 then Some x else None) a); some (Seq.find_mapi (fun i x -> if x > 2 then Some i else None) a); print_newline ()
let () = bool (Seq.exists even a); bool (Seq.for_all even a); bool (Seq.exists2 ( > ) a b); bool (Seq.for_all2 ( < ) a b); bool (Seq.equal ( = ) a (Seq.take 3 a)); int (Seq.compare compare a b); print_newline ()
let () = seq (Seq.scan ( + ) 0 a); seq (Seq.drop 3 a); seq (Seq.take_while (( > ) 3) a); seq (Seq.drop_while (( > ) 3) a); fails (fun () -> Seq.take (-1) a); fails (fun () -> Seq.drop (-1) a); print_newline ()
let () = seq (Seq.append a b); seq (Seq.concat (List.to_seq [b; a])); seq (Seq.flat_map (fun n -> Seq.init n Fun.id) a); seq (Seq.concat_map Seq.return b); print_newline ()
let () = Seq.iter seq (Seq.group (fun x y -> x / 2 = y / 2) a); Seq.iter seq (Seq.transpose (List.to_seq [a; b])); seq (Seq.interleave a b); seq (Seq.sorted_merge compare (Seq.map (( * ) 8) a) b); print_newline ()
let () = ints (List.sort compare (List.of_seq (Seq.map_product ( + ) a b))); int (Seq.length (Seq.take 50 (Seq.product (Seq.ints 0) (Seq.ints 0)))); print_newline ()
let () = (let (x, y) = Seq.unzip (Seq.zip a b) in seq x; seq y); seq (snd (Seq.split (Seq.zip b a))); seq (snd (Seq.partition even a)); print_newline ()
let () = seq (fst (Seq.partition_map (fun n -> if even n then Either.Left n else Either.Right ()) a)); seq (Seq.of_dispenser (Seq.to_dispenser b)); print_newline ()
let () = (let loud = Seq.memoize (Seq.map (fun x -> int x; x) b) in seq loud; seq loud); (let once = Seq.once b in seq once; fails (fun () -> seq once)); print_newline ()
