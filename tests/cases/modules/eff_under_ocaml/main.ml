(* An OCaml main file ends as OCaml does, whichever module raises. *)
let () = at_exit (fun () -> print_endline "at exit")
let () = List.iter print_int (Choice.all (fun () -> Choice.pick 1 2 * 10 + Choice.pick 3 4))
let () = Choice.give_up ()
