(* Twin of clinic.eff, with the same heap and the same three handlers. *)

open Effect
open Effect.Deep

type event = { time : int; serial : int; action : unit -> unit }
type agenda = Empty | Node of int * event * agenda * agenda
type resource = { mutable idle : int; queue : (unit -> unit) Queue.t }

type _ Effect.t +=
  | Now : int Effect.t
  | Delay : int -> unit Effect.t
  | Spawn : (unit -> unit) -> unit Effect.t
  | Acquire : resource -> unit Effect.t
  | Release : resource -> unit Effect.t
  | Draw : int -> int Effect.t
  | Observe : int * int -> unit Effect.t

let rank = function Empty -> 0 | Node (rank, _, _, _) -> rank
let earlier a b = a.time < b.time || (a.time = b.time && a.serial < b.serial)

let rec meld a b =
  match (a, b) with
  | (Empty, other) | (other, Empty) -> other
  | (Node (_, x, left, right), Node (_, y, _, _)) ->
    if earlier y x then meld b a
    else
      let right = meld right b in
      if rank left >= rank right then Node (rank right + 1, x, left, right)
      else Node (rank left + 1, x, right, left)

(* Runs the process and all that it spawns, and gives the time of the last event. *)
let simulate main =
  let clock = ref 0 and serial = ref 0 and agenda = ref Empty in
  let after delay action =
    incr serial;
    agenda := meld !agenda (Node (1, { time = !clock + delay; serial = !serial; action }, Empty, Empty))
  in
  let rec start process =
    match process () with
    | () -> ()
    | effect Now, k -> continue k !clock
    | effect Delay duration, k -> after duration (fun () -> continue k ())
    | effect Spawn child, k -> after 0 (fun () -> start child); continue k ()
    | effect Acquire resource, k ->
      if resource.idle > 0 then (resource.idle <- resource.idle - 1; continue k ())
      else Queue.add (fun () -> continue k ()) resource.queue
    | effect Release resource, k ->
      (match Queue.take_opt resource.queue with
       | Some waiter -> after 0 waiter
       | None -> resource.idle <- resource.idle + 1);
      continue k ()
  in
  let rec loop () =
    match !agenda with
    | Empty -> !clock
    | Node (_, event, left, right) ->
      agenda := meld left right;
      clock := event.time;
      event.action ();
      loop ()
  in
  start main;
  loop ()

let with_chance seed body =
  let state = ref seed in
  try body () with
  | effect Draw bound, k -> state := !state * 48271 mod 2147483647; continue k (!state mod bound)

(* Gives the body's result, and the count, sum and maximum of what was observed in each series. *)
let with_statistics series body =
  let table = Array.make series (0, 0, 0) in
  match body () with
  | result -> (result, table)
  | effect Observe (index, value), k ->
    let (count, sum, worst) = table.(index) in
    table.(index) <- (count + 1, sum + value, Int.max worst value);
    continue k ()

type station = { series : int; staff : resource; shortest : int; longest : int }

let station series capacity shortest longest =
  { series; staff = { idle = capacity; queue = Queue.create () }; shortest; longest }

let between low high = low + perform (Draw (high - low + 1))
let chance percent = perform (Draw 100) < percent

let visit station =
  let arrived = perform Now in
  perform (Acquire station.staff);
  perform (Observe (station.series, perform Now - arrived));
  perform (Delay (between station.shortest station.longest));
  perform (Release station.staff)

let clinic patients () =
  let desk = station 1 3 10 40 and nurse = station 2 8 40 100 in
  let doctor = station 3 20 60 200 and scanner = station 4 5 80 160 in
  let rec treat () =
    visit doctor;
    if chance 25 then begin
      visit scanner;
      perform (Delay (between 100 600));
      treat ()
    end
  in
  let patient () =
    let arrived = perform Now in
    visit desk;
    if chance 90 then visit nurse;
    treat ();
    perform (Observe (0, perform Now - arrived))
  in
  for _ = 1 to patients do
    perform (Spawn patient);
    perform (Delay (between 0 20))
  done

let mix total n = (total * 31 + n) mod 1000000007

let run patients =
  let (closing, table) =
    with_statistics 5 (fun () -> with_chance 31337 (fun () -> simulate (clinic patients)))
  in
  Array.fold_left (fun total (count, sum, worst) -> mix (mix (mix total count) sum) worst) closing table

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
