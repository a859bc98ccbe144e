(* The library's own start-up could raise, so what reports an exception must be ready before it. *)
let () = print_int (Array.length Sys.argv)
