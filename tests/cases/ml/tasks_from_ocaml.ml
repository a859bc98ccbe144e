(* `Task` is effc's own, so this output follows from the rules of the concurrency page, and not from `ocamlopt`. *)
open Effect
open Effect.Deep

type _ Effect.t += Log : string -> unit Effect.t | Ask : int Effect.t

exception Broken of int

let log text = perform (Log text)

let pipeline () =
  let channel = Channel.create 1 in
  let ((), total) =
    Task.both
      (fun () ->
        Fun.protect ~finally:(fun () -> Channel.close channel) (fun () ->
          for n = 1 to 3 do Clock.sleep 1.; Channel.send channel (n * perform Ask) done))
      (fun () -> let total = ref 0 in Channel.iter (fun n -> total := !total + n) channel; !total)
  in
  log (Printf.sprintf "total %d" total)

let sleeper name () = Fun.protect ~finally:(fun () -> log (name ^ " cleans up")) (fun () -> Clock.sleep 100.)

let failing () =
  try Task.scope (fun scope -> Task.spawn scope (sleeper "sibling"); Task.yield (); raise (Broken 1))
  with Broken n -> log (Printf.sprintf "broken %d" n)

let timed_out () =
  let watched () = try sleeper "slow" () with Task.Cancelled as problem -> log (Printexc.to_string problem); raise problem in
  if Clock.with_timeout 2. watched = None then log "timed out"

(* A handler inside a thread, whose clause waits. *)
let inner_handler () =
  let waiting n () = match perform Ask + n with sum -> sum | effect Ask, k -> Clock.sleep (float n); continue k 100 in
  log (string_of_int (Task.first (waiting 2) (waiting 1)))

let discontinued () =
  try Task.scope (fun scope -> Task.spawn scope (sleeper "other"); Task.yield (); ignore (perform Ask)) with
  | effect Ask, k -> (try discontinue k Exit with Exit -> log "discontinued")

let locked () =
  let mutex = Mutex.create () in
  Task.iter ~limit:2 (fun name -> Mutex.protect mutex (fun () -> log name; Clock.sleep 1.; log name)) ["a"; "b"]

let () =
  try Simulation.run (fun () -> List.iter Task.run [pipeline; failing; timed_out; inner_handler; discontinued; locked]) with
  | effect Log text, k -> print_endline text; continue k ()
  | effect Ask, k -> continue k 10
