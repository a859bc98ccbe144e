(* `Net` is effc's own. The server's threads share a counter through a handler record, and are cancelled at the end. *)
open Effect.Deep

type _ Effect.t += Ticket : int Effect.t

let with_tickets body =
  let last = ref 0 in
  try_with body ()
    { effc = (fun (type a) (wanted : a Effect.t) ->
        match wanted with
        | Ticket -> Some (fun (k : (a, _) continuation) -> incr last; continue k !last)
        | _ -> None) }

let answer flow =
  Fun.protect ~finally:(fun () -> print_endline "hung up") @@ fun () ->
  while true do
    match Flow.read_line ~limit:80 flow with
    | Some line -> Scanf.sscanf line "add %d %d" (fun a b -> Flow.write flow (Format.asprintf "#%d %d@." (Effect.perform Ticket) (a + b)))
    | None -> Clock.sleep 100.
  done

let () =
  with_tickets @@ fun () ->
  Task.scope @@ fun scope ->
  let listener = Net.listen scope (Net.Tcp ("127.0.0.1", 0)) in
  let ask n =
    let flow = Net.connect scope (Net.address listener) in
    Flow.write flow (Printf.sprintf "add %d 10\n" n);
    print_endline (Option.get (Flow.read_line ~limit:80 flow))
  in
  Task.first (fun () -> Net.serve listener answer) (fun () -> List.iter ask [1; 2]);
  print_string (Process.run ~input:"done\n" ["cat"]).output
