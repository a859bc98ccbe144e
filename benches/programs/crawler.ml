(* Twin of crawler.eff, with the same scheduler, promises and channels. An instance is an effect that is
   declared locally, a handler's state is in a ref, and a timeout is an exception. *)

open Effect
open Effect.Deep

module Thread = struct
  type _ Effect.t +=
    | Spawn : (unit -> unit) -> unit Effect.t
    | Suspend : (('a -> unit) -> unit) -> 'a Effect.t

  let run main =
    let ready = Queue.create () and outcome = ref None in
    let rec start body () =
      try body () with
      | effect Spawn child, k -> Queue.add (start child) ready; continue k ()
      | effect Suspend register, k -> register (fun value -> Queue.add (fun () -> continue k value) ready)
    in
    start (fun () -> outcome := Some (main ())) ();
    while not (Queue.is_empty ready) do Queue.take ready () done;
    Option.get !outcome

  let yield () = perform (Suspend (fun wake -> wake ()))

  type 'a progress = Awaited of ('a -> unit) list | Fulfilled of 'a

  let async body =
    let promise = ref (Awaited []) in
    let fulfil result =
      let before = !promise in
      promise := Fulfilled result;
      match before with
      | Awaited waiters -> List.iter (fun wake -> wake result) (List.rev waiters)
      | Fulfilled _ -> ()
    in
    perform (Spawn (fun () -> fulfil (body ())));
    promise

  let await promise =
    match !promise with
    | Fulfilled result -> result
    | Awaited waiters -> perform (Suspend (fun wake -> promise := Awaited (wake :: waiters)))

  type 'a channel =
    { capacity : int; items : 'a Queue.t; senders : (unit -> unit) Queue.t; receivers : ('a -> unit) Queue.t }

  let channel capacity =
    { capacity; items = Queue.create (); senders = Queue.create (); receivers = Queue.create () }

  let send channel value =
    match Queue.take_opt channel.receivers with
    | Some wake -> wake value
    | None ->
      Queue.add value channel.items;
      if Queue.length channel.items > channel.capacity then
        perform (Suspend (fun wake -> Queue.add wake channel.senders))

  let receive channel =
    match Queue.take_opt channel.items with
    | Some value -> Option.iter (fun wake -> wake ()) (Queue.take_opt channel.senders); value
    | None -> perform (Suspend (fun wake -> Queue.add wake channel.receivers))
end

module State = struct
  type 's t = { get : unit -> 's; put : 's -> unit }

  let eval (type s) (initial : s) body =
    let open struct type _ Effect.t += Get : s Effect.t | Put : s -> unit Effect.t end in
    let state = ref initial in
    try body { get = (fun () -> perform Get); put = (fun value -> perform (Put value)) } with
    | effect Get, k -> continue k !state
    | effect Put value, k -> state := value; continue k ()

  let get state = state.get ()
  let modify state f = state.put (f (state.get ()))
end

type meter = { add : int -> unit }
type page = { address : int; links : int list }
type web = { random : int -> int; pages : int list array; hosts : unit Thread.channel array }
type meters = { bytes : meter; lookups : meter; timeouts : meter }

exception Timeout

let workers = 8
let host_count = 12
let page_count = 400

(* Gives the body a new meter, and gives its result with the meter's reading. *)
let metered body =
  let open struct type _ Effect.t += Add : int -> unit Effect.t end in
  let sum = ref 0 in
  match body { add = (fun n -> perform (Add n)) } with
  | result -> (result, !sum)
  | effect Add n, k -> sum := !sum + n; continue k ()

let rec pause turns = if turns > 0 then (Thread.yield (); pause (turns - 1))

(* Tries so many times, and waits longer after each timeout. *)
let retrying meters limit action =
  let rec attempt n =
    try Some (action ()) with
    | Timeout -> meters.timeouts.add 1; if n = limit then None else (pause n; attempt (n + 1))
  in
  attempt 1

(* A host's channel holds a token for each open connection. *)
let connected host action =
  Thread.send host ();
  match action () with
  | result -> Thread.receive host; result
  | exception Timeout -> Thread.receive host; raise_notrace Timeout

let exchange web = Thread.yield (); if web.random 16 = 0 then raise_notrace Timeout

(* The cache holds the last four hosts that were looked up. *)
let resolve web meters cache host =
  if not (List.exists (Int.equal host) (State.get cache)) then begin
    meters.lookups.add 1;
    exchange web;
    State.modify cache (fun known -> host :: List.take 3 known)
  end

let fetch web meters cache address () =
  let host = address mod host_count in
  resolve web meters cache host;
  connected web.hosts.(host) (fun () ->
    for _ = 0 to web.random 4 do
      exchange web;
      meters.bytes.add (500 + web.random 1000)
    done;
    web.pages.(address))

(* Gives the number of pages that it fetched. *)
let worker web meters jobs results () =
  State.eval [] (fun cache ->
    let rec serve fetched =
      match Thread.receive jobs with
      | None -> fetched
      | Some address ->
        match retrying meters 3 (fetch web meters cache address) with
        | Some links -> Thread.send results { address; links }; serve (fetched + 1)
        | None -> Thread.send results { address; links = [] }; serve fetched
    in
    serve 0)

let mix total n = (total * 31 + n) mod 1000000007

let crawl web meters () =
  let jobs = Thread.channel workers and results = Thread.channel workers in
  let team = List.init workers (fun _ -> Thread.async (worker web meters jobs results)) in
  let frontier = Queue.create () and seen = Array.make page_count false in
  let discover address = if not seen.(address) then (seen.(address) <- true; Queue.add address frontier) in
  let rec coordinate busy order =
    if busy < workers && not (Queue.is_empty frontier) then begin
      Thread.send jobs (Some (Queue.take frontier));
      coordinate (busy + 1) order
    end
    else if busy > 0 then begin
      let page = Thread.receive results in
      List.iter discover page.links;
      coordinate (busy - 1) (mix order page.address)
    end
    else order
  in
  List.iter discover [0; 1; 2];
  let order = coordinate 0 0 in
  List.iter (fun _ -> Thread.send jobs None) team;
  List.fold_left (fun total member -> mix total (Thread.await member)) order team

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let weave random =
  let links _ = List.init (1 + random 8) (fun _ -> random page_count) in
  { random; pages = Array.init page_count links; hosts = Array.init host_count (fun _ -> Thread.channel 2) }

let run webs =
  let random = generator 1994 in
  let visit total _ =
    let web = weave random in
    let (((order, timeouts), lookups), bytes) =
      metered (fun bytes -> metered (fun lookups -> metered (fun timeouts ->
        Thread.run (crawl web { bytes; lookups; timeouts }))))
    in
    List.fold_left mix total [order; timeouts; lookups; bytes]
  in
  List.fold_left visit 0 (List.init webs succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
