(* Twin of kernel.eff, with the same shallow handler. Quitting is an exception. *)

open Effect
open Effect.Shallow

type process = { mutable level : int; mutable status : int option; mutable waiter : (int -> unit) option }
type code = Resume : ('a, int) continuation * 'a -> code

type _ Effect.t +=
  | Tick : unit Effect.t
  | Fork : (unit -> int) -> process Effect.t
  | Wait : process -> int Effect.t
  | Disk : int -> int Effect.t
  | Uptime : int Effect.t

exception Quit of int

type trap =
  | Exited of int
  | Preempted of (unit, int) continuation
  | Forking of (unit -> int) * (process, int) continuation
  | Waiting of process * (int, int) continuation
  | Reading of int * (int, int) continuation

let levels = 3
let quantum level = 4 lsl level

let boot init =
  let clock = ref 0 and head = ref 0 and disk_free = ref 0 and fuel = ref 0 in
  let ready = Array.init levels (fun _ -> Queue.create ()) and transfers = Queue.create () in
  let wake process code = Queue.add (process, code) ready.(process.level) in
  let create body =
    let process = { level = 0; status = None; waiter = None } in
    wake process (Resume (fiber body, ()));
    process
  in
  let rec traps = {
    retc = (fun status -> Exited status);
    exnc = (function Quit status -> Exited status | other -> raise other);
    effc = fun (type a) (call : a Effect.t) : ((a, int) continuation -> trap) option ->
      match call with
      | Tick ->
        Some (fun k -> incr clock; decr fuel; if !fuel > 0 then continue_with k () traps else Preempted k)
      | Uptime -> Some (fun k -> continue_with k !clock traps)
      | Fork child -> Some (fun k -> Forking (child, k))
      | Wait child -> Some (fun k -> Waiting (child, k))
      | Disk block -> Some (fun k -> Reading (block, k))
      | _ -> None
  } in
  let execute ticks (Resume (k, value)) = fuel := ticks; continue_with k value traps in
  let serve process = function
    | Exited status ->
      process.status <- Some status;
      Option.iter (fun notify -> notify status) process.waiter
    | Preempted k -> process.level <- Int.min (levels - 1) (process.level + 1); wake process (Resume (k, ()))
    | Forking (body, k) -> let child = create body in wake process (Resume (k, child))
    | Waiting (child, k) ->
      let notify status = wake process (Resume (k, status)) in
      (match child.status with Some status -> notify status | None -> child.waiter <- Some notify)
    | Reading (block, k) ->
      disk_free := Int.max !disk_free !clock + 5 + abs (block - !head) / 64;
      head := block;
      process.level <- 0;
      Queue.add (!disk_free, process, Resume (k, block * 7919 mod 1021)) transfers
  in
  let first = create init in
  let rec schedule () =
    match (Queue.peek_opt transfers, Array.find_opt (fun queue -> not (Queue.is_empty queue)) ready) with
    | (Some (due, process, code), _) when due <= !clock ->
      ignore (Queue.take transfers);
      wake process code;
      schedule ()
    | (_, Some queue) ->
      let (process, code) = Queue.take queue in
      serve process (execute (quantum process.level) code);
      schedule ()
    | (Some (due, _, _), None) -> clock := due; schedule ()
    | (None, None) -> (Option.get first.status, !clock)
  in
  schedule ()

let mix total n = (total * 31 + n) mod 1000000007
let fork code = perform (Fork code)
let wait child = perform (Wait child)

let rec collatz steps n =
  perform Tick;
  if n = 1 then steps else collatz (steps + 1) (if n mod 2 = 0 then n / 2 else 3 * n + 1)

(* Follows a chain of blocks, and gives up at a bad one. *)
let rec search block remaining =
  if remaining = 0 then block
  else begin
    let next = perform (Disk block) in
    if next mod 50 = 0 then raise_notrace (Quit 1);
    for _ = 0 to next mod 3 do perform Tick done;
    search next (remaining - 1)
  end

let rec make seed depth =
  if depth = 0 then collatz 0 (1 + perform (Disk (seed mod 1024)))
  else
    let left = fork (fun () -> make (seed * 3 + 1) (depth - 1)) in
    let right = fork (fun () -> make (seed * 5 + 2) (depth - 1)) in
    let first = wait left in
    first + wait right

let shell commands seed () =
  let rec session remaining seed total =
    if remaining = 0 then total
    else
      let seed = seed * 48271 mod 2147483647 in
      let job () =
        match seed mod 5 with
        | 0 | 1 -> collatz 0 (1 + seed / 1000)
        | 2 | 3 -> search (seed mod 1024) 12
        | _ -> make (seed / 5) 2
      in
      let started = perform Uptime in
      let status = wait (fork job) in
      session (remaining - 1) seed (mix (mix total status) (perform Uptime - started))
  in
  session commands seed 0

let run commands =
  let init () =
    let shells = List.map (fun user -> fork (shell commands (1969 * user))) (List.init 6 succ) in
    List.fold_left (fun total child -> mix total (wait child)) 0 shells
  in
  let (status, uptime) = boot init in
  mix status uptime

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
