(* The characters of a game follow scripts that wait for frames, and die by an exception. *)

open Effect
open Effect.Deep

type _ Effect.t += Next_frame : float Effect.t

exception Killed

type sprite = { mutable x : float; mutable y : float; mutable script : (float, unit) continuation option }

let rec wait seconds = if seconds > 0. then wait (seconds -. perform Next_frame)

let rec walk_to s (x, y) =
  let dx = x -. s.x and dy = y -. s.y in
  let far = Float.hypot dx dy in
  if far > 1. then begin
    let stride = 40. *. perform Next_frame /. far in
    s.x <- s.x +. (dx *. stride);
    s.y <- s.y +. (dy *. stride);
    walk_to s (x, y)
  end

let patrol s id =
  let posts = List.init 4 (fun i -> (float (id * (i + 3) mod 90), float (id * (i + 7) mod 70))) in
  while true do List.iter (fun post -> walk_to s post; wait 0.25) posts done

let loot = ref 0.

let spawn id =
  let s = { x = 0.; y = 0.; script = None } in
  (try patrol s id with
  | Killed -> loot := !loot +. s.x +. s.y
  | effect Next_frame, k -> s.script <- Some k);
  s

let resume s how = Option.iter (fun k -> s.script <- None; how k) s.script

let () =
  let sprites = Array.init 300 spawn in
  for frame = 1 to int_of_string Sys.argv.(1) do
    Array.iter (fun s -> resume s (fun k -> continue k 0.016)) sprites;
    let victim = frame * 7 mod 300 in
    resume sprites.(victim) (fun k -> discontinue k Killed);
    sprites.(victim) <- spawn frame
  done;
  Printf.printf "%.2f\n" !loot
