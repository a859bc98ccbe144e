(* Functions that no other case has a use for. *)
let () =
  let (weak, text) = (Weak.create 4, String.make 2 'x') in
  Weak.fill weak 0 2 (Some text);
  Weak.blit weak 1 weak 2 2;
  List.iter (fun at -> Printf.printf "%b " (Weak.check weak at)) (List.init (Weak.length weak) Fun.id);
  let table = Hashtbl.create 1 in
  Hashtbl.add table text ();
  Printf.printf "%d %d\n" (Hashtbl.stats table).num_buckets (Hashtbl.seeded_hash_param 1 2 3 (text, 1));
  let (buffer, bytes) = (Buffer.create 1, Bytes.of_string "....") in
  Buffer.add_string buffer "abc";
  Buffer.blit buffer 1 bytes 2 2;
  Seq.iter (fun (at, c) -> Printf.printf "%d%c" at c) (Seq.append (Bytes.to_seqi bytes) (Buffer.to_seqi buffer));
  Printf.printf " %b %b %s %#F %s\n" (String.rcontains_from "abc" 1 'c') (Bytes.rcontains_from bytes 2 'b') (Unit.to_string ()) 1.5
    (valid_float_lexem "-12");
  List.iter (fun (re, im) -> let { Complex.re; im } = Complex.sqrt { re; im } in Printf.printf "%h %h\n" re im)
    [(0., 0.); (3., 4.); (-4., 0.); (-1e300, -2e300)];
  Gc.set { (Gc.get ()) with space_overhead = 200 };
  Printf.printf "%d %g %d\n" (Gc.get ()).space_overhead (Float.exp2 10.) Sys.ocaml_release.minor;
  print_endline text
