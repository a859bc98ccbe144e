(* Twin of bank.eff, with the same handlers. The log is a reference, and a refusal is an exception. *)

open Effect
open Effect.Deep

type account = { number : int; mutable balance : int; mutable version : int }
type log = { seen : (account * int) list; written : (account * int) list }
type 'a outcome = Committed of 'a | Refused | Conflict

type _ Effect.t +=
  | Yield : unit Effect.t
  | Fork : (unit -> unit) -> unit Effect.t
  | Balance : account -> int Effect.t
  | Update : account * int -> unit Effect.t
  | Journal : int -> unit Effect.t

exception Refuse

let yield () = perform Yield

let round_robin main =
  let waiting : (unit, unit) continuation Queue.t = Queue.create () in
  let dequeue () = match Queue.take_opt waiting with Some thread -> continue thread () | None -> () in
  let rec spawn thread =
    match thread () with
    | () -> dequeue ()
    | effect Yield, k -> Queue.add k waiting; dequeue ()
    | effect Fork thread, k -> Queue.add k waiting; spawn thread
  in
  spawn main

let valid log = List.for_all (fun (account, version) -> account.version = version) log.seen
let publish (account, amount) = account.balance <- amount; account.version <- account.version + 1

let transaction body =
  let log = ref { seen = []; written = [] } in
  match body () with
  | result -> if valid !log then (List.iter publish (List.rev !log.written); Committed result) else Conflict
  | exception Refuse -> if valid !log then Refused else Conflict
  | effect Balance account, k ->
    (match List.find_opt (fun (other, _) -> other.number = account.number) !log.written with
     | Some (_, amount) -> continue k amount
     | None ->
       yield ();
       log := { !log with seen = (account, account.version) :: !log.seen };
       continue k account.balance)
  | effect Update (account, amount), k ->
    yield ();
    log := { !log with written = (account, amount) :: !log.written };
    continue k ()

let atomically body =
  let rec attempt failures =
    match transaction body with
    | Committed result -> Some result
    | Refused -> None
    | Conflict ->
      perform (Journal failures);
      for _ = 1 to Int.min failures 8 do yield () done;
      attempt (failures + 1)
  in
  attempt 1

let balance account = perform (Balance account)
let deposit account amount = perform (Update (account, balance account + amount))

let withdraw account amount =
  let left = balance account - amount in
  if left < 0 then raise_notrace Refuse else perform (Update (account, left))

let transfer payer payee amount = withdraw payer amount; deposit payee amount

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

(* The first eight accounts belong to shops, and are much busier than the rest. *)
let order accounts random =
  let anyone () = accounts.(random (if random 5 = 0 then 8 else Array.length accounts)) in
  let several () = List.init (2 + random 5) (fun _ -> anyone ()) in
  let owner = anyone () in
  let amount = 1 + random 300 in
  match random 10 with
  | 0 ->
    let staff = several () in
    (fun () -> List.iter (fun payee -> transfer owner payee amount) staff; balance owner)
  | 1 | 2 ->
    let group = several () in
    (fun () -> List.fold_left (fun sum account -> sum + balance account) 0 group)
  | _ ->
    let payee = anyone () in
    (fun () -> transfer owner payee amount; balance owner)

let teller accounts orders seed () =
  let random = generator seed in
  for _ = 1 to orders do
    match atomically (order accounts random) with
    | Some receipt -> perform (Journal receipt)
    | None -> perform (Journal 0)
  done

let mix total n = (total * 31 + n) mod 1000000007

let run orders =
  let accounts = Array.init 200 (fun number -> { number; balance = 1000; version = 0 }) in
  let total = ref 0 in
  let open_desks () = for desk = 1 to 8 do perform (Fork (teller accounts orders (1694 * desk))) done in
  match round_robin open_desks with
  | effect Journal entry, k -> total := mix !total entry; continue k ()
  | () -> Array.fold_left (fun total account -> mix total account.balance) !total accounts

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
