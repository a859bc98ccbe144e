(* Improves tours by 2-opt, reporting progress to a handler that stops it when the budget is spent. *)

open Effect
open Effect.Deep

type _ Effect.t += Improved : int -> unit Effect.t

exception Out_of_budget

let distance (x, y) (x', y') = abs (x - x') + abs (y - y')

let rec reverse tour i j =
  if i < j then begin
    let city = tour.(i) in
    tour.(i) <- tour.(j);
    tour.(j) <- city;
    reverse tour (i + 1) (j - 1)
  end

let rec optimise tour =
  let n = Array.length tour and changed = ref false in
  for i = 1 to n - 3 do
    for j = i + 1 to n - 2 do
      let gain =
        distance tour.(i - 1) tour.(i) + distance tour.(j) tour.(j + 1)
        - distance tour.(i - 1) tour.(j) - distance tour.(i) tour.(j + 1)
      in
      if gain > 0 then begin
        reverse tour i j;
        changed := true;
        perform (Improved gain)
      end
    done
  done;
  if !changed then optimise tour

let saving ~budget tour =
  let saved = ref 0 and steps = ref 0 in
  match optimise tour with
  | () -> !saved
  | exception Out_of_budget -> !saved - 1
  | effect Improved gain, k ->
      saved := !saved + gain;
      incr steps;
      if !steps < budget then continue k () else discontinue k Out_of_budget

let () =
  let total = ref 0 in
  for day = 1 to int_of_string Sys.argv.(1) do
    let tour = Array.init 80 (fun i -> (((i * i * 37) + day) mod 499, ((i * day * 11) + (i * i * i)) mod 503)) in
    total := !total + saving ~budget:(150 + (day mod 200)) tour
  done;
  Printf.printf "%d\n" !total
