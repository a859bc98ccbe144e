(* Twin of auction.eff, with the same functional queues and map. The scheduler keeps them in refs. *)

open Effect
open Effect.Deep

module Boxes = Map.Make (Int)

type 'a queue = { front : 'a list; back : 'a list }

let empty = { front = []; back = [] }
let enqueue x queue = { queue with back = x :: queue.back }

let rec dequeue = function
  | { front = x :: front; back } -> Some (x, { front; back })
  | { back = []; _ } -> None
  | { back; _ } -> dequeue { front = List.rev back; back = [] }

type message =
  | Asking of int * int * int (* the auctioneer, the lot and the price *)
  | Bid of int
  | Pass
  | Won of int
  | Finished
  | Close

type mailbox = Letters of message queue | Waiting of (message, unit) continuation

type _ Effect.t +=
  | Self : int Effect.t
  | Spawn : (unit -> unit) -> int Effect.t
  | Send : int * message -> unit Effect.t
  | Receive : message Effect.t
  | Yield : unit Effect.t
  | Record : int -> unit Effect.t

let self () = perform Self
let spawn body = perform (Spawn body)
let send address message = perform (Send (address, message))
let receive () = perform Receive

let run_actors main =
  let ready = ref empty and boxes = ref Boxes.empty and born = ref 0 in
  let schedule task = ready := enqueue task !ready in
  let set_box address box = boxes := Boxes.add address box !boxes in
  let switch () = match dequeue !ready with Some (task, rest) -> ready := rest; task () | None -> () in
  let deliver address message =
    match Boxes.find_opt address !boxes with
    | Some (Letters letters) -> set_box address (Letters (enqueue message letters))
    | Some (Waiting k) -> set_box address (Letters empty); schedule (fun () -> continue k message)
    | None -> ()
  in
  let rec actor (me : int) body : unit =
    match body () with
    | () -> boxes := Boxes.remove me !boxes; switch ()
    | effect Self, k -> continue k me
    | effect Spawn body, k -> continue k (admit body)
    | effect Send (address, message), k -> deliver address message; continue k ()
    | effect Yield, k -> schedule (fun () -> continue k ()); switch ()
    | effect Receive, k ->
      let letters = match Boxes.find me !boxes with Letters letters -> letters | Waiting _ -> empty in
      match dequeue letters with
      | Some (message, rest) -> set_box me (Letters rest); continue k message
      | None -> set_box me (Waiting k); switch ()
  and admit body : int =
    let child = !born in
    incr born;
    set_box child (Letters empty);
    schedule (fun () -> actor child body);
    child
  in
  ignore (admit main);
  switch ()

let rec bidder values budget =
  match receive () with
  | Asking (auctioneer, lot, price) ->
    let limit = Int.min values.(lot) budget in
    (* A bidder hesitates near its limit. *)
    if abs (limit - price) < 40 then perform Yield;
    send auctioneer (if price <= limit then Bid (self ()) else Pass);
    bidder values budget
  | Won price -> bidder values (budget - price)
  | _ -> perform (Record (abs budget))

let auctioneer house lot reserve bidders () =
  let me = self () in
  let rec collect pending bids =
    if pending = 0 then List.rev bids
    else collect (pending - 1) (match receive () with Bid who -> who :: bids | _ -> bids)
  in
  let rec call price leader bidders =
    List.iter (fun who -> send who (Asking (me, lot, price))) bidders;
    match collect (List.length bidders) [] with
    | [] -> leader
    | [who] -> Some (who, price)
    | who :: others -> call (price + 5 + price / 8) (Some (who, price)) (who :: others)
  in
  (match call reserve None bidders with
   | Some (who, price) -> send who (Won price); perform (Record (100 * price + who))
   | None -> perform (Record lot));
  send house Finished

(* Four lots are on sale at a time. *)
let sale random () =
  let house = self () and lots = 12 in
  let register _ =
    let values = Array.init lots (fun _ -> random 1000) in
    let budget = 500 + random 1500 in
    spawn (fun () -> bidder values budget)
  in
  let bidders = List.init 20 register in
  for lot = 0 to lots - 1 do
    if lot >= 4 then ignore (receive ());
    let interested = List.filter (fun _ -> random 2 = 0) bidders in
    ignore (spawn (auctioneer house lot (50 + random 200) interested))
  done;
  for _ = 1 to 4 do ignore (receive ()) done;
  List.iter (fun who -> send who Close) bidders

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let ledger body =
  let total = ref 0 in
  match body () with
  | () -> !total
  | effect Record n, k -> total := (!total * 31 + n) mod 1000000007; continue k ()

let run sales =
  let random = generator 1744 in
  ledger (fun () -> for _ = 1 to sales do run_actors (sale random) done)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
