(* A discrete-event simulation of ships that queue for berths, with virtual time. *)

open Effect
open Effect.Deep

module Agenda = Map.Make (struct
  type t = float * int
  let compare = compare
end)

type _ Effect.t += Delay : float -> unit Effect.t | Berth : unit Effect.t | Leave : unit Effect.t | Start : (unit -> unit) -> unit Effect.t

let now = ref 0.
let agenda = ref Agenda.empty
let serial = ref 0
let after delay (action : unit -> unit) = incr serial; agenda := Agenda.add (!now +. delay, !serial) action !agenda
let free_berths = ref 12
let anchored : (unit, unit) continuation Queue.t = Queue.create ()

let rec process body =
  try body () with
  | effect Delay d, k -> after d (continue k)
  | effect Start p, k -> after 0. (fun () -> process p); continue k ()
  | effect Berth, k -> if !free_berths > 0 then (decr free_berths; continue k ()) else Queue.add k anchored
  | effect Leave, k ->
      (match Queue.take_opt anchored with Some ship -> after 0. (continue ship) | None -> incr free_berths);
      continue k ()

let seed = ref 1
let exponential mean = seed := !seed * 16807 mod 2147483647; -.mean *. log (float !seed /. 2147483647.)
let waiting = ref 0.

let ship holds () =
  let arrived = !now in
  perform Berth;
  waiting := !waiting +. !now -. arrived;
  for _ = 1 to holds do perform (Delay (exponential 3.5)) done;
  perform Leave

let () =
  process (fun () ->
      for i = 1 to int_of_string Sys.argv.(1) do
        perform (Start (ship (1 + (i mod 5))));
        perform (Delay (exponential 1.))
      done);
  while not (Agenda.is_empty !agenda) do
    let ((time, _) as key), action = Agenda.min_binding !agenda in
    agenda := Agenda.remove key !agenda;
    now := time;
    action ()
  done;
  Printf.printf "%.1f %.1f\n" !now !waiting
