(* Twin of ref_loop.eff. *)

let run turns =
  let total = ref 0 in
  let last = ref 1 in
  for turn = 1 to turns do
    last := (!last + turn) land 1023;
    total := !total + !last
  done;
  !total

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
