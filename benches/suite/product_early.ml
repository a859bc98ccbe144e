(* Twin of product_early.eff: aborts with an exception. *)

exception Finish of int

let rec multiply = function
  | [] -> 0
  | factor :: rest -> if factor = 0 then raise_notrace (Finish 0) else factor * multiply rest

let product numbers = try multiply numbers with Finish result -> result

let run times =
  let numbers = List.init 1001 (fun index -> 1000 - index) in
  let rec again left total = if left = 0 then total else again (left - 1) (total + product numbers) in
  again times 0

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
