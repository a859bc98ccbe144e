open Effect
open Effect.Deep

type _ eff += Own : int eff

let logged name body =
  match body () with
  | result -> result
  | effect Own, k -> continue k 1
  | effect other, k ->
    Printf.printf "%s sees one\n" name;
    (match perform other with value -> continue k value | exception problem -> discontinue k problem)

type _ eff += Later : string -> string eff | Pick : 'a * 'a -> 'a eff | Stop : unit eff | Nowhere : unit eff

let body () =
  print_endline (perform (Later "text") ^ string_of_int (perform Own + perform (Pick (10, 20))));
  (try perform Stop with Exit -> print_endline "stopped");
  (try perform Nowhere with Unhandled _ -> print_endline "unhandled");
  perform (Pick (1.5, 2.5))

let () =
  try print_float (logged "outer" (fun () -> logged "inner" body)) with
  | effect Later text, k -> continue k (text ^ "!")
  | effect Pick (_, second), k -> continue k second
  | effect Stop, k -> discontinue k Exit

let () = try ignore (perform Own) with effect _, _ -> print_endline "dropped"
