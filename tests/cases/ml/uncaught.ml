let () = at_exit (fun () -> print_endline "at exit")
let () = print_endline "before"; failwith "gone"
