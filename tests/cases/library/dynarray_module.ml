(* Every function of Dynarray. *)
open Dynarray

let show a = iteri (Printf.printf "%d:%d ") a; print_newline ()
let number = function Some n -> print_int n; print_char ' ' | None -> print_string "none "
let refused f = try ignore (f ()) with Invalid_argument text -> print_endline text | Not_found -> print_endline "Not_found"

let () =
  let a = create () in
  append a (make 1 5); append_array a [| 6 |]; append_list a [7]; append_seq a (Seq.return 8); append_iter a Option.iter (Some 9);
  add_last a (get a 0 + get_last a); set a 0 1; show a;
  blit ~src:(init 4 succ) ~src_pos:1 ~dst:a ~dst_pos:5 ~len:3; blit ~src:a ~src_pos:0 ~dst:a ~dst_pos:2 ~len:8; show a;
  number (pop_last_opt a); number (Some (pop_last a)); remove_last a; truncate a 6; number (find_last a); show (copy a);
  let even n = n land 1 = 0 and half n = if n > 6 then Some (n / 2) else None in
  List.iter show [map succ a; mapi ( * ) a; filter even a; filter_map half a; of_array (to_array a); of_list (to_list a)];
  List.iter (fun walk -> show (of_seq (walk a))) [to_seq; to_seq_rev; to_seq_reentrant; to_seq_rev_reentrant];
  List.iter number [find_opt even a; find_index even a; find_map half a; find_mapi (fun at n -> half (at + n)) a];
  Printf.printf "%d %d %b %b %b %b %b %d\n" (fold_left ( - ) 0 a) (fold_right ( - ) a 0) (exists even a) (for_all even a) (mem 7 a)
    (memq 99 a) (equal ( = ) a (copy a)) (compare Int.compare a (make 1 9));
  ensure_capacity a 100; ensure_extra_capacity a 200; Printf.printf "%b " (capacity a >= 206);
  fit_capacity a; number (Some (capacity a)); set_capacity a 2; show a;
  refused (fun () -> set a 2 0);
  refused (fun () -> iter (fun n -> if n = get_last a then add_last a 0) a);
  refused (fun () -> exists (fun _ -> remove_last a; true) a);
  refused (fun () -> let later = to_seq a in add_last a 0; later ());
  refused (fun () -> blit ~src:a ~src_pos:1 ~dst:a ~dst_pos:0 ~len:9);
  refused (fun () -> make (-1) 0);
  clear a; refused (fun () -> pop_last a);
  reset a; Printf.printf "%b %d %d\n" (is_empty a) (length a) (capacity a)
