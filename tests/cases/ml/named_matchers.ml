(* Functions with names of their own that match on an effect. *)
open Effect
open Effect.Deep

module Counter : sig
  type _ Effect.t += Next : int Effect.t
  val effc : int ref -> 'a Effect.t -> (('a, 'b) continuation -> 'b) option
end = struct
  type _ Effect.t += Next : int Effect.t
  let step = 2
  let effc (count : int ref) (type a) (e : a Effect.t) =
    match e with
    | Next -> Some (fun (k : (a, _) continuation) -> count := !count + step; continue k !count)
    | _ -> None
end

type _ Effect.t += Log : string -> unit Effect.t | Name : string Effect.t

let logging : type a. a Effect.t -> ((a, 'b) continuation -> 'b) option = function
  | Log s -> Some (fun k -> print_endline s; continue k ())
  | _ -> None

let answer : type a. a Effect.t -> a = function Name -> "name" | Log s -> print_endline ("answered " ^ s) | e -> perform e
let describe : type a. a Effect.t -> string = function Log s -> "log " ^ s | Name -> "name" | _ -> "other"
let nothing _ = None

let body () = perform (Log "start"); let first = perform Counter.Next in first + perform Counter.Next

let () =
  let step = 100 and count = ref 0 in
  let retc n = Printf.printf "%d\n" (n + step) and exnc = raise and effc = logging in
  match_with (fun () -> try_with body () { effc = fun e -> Counter.effc count e }) () { retc; exnc; effc };
  match_with body () { retc; exnc; effc = fun e -> match logging e with None -> Counter.effc count e | some -> some };
  try_with (fun () -> try_with (fun () -> perform (Log (perform Name))) () { effc = nothing }) ()
    { effc = fun e -> Some (fun k -> print_endline (describe e); continue k (answer e)) };
  List.iter (fun e -> print_endline (describe e)) [Log "a"; Log "b"]
