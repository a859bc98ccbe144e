(* Dining philosophers on cooperative threads, with locks that park their waiters. *)

open Effect
open Effect.Deep

type _ Effect.t += Suspend : ((unit, unit) continuation -> unit) -> unit Effect.t

let runnable = Queue.create ()
let make_ready k = Queue.push k runnable
let yield () = perform (Suspend make_ready)
let fork body = try yield (); body () with effect Suspend park, k -> park k

module Lock = struct
  type t = { mutable held : bool; waiters : (unit, unit) continuation Queue.t }

  let create () = { held = false; waiters = Queue.create () }
  let acquire l = if l.held then perform (Suspend (fun k -> Queue.push k l.waiters)) else l.held <- true
  let release l = if Queue.is_empty l.waiters then l.held <- false else make_ready (Queue.pop l.waiters)

  let protect l f =
    acquire l;
    Fun.protect f ~finally:(fun () -> release l)
end

let () =
  let meals = int_of_string Sys.argv.(1) and seats = 25 and order = ref 0 in
  let forks = Array.init seats (fun _ -> Lock.create ()) in
  for seat = 0 to seats - 1 do
    let neighbour = (seat + 1) mod seats in
    fork (fun () ->
        for meal = 1 to meals do
          for _ = 1 to (seat + meal) mod 3 do yield () done;
          Lock.protect forks.(min seat neighbour) (fun () ->
              Lock.protect forks.(max seat neighbour) (fun () ->
                  yield ();
                  order := ((!order * 31) + seat) land 0xFFFFFFF))
        done)
  done;
  while not (Queue.is_empty runnable) do continue (Queue.pop runnable) () done;
  Printf.printf "%d\n" !order
