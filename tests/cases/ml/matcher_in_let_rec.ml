(* A named `effc` in one `let rec` with the functions that install it. *)
open Effect
open Effect.Deep

type _ Effect.t += Fork : (unit -> unit) -> unit Effect.t | Suspend : (('a -> unit) -> unit) -> 'a Effect.t | Depth : int Effect.t

let ready : (unit -> unit) Queue.t = Queue.create ()

let rec spawn f = match_with f () { retc = ignore; exnc = raise; effc = scheduling }
and scheduling : type a. a Effect.t -> ((a, unit) continuation -> unit) option = function
  | Fork f -> Some (fun k -> Queue.add (fun () -> continue k ()) ready; spawn f)
  | Suspend f -> Some (fun k -> f (fun v -> Queue.add (fun () -> continue k v) ready))
  | _ -> None

let () =
  spawn (fun () ->
    perform (Fork (fun () -> print_endline (perform (Suspend (fun wake -> wake "child")))));
    print_int (perform (Suspend (fun wake -> wake 1))));
  try_with (fun () -> perform (Fork (fun () -> print_endline "outside the group"))) () { effc = scheduling };
  while not (Queue.is_empty ready) do Queue.take ready () done

(* The record is a member too, and the group is local. *)
let depths (offset : int) =
  let count = ref offset in
  let rec handler = { retc = ignore; exnc = raise; effc }
  and effc : type a. a Effect.t -> ((a, unit) continuation -> unit) option = function
    | Depth -> Some (fun k -> continue k !count)
    | Fork f -> Some (fun k -> incr count; match_with f () handler; continue k ())
    | _ -> None
  in
  match_with (fun () -> perform (Fork (fun () -> perform (Fork (fun () -> print_int (perform Depth)))))) () handler

let () = depths 10; depths 20

(* The group is polymorphic. *)
let rec run : 'r. int -> (unit -> 'r) -> 'r = fun depth f -> try_with f () { effc = (fun e -> answer depth e) }
and answer : type a r. int -> a Effect.t -> ((a, r) continuation -> r) option = fun depth -> function
  | Depth -> Some (fun k -> continue k depth)
  | Fork f -> Some (fun k -> run (depth + 1) f; continue k ())
  | _ -> None

let () = print_endline (run 0 (fun () -> perform (Fork (fun () -> print_int (perform Depth))); " done"))

(* One that calls itself is an ordinary function. *)
let rec name : type a. int -> a Effect.t -> string = fun n -> function
  | Depth when n > 0 -> "!" ^ name (n - 1) Depth
  | Depth -> "depth"
  | _ -> "other"

let () = print_endline (name 2 Depth ^ name 1 (Fork ignore))
