open Printf
let ints xs = printf "[%s] " (String.concat ";" (List.map string_of_int xs))
let int n = printf "%d " n
let bool b = printf "%b " b
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let a = [1; 2; 3; 4] and b = [10; 20; 30; 40]
let even n = n mod 2 = 0
let array xs = ints (Array.to_list xs)
let () = ints (List.find_all even a); ints (List.fast_sort (fun x y -> y - x) a); ints (List.filteri (fun i _ -> i <> 1) a); some (List.find_mapi (fun i x -> if x > 2 then Some i else None) a); print_newline ()
let () = (let (total, running) = List.fold_left_map (fun t x -> (t + x, t)) 0 a in ints (total :: running)); ints (snd (List.partition_map (fun n -> if even n then Either.Left () else Either.Right n) a)); print_newline ()
let () = int (List.fold_left2 (fun t x y -> t * 2 + x * y) 0 a b); int (List.fold_right2 (fun x y t -> t * 2 + x * y) a b 0); ints (List.rev_map2 ( + ) a b); bool (List.exists2 ( > ) a b); bool (List.for_all2 ( < ) a b); print_newline ()
let () = fails (fun () -> List.iter2 (fun x _ -> int x) a [0]); fails (fun () -> List.map2 ( + ) a []); fails (fun () -> List.fold_right2 (fun _ _ t -> t) a [] 0); fails (fun () -> List.for_all2 ( < ) a [9]); print_newline ()
let r = ref 1
let cells = [(ref 1, 5); (r, 6)]
let () = bool (List.memq r [ref 1]); int (List.assq r cells); some (List.assq_opt (ref 1) cells); bool (List.mem_assq r cells); int (List.length (List.remove_assq r cells)); bool (Array.memq r [| r |]); print_newline ()
let () = int (List.compare compare a b); int (List.compare_lengths a [1]); ints (List.map (List.compare_length_with a) [-1; 3; 4; 5]); bool (List.equal ( = ) a a); ints (List.of_seq (List.to_seq a)); print_newline ()
let c = [| 3; 1; 2 |]
let () = Array.fast_sort compare c; Array.map_inplace succ c; Array.mapi_inplace ( * ) c; array c; int (Array.length (Array.create_float 3)); Array.iter array (Array.init_matrix 2 2 (fun i j -> 2 * i + j)); print_newline ()
let () = array (snd (Array.fold_left_map (fun t x -> (t + x, t)) 0 c)); Array.iter2 (fun x y -> int (x + y)) c c; array (Array.map2 ( * ) c c); array (fst (Array.split (Array.combine c c))); print_newline ()
let () = bool (Array.for_all2 ( = ) c c); bool (Array.exists2 ( < ) c c); some (Array.find_map (fun x -> if x > 0 then Some (-x) else None) c); some (Array.find_mapi (fun i x -> if x > 3 then Some i else None) c); print_newline ()
let () = array (Array.of_seq (Array.to_seq c)); Seq.iter (fun (i, x) -> int (i + x)) (Array.to_seqi c); fails (fun () -> Array.iter2 (fun _ _ -> ()) c [||]); fails (fun () -> Array.map2 ( + ) c [||]); fails (fun () -> Array.make_matrix (-1) 1 0); print_newline ()
