(* A name for a tuple is one argument, however the tuple is written. *)
type pair = int * int
type shape = Named of pair | Written of int * int

exception Named_failure of pair

let () =
  Printf.printf "%d %d %b\n" (Hashtbl.hash (Named (1, 2))) (Hashtbl.hash (Written (1, 2)))
    (String.ends_with ~suffix:"(_)" (Printexc.to_string (Named_failure (1, 2))))
