(* Goroutine-style workers joined by unbuffered channels: fan out, then fan in. *)

open Effect
open Effect.Deep

type channel = { senders : (int * (unit, unit) continuation) Queue.t; receivers : (int, unit) continuation Queue.t }
type _ Effect.t += Go : (unit -> unit) -> unit Effect.t | Send : channel * int -> unit Effect.t | Recv : channel -> int Effect.t

let channel () = { senders = Queue.create (); receivers = Queue.create () }
let go f = perform (Go f)
let ( <-- ) c v = perform (Send (c, v))
let recv c = perform (Recv c)

let schedule main =
  let runnable = Queue.create () in
  let wake k v = Queue.add (fun () -> continue k v) runnable in
  let next () = match Queue.take_opt runnable with Some f -> f () | None -> () in
  let rec spawn f =
    match f () with
    | () -> next ()
    | effect Go g, k -> wake k (); spawn g
    | effect Send (c, v), k -> (
        match Queue.take_opt c.receivers with
        | Some r -> wake r v; continue k ()
        | None -> Queue.add (v, k) c.senders; next ())
    | effect Recv c, k -> (
        match Queue.take_opt c.senders with
        | Some (v, s) -> wake s (); continue k v
        | None -> Queue.add k c.receivers; next ())
  in
  spawn main

let rec reverse_digits n acc = if n = 0 then acc else reverse_digits (n / 10) ((acc * 10) + (n mod 10))

let () =
  let n = int_of_string Sys.argv.(1) in
  schedule (fun () ->
      let jobs = channel () and results = channel () in
      go (fun () -> for i = 1 to n do jobs <-- i done);
      for _ = 1 to 8 do
        go (fun () -> while true do let job = recv jobs in results <-- job + reverse_digits job 0 done)
      done;
      let sum = ref 0 in
      for _ = 1 to n do sum := ((!sum * 3) + recv results) mod 1_000_003 done;
      Printf.printf "%d\n" !sum)
