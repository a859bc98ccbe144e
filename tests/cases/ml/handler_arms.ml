(* Every way to write the arms of `effc`. *)
open Effect
open Effect.Deep

type _ Effect.t +=
  | Ask : int Effect.t
  | Say : string -> unit Effect.t
  | Move : { x : int; y : int } -> int Effect.t
  | Either : 'a * 'a -> 'a Effect.t
  | Stop : 'a Effect.t

let show name body =
  let outer = { effc = fun (type a) (e : a t) ->
    match e with
    | Ask -> Some (fun (k : (a, _) continuation) -> continue k 100)
    | Say s -> Some (fun k -> Printf.printf "(outer %s)" s; continue k ())
    | _ -> None } in
  print_string (name ^ ": ");
  print_endline (try try_with body () outer with problem -> Printexc.to_string problem)

let twice () = string_of_int (let first = perform Ask in perform (Say "x"); first + perform Ask)

let () = show "declining" @@ fun () ->
  let asked = ref 0 in
  try_with twice () { effc = fun (type a) (e : a t) ->
    match e with
    | Ask -> incr asked; if !asked = 1 then None else Some (fun (k : (a, _) continuation) -> continue k 1)
    | _ -> None }

let () = show "statements first" @@ fun () ->
  try_with twice () { effc = fun (type a) (e : a t) ->
    print_string "."; let one = 1 in
    match e with Ask -> Some (fun (k : (a, _) continuation) -> continue k one) | _ -> None }

let () = show "falling to the rest" @@ fun () ->
  try_with twice () { effc = fun (type a) (e : a t) ->
    match e with
    | Say "y" -> Some (fun _ -> "never")
    | other -> Some (fun (k : (a, _) continuation) -> print_string "*"; continue k (perform other)) }

let () = show "alternatives" @@ fun () ->
  try_with twice () { effc = fun (type a) (e : a t) ->
    match e with
    | (Say _ | Stop) as e -> (match e with Say s -> Some (fun _ -> s) | _ -> Some (fun _ -> "stopped"))
    | _ -> None }

let () = show "by cases" @@ fun () ->
  match_with (fun () -> perform (Move { x = 3; y = 4 }) + perform (Either (1, 2)), perform (Either ("a", "b"))) ()
    { retc = (fun (n, s) -> s ^ string_of_int n);
      exnc = raise;
      effc = fun (type a) -> (function
        | Move { x; y } when x < y -> Some (fun k -> continue k (x * y))
        | Either (_, second) -> Some (fun k -> continue k second)
        | _ -> None : a t -> ((a, _) continuation -> _) option) }

let () = show "not exhaustive" @@ fun () ->
  try try_with twice () { effc = fun (type a) (e : a t) ->
    match e with Ask -> Some (fun (k : (a, _) continuation) -> continue k 0) }
  with Match_failure _ -> "no arm"

let () = show "raising in effc" @@ fun () ->
  match_with (fun () -> try twice () with Exit -> "inside") ()
    { retc = Fun.id; exnc = (fun _ -> "exnc"); effc = fun _ -> raise Exit }

let () = show "raising in retc" @@ fun () ->
  match_with twice () { retc = failwith; exnc = (fun _ -> "exnc"); effc = fun _ -> None }

let () = show "order" @@ fun () ->
  match_with (print_string "f"; fun () -> raise Not_found) (print_string "x")
    { retc = (print_string "r"; Fun.id);
      exnc = (print_string "e"; fun problem -> match problem with Exit -> "exit" | _ -> Printexc.to_string problem);
      effc = fun _ -> None }

let () = show "unhandled" @@ fun () ->
  try_with (fun () -> string_of_int (perform (Move { x = 2; y = 1 }))) () { effc = fun (type a) (e : a t) ->
    match e with Move { x; y } when x < y -> Some (fun _ -> "taken") | _ -> None }

let () = show "the newer syntax" @@ fun () ->
  try twice () with
  | effect e, k when Sys.opaque_identity false -> continue k (perform e)
  | effect (Say ("x" | "y") as e), k -> perform e; continue k (perform e)
  | effect (Stop | Move _), _ -> "stopped"
  | effect e, k -> print_string "*"; continue k (perform e)
