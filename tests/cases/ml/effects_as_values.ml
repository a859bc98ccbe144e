(* Effects compare, match and print as exceptions do. *)
open Effect

type _ Effect.t += Tick : unit t | Put : int * string -> unit t | Run : (unit -> 'a) -> 'a t | Same : 'a -> 'a t

let fresh () = let module L = struct type _ Effect.t += Own : int -> unit t end in (L.Own 1, L.Own 1)

let () =
  let (a, b), (c, _) = fresh (), fresh () in
  List.iter (Printf.printf "%b ") [Tick = Tick; Put (1, "a") = Put (1, "a"); Put (1, "a") < Put (2, "a"); Tick = Put (0, "");
    Same [1] = Same [1]; Same 1. = Same 2.; a = b; a = c; Hashtbl.hash (Put (1, "a")) = Hashtbl.hash (Put (1, "a"))];
  List.iter (function Put (n, "a") -> print_int n | Put _ -> print_string "put" | Run _ -> print_string "run" | _ -> print_string "?")
    [Put (7, "a"); Put (7, "b"); Run ignore; Tick];
  print_newline ();
  List.iter (fun e -> try perform e with Unhandled _ as problem -> print_endline (Printexc.to_string problem))
    [Tick; Put (1, "a"); Run ignore; Same ()];
  (try perform (Put (4, "b")) with Unhandled (Put (n, s)) -> Printf.printf "%d %s\n" n s);
  (try raise (Unhandled (Same 3)) with Unhandled (Same _) -> print_endline "same");
  match perform Tick with
  | () -> ()
  | exception Unhandled e -> try ignore (perform e) with effect Tick, _ -> print_endline "performed again"
