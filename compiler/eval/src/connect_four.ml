(* Plays Connect Four against itself by alpha-beta search, on boards held in machine words. *)

open Nativeint

type position = { mine : nativeint; all : nativeint; moves : int }

let bottom column = shift_left 1n (7 * column)
let is_free p column = logand p.all (shift_left (bottom column) 5) = 0n
let play p column = { mine = logxor p.mine p.all; all = logor p.all (add p.all (bottom column)); moves = p.moves + 1 }
let pairs stones step = logand stones (shift_right_logical stones step)
let has_four stones = List.exists (fun step -> pairs (pairs stones step) (2 * step) <> 0n) [ 1; 6; 7; 8 ]
let is_lost p = has_four (logxor p.mine p.all)
let rec count bits = if bits = 0n then 0 else 1 + count (logand bits (pred bits))
let promise stones = count (pairs stones 1) + count (pairs stones 7) + count (pairs stones 8)
let columns = [ 3; 2; 4; 1; 5; 0; 6 ]

let rec value p depth alpha beta =
  if is_lost p then p.moves - 1000
  else if depth = 0 || p.moves = 42 then promise p.mine - promise (logxor p.mine p.all)
  else
    let rec best alpha = function
      | c :: rest when alpha < beta ->
          if is_free p c then best (Int.max alpha (-value (play p c) (depth - 1) (-beta) (-alpha))) rest
          else best alpha rest
      | _ -> alpha
    in
    best alpha columns

let rec game p =
  if is_lost p || p.moves = 42 then p.moves + count (pairs p.all 6)
  else
    let rate c = (value (play p c) 3 (-2000) 2000, c) in
    let rated = List.map rate (List.filter (is_free p) columns) in
    game (play p (snd (List.fold_left Stdlib.min (List.hd rated) rated)))

let () =
  let total = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let opening = [ i mod 7; i / 7 mod 7; i / 49 mod 7 ] in
    total := !total + game (List.fold_left play { mine = 0n; all = 0n; moves = 0 } opening)
  done;
  Printf.printf "%d\n" !total
