open Printf
let ints xs = printf "[%s] " (String.concat ";" (List.map string_of_int xs))
let int n = printf "%d " n
let bool b = printf "%b " b
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
exception Plain
exception Parts of int * string * float * bool * int list * int option
module Inner = struct exception Deep of char end
let () = fails (fun () -> raise Plain); fails (fun () -> raise (Parts (-1, "a\n", 2., true, [1], None))); fails (fun () -> raise (Inner.Deep 'a')); fails (fun () -> let exception Local of int in raise (Local 1)); print_newline ()
let () = fails (fun () -> 1 / 0); fails (fun () -> List.assoc 1 []); fails (fun () -> [||].(0)); fails (fun () -> int_of_string ""); fails (fun () -> raise Exit); fails (fun () -> Queue.pop (Queue.create ())); print_newline ()
let () = (try assert (1 > 2) with Assert_failure (_, line, column) -> ints [line; column]); (try (function 0 -> ()) 1 with Match_failure (_, line, column) -> ints [line; column]); print_newline ()
let () = (try let [x] = [] in x with Match_failure _ -> int 0); Printexc.register_printer (function Plain -> Some "plain" | _ -> None); fails (fun () -> raise Plain); print_newline ()
