(* Actors with mailboxes: clients send their words to counting shards, and ask for totals. *)

open Effect
open Effect.Deep

type message = Count of string | Report of actor | Total of int
and actor = { mailbox : message Queue.t; mutable waiting : (message, unit) continuation option }

type _ Effect.t += Receive : message Effect.t

let ready : (unit -> unit) Queue.t = Queue.create ()

let spawn behaviour =
  let self = { mailbox = Queue.create (); waiting = None } in
  let start () =
    try behaviour self
    with effect Receive, k -> (
      match Queue.take_opt self.mailbox with Some m -> continue k m | None -> self.waiting <- Some k)
  in
  Queue.add start ready;
  self

let send actor message =
  match actor.waiting with
  | Some k -> actor.waiting <- None; Queue.add (fun () -> continue k message) ready
  | None -> Queue.add message actor.mailbox

let rec shard letters self =
  match perform Receive with
  | Count word -> shard (letters + String.length word) self
  | Report asker -> send asker (Total letters); shard (letters / 2) self
  | Total _ -> shard letters self

let () =
  let rounds = int_of_string Sys.argv.(1) and sum = ref 0 in
  let shards = Array.init 16 (fun _ -> spawn (shard 0)) and words = [| "ant"; "beetle"; "moth"; "dragonfly"; "wasp" |] in
  let client id self =
    for round = 1 to rounds do
      for j = 0 to 3 do send shards.(((id * j) + round) mod 16) (Count words.((round + j) mod 5)) done;
      send shards.((id + round) mod 16) (Report self);
      match perform Receive with Total n -> sum := !sum + n | _ -> ()
    done
  in
  for id = 1 to 50 do ignore (spawn (client id)) done;
  while not (Queue.is_empty ready) do Queue.take ready () done;
  Printf.printf "%d\n" !sum
