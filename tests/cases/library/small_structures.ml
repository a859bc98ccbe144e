open Printf
let ints xs = printf "[%s] " (String.concat ";" (List.map string_of_int xs))
let int n = printf "%d " n
let bool b = printf "%b " b
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let l = Either.left 1 and r = Either.right 2
let side e = Either.iter ~left:(printf "L%d ") ~right:(printf "R%d ") e
let () = bool (Either.is_left l); bool (Either.is_right l); some (Either.find_left r); some (Either.find_right r); side (Either.map_left succ l); side (Either.map_right succ l); side (Either.map ~left:pred ~right:succ r); print_newline ()
let () = int (Either.fold ~left:succ ~right:pred r); bool (Either.for_all ~left:(( = ) 1) ~right:(( = ) 1) l); bool (Either.equal ~left:( = ) ~right:( = ) l r); int (Either.compare ~left:compare ~right:compare l r); print_newline ()
let () = some Option.none; ints (List.of_seq (Option.to_seq (Some 1))); bool (Option.equal ( = ) None (Some 1)); int (Option.compare compare None (Some 1)); int (Option.fold ~none:0 ~some:succ (Some 1)); print_newline ()
let () = Result.iter_error int (Error 3); ints (Result.to_list (Ok 1)); int (Seq.length (Result.to_seq (Error 1))); bool (Result.equal ~ok:( = ) ~error:( = ) (Ok 1) (Ok 1)); int (Result.compare ~ok:compare ~error:compare (Error 1) (Ok 2)); print_newline ()
let s = Stack.of_seq (List.to_seq [1; 2])
let () = Stack.push 3 s; Stack.add_seq s (Seq.return 4); Stack.iter int s; int (Stack.pop s); int (Stack.top s); Stack.drop s; some (Stack.top_opt s); int (Stack.length s); int (Stack.fold ( - ) 0 s); print_newline ()
let () = (let t = Stack.copy s in Stack.clear s; ints (List.of_seq (Stack.to_seq t))); bool (Stack.is_empty s); some (Stack.pop_opt s); fails (fun () -> Stack.pop (Stack.create ())); print_newline ()
let q = Queue.of_seq (List.to_seq [1; 2; 3])
let () = Queue.drop q; int (Queue.top q); Queue.add_seq q (Seq.return 4); (let other = Queue.copy q in Queue.transfer q other; ints (List.of_seq (Queue.to_seq other))); fails (fun () -> Queue.top q); print_newline ()
let loud = lazy (int 0; 21)
let () = bool (Lazy.is_val loud); (let twice = Lazy.map (( * ) 2) loud in int (Lazy.force twice); int (Lazy.force_val loud)); bool (Lazy.is_val (Lazy.map_val succ (Lazy.from_val 1))); print_newline ()
let broken = Lazy.from_fun (fun () -> int 0; failwith "once")
let rec circle = lazy (Lazy.force circle + 1)
let () = fails (fun () -> Lazy.force broken); fails (fun () -> Lazy.force broken); fails (fun () -> Lazy.force circle); print_newline ()
let () = ints [Fun.id 1; Fun.const 2 (); Fun.compose succ succ 1; Fun.flip ( - ) 1 5]; bool (Fun.negate not true); fails (fun () -> Fun.protect ~finally:(fun () -> int 9) (fun () -> raise_notrace Exit)); print_newline ()
let () = (try Fun.protect ~finally:(fun () -> raise Not_found) ignore with Fun.Finally_raised Not_found -> int 1); print_newline ()
