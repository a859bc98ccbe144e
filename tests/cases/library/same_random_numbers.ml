(* Each function takes the bits that OCaml's does, with each size of bound. *)
let ints name draw = Printf.printf "%s:" name; for _ = 1 to 4 do Printf.printf " %d" (draw ()) done; print_newline ()
let longs name draw = Printf.printf "%s:" name; for _ = 1 to 4 do Printf.printf " %Ld" (draw ()) done; print_newline ()
let bounds = [1; 6; 0x20000001; 0x3FFFFFFF; 0x40000000; 0x40000001; 0x7FFFFFFF; 0x80000000; max_int / 2 + 2; max_int]
let ranges =
  [(0, 0); (-5, 5); (-0x40000000, 0x3FFFFFFF); (-0x30000000, 0x30000000); (0, 0x3FFFFFFF); (1, 0x40000000);
   (-0x70000000, 0x70000000); (-0x80000001, 0); (min_int, max_int); (min_int / 2 - 9, max_int / 2); (max_int - 3, max_int)]
let refused draw = try ignore (draw ()) with Invalid_argument text | Failure text -> print_endline text

let () =
  ints "unseeded" Random.bits;
  Random.full_init [| 1; -2; max_int |];
  ints "int" (fun () -> Random.int 0x20000001);
  List.iter (fun bound -> ints "full_int" (fun () -> Random.full_int bound)) bounds;
  List.iter (fun (min, max) -> ints "range" (fun () -> Random.int_in_range ~min ~max)) ranges;
  ints "bool" (fun () -> Bool.to_int (Random.bool ()));
  longs "float" (fun () -> Int64.bits_of_float (Random.float 3.));
  longs "bits64" Random.bits64;
  longs "int64" (fun () -> Random.int64 0x4000000000000001L);
  longs "int64 range" (fun () -> Random.int64_in_range ~min:(-0x7000000000000000L) ~max:0x2000000000000000L);
  longs "int64 range" (fun () -> Random.int64_in_range ~min:(-7L) ~max:2L);
  ints "bits32" (fun () -> Int32.to_int (Random.bits32 ()));
  ints "int32" (fun () -> Int32.to_int (Random.int32 0x40000001l));
  ints "int32 range" (fun () -> Int32.to_int (Random.int32_in_range ~min:(-0x70000000l) ~max:0x20000000l));
  let (saved, child) = (Random.get_state (), Random.split ()) in
  ints "child" (fun () -> Random.State.int child 1000);
  Random.set_state saved;
  ints "restored" Random.bits;
  let own = Random.State.make [||] in
  let twin = Random.State.of_binary_string (Random.State.to_binary_string (Random.State.split own)) in
  Printf.printf "%S %b\n" (Random.State.to_binary_string twin) (Random.State.copy own = own);
  ints "own bool" (fun () -> Bool.to_int (Random.State.bool own));
  longs "own float" (fun () -> Int64.bits_of_float (Random.State.float own 1.));
  List.iter (fun (min, max) -> ints "own range" (fun () -> Random.State.int_in_range own ~min ~max)) ranges;
  let cards = Array.init 10 Fun.id in
  Array.shuffle ~rand:Random.int cards;
  Array.iter print_int cards;
  print_newline ();
  refused (fun () -> Random.int 0x40000000);
  refused (fun () -> Random.full_int 0);
  refused (fun () -> Random.State.int32 own 0l);
  refused (fun () -> Random.State.of_binary_string "lxm1:")
