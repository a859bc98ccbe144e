(* Draws fractals with a turtle whose moves are effects, measured by one handler and plotted by another. *)

open Effect
open Effect.Deep

type _ Effect.t += Forward : int -> unit Effect.t | Turn : int -> unit Effect.t | Visit : int * int -> unit Effect.t

let forward n = perform (Forward n)
let turn quarters = perform (Turn quarters)

let rec hilbert order side =
  if order > 0 then begin
    turn side; hilbert (order - 1) (-side); forward 2;
    turn (-side); hilbert (order - 1) side; forward 2;
    hilbert (order - 1) side; turn (-side); forward 2;
    hilbert (order - 1) (-side); turn side
  end

let rec dragon order side =
  if order = 0 then forward 3 else (dragon (order - 1) 1; turn side; dragon (order - 1) (-1))

type turtle = { x : int; y : int; heading : int }

(* The turtle is passed along as the argument of the handler's result. *)
let walk drawing start =
  (match drawing () with
  | () -> fun t -> t
  | effect Turn q, k -> fun t -> continue k () { t with heading = (t.heading + q) land 3 }
  | effect Forward n, k ->
      fun t ->
        let dx, dy = match t.heading with 0 -> (n, 0) | 1 -> (0, n) | 2 -> (-n, 0) | _ -> (0, -n) in
        perform (Visit (t.x + dx, t.y + dy));
        continue k () { t with x = t.x + dx; y = t.y + dy })
    start

let plot drawing start =
  let canvas = Bytes.make (64 * 64) ' ' in
  match walk drawing start with
  | t -> Bytes.fold_left (fun ink c -> if c = '#' then ink + 1 else ink) (abs t.x) canvas
  | effect Visit (x, y), k -> Bytes.set canvas ((y land 63 * 64) + (x land 63)) '#'; continue k ()

let () =
  let ink = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let drawing () = if i mod 2 = 0 then hilbert 5 1 else dragon (9 + (i mod 3)) 1 in
    ink := !ink + plot drawing { x = i mod 64; y = 0; heading = i land 3 }
  done;
  Printf.printf "%d\n" !ink
