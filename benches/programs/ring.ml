(* Twin of ring.eff, with the same scheduler and channels. *)

open Effect
open Effect.Deep

type _ Effect.t += Spawn : (unit -> unit) -> unit Effect.t | Suspend : (('a -> unit) -> unit) -> 'a Effect.t

let schedule main =
  let ready = Queue.create () and outcome = ref None in
  let rec start body () =
    try body () with
    | effect Spawn child, k -> Queue.add (start child) ready; continue k ()
    | effect Suspend register, k -> register (fun value -> Queue.add (fun () -> continue k value) ready)
  in
  start (fun () -> outcome := Some (main ())) ();
  while not (Queue.is_empty ready) do Queue.take ready () done;
  Option.get !outcome

type 'a channel = { items : 'a Queue.t; senders : (unit -> unit) Queue.t; receivers : ('a -> unit) Queue.t }

let channel () = { items = Queue.create (); senders = Queue.create (); receivers = Queue.create () }

let send channel value =
  match Queue.take_opt channel.receivers with
  | Some wake -> wake value
  | None -> Queue.add value channel.items; perform (Suspend (fun wake -> Queue.add wake channel.senders))

let receive channel =
  match Queue.take_opt channel.items with
  | Some value -> Option.iter (fun wake -> wake ()) (Queue.take_opt channel.senders); value
  | None -> perform (Suspend (fun wake -> Queue.add wake channel.receivers))

let run laps =
  schedule (fun () ->
    let first = channel () in
    let link input step =
      let output = channel () in
      perform (Spawn (fun () -> for _ = 1 to laps do send output ((receive input * 3 + step) mod 1000003) done));
      output
    in
    let last = List.fold_left link first (List.init 500 succ) in
    List.fold_left (fun token _ -> send first token; receive last) 1 (List.init laps succ))

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
