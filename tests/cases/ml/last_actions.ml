let () = at_exit (fun () -> print_string "last"; at_exit (fun () -> print_string "never"))
let () = at_exit (fun () -> print_string "first ")
