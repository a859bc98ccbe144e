(* Twin of builder.eff, with the same scheduler and promises. A rejection is an exception. *)

open Effect
open Effect.Deep

type 'a state = Pending of (('a, string) result -> unit) list | Settled of ('a, string) result
type 'a promise = 'a state ref

type _ Effect.t +=
  | Async : (unit -> 'a) -> 'a promise Effect.t
  | Await : 'a promise -> ('a, string) result Effect.t
  | Yield : unit Effect.t

exception Reject of string

let async task = perform (Async task)
let reject reason = raise_notrace (Reject reason)
let await promise = match perform (Await promise) with Ok value -> value | Error reason -> reject reason

let settle promise outcome =
  match !promise with
  | Pending waiters -> promise := Settled outcome; List.iter (fun wake -> wake outcome) (List.rev waiters)
  | Settled _ -> invalid_arg "settle"

let attempt task = try Ok (task ()) with Reject reason -> Error reason

let schedule main =
  let ready = Queue.create () in
  let rec spawn body = Queue.add (fun () -> start body) ready
  and start body =
    match body () with
    | () -> ()
    | effect Async task, k ->
      let promise = ref (Pending []) in
      spawn (fun () -> settle promise (attempt task));
      continue k promise
    | effect Await promise, k ->
      (match !promise with
       | Settled outcome -> continue k outcome
       | Pending waiters ->
         let wake outcome = Queue.add (fun () -> continue k outcome) ready in
         promise := Pending (wake :: waiters))
    | effect Yield, k -> Queue.add (fun () -> continue k ()) ready
  in
  let result = ref None in
  spawn (fun () -> result := Some (main ()));
  while not (Queue.is_empty ready) do Queue.take ready () done;
  Option.get !result

type slots = { mutable free : int; waiting : unit promise Queue.t }

let with_slot slots job =
  if slots.free > 0 then slots.free <- slots.free - 1
  else begin
    let turn = ref (Pending []) in
    Queue.add turn slots.waiting;
    await turn
  end;
  let outcome = attempt job in
  (match Queue.take_opt slots.waiting with
   | Some turn -> settle turn (Ok ())
   | None -> slots.free <- slots.free + 1);
  match outcome with Ok value -> value | Error reason -> reject reason

type target = { name : string; needs : int list; passes : int }

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let project random =
  Array.init 400 (fun index ->
    let needs = if index < 10 then [] else List.init (1 + random 4) (fun _ -> random index) in
    { name = "unit" ^ string_of_int index; needs; passes = 1 + random 5 })

let mix total n = (total * 31 + n) mod 1000000007

let compile target version inputs =
  let hash = ref (List.fold_left mix version inputs) in
  for pass = 1 to target.passes do
    hash := String.fold_left (fun hash c -> mix hash (Char.code c)) (mix !hash pass) target.name;
    perform Yield
  done;
  if !hash mod 300 = 0 then reject ("cannot compile " ^ target.name) else !hash

let build targets version =
  let slots = { free = 4; waiting = Queue.create () } in
  let started = Hashtbl.create 64 in
  let finished = ref 0 in
  let rec request index =
    match Hashtbl.find_opt started index with
    | Some promise -> promise
    | None ->
      let promise = async (fun () -> make index) in
      Hashtbl.add started index promise;
      promise
  and make index =
    let target = targets.(index) in
    let inputs = List.map await (List.map request target.needs) in
    let artefact = with_slot slots (fun () -> compile target version inputs) in
    finished := mix !finished index;
    artefact
  in
  let collect total promise =
    match attempt (fun () -> await promise) with
    | Ok artefact -> mix total artefact
    | Error reason -> mix total (String.length reason)
  in
  let count = Array.length targets in
  let total = List.fold_left collect 0 (List.init count (fun i -> request (count - 1 - i))) in
  mix total !finished

let run builds =
  let targets = project (generator 99) in
  let rebuild total version = mix total (schedule (fun () -> build targets version)) in
  List.fold_left rebuild 0 (List.init builds succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
