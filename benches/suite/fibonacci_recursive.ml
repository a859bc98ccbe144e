(* Twin of fibonacci_recursive.eff. *)

let rec run index =
  if index = 0 then 0 else if index = 1 then 1 else run (index - 1) + run (index - 2)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
