(* Twin of dpll.eff: a decision is resumed twice, so this is a plain backtracking search.
   A conflict is an exception, and the steps are counted by an effect. *)

open Effect
open Effect.Deep

(* A literal is a variable's number, negated for its complement. A clause is a list of literals. *)

type _ Effect.t += Step : unit Effect.t

exception Conflict

let variables = 40

(* The clauses that remain once the literal is true. *)
let assume literal clauses =
  let simplify clause =
    if List.memq literal clause then None
    else if List.memq (-literal) clause then
      match List.filter (fun other -> other <> -literal) clause with
      | [] -> raise_notrace Conflict
      | shorter -> Some shorter
    else Some clause
  in
  perform Step;
  List.filter_map simplify clauses

let unit_literal clauses = List.find_map (function [literal] -> Some literal | _ -> None) clauses

(* The variable that occurs most, with short clauses counting for more. *)
let busiest clauses =
  let score = Array.make (variables + 1) 0 in
  let count clause =
    let weight = if List.length clause = 2 then 4 else 1 in
    List.iter (fun literal -> score.(abs literal) <- score.(abs literal) + weight) clause
  in
  List.iter count clauses;
  let best = ref 1 in
  for variable = 2 to variables do
    if score.(variable) > score.(!best) then best := variable
  done;
  !best

let rec solve model = function
  | [] -> model
  | clauses ->
    let follow literal = solve (literal :: model) (assume literal clauses) in
    match unit_literal clauses with
    | Some forced -> follow forced
    | None ->
      let variable = busiest clauses in
      try follow variable with Conflict -> follow (-variable)

let count_steps body =
  let steps = ref 0 in
  match body () with
  | result -> (result, !steps)
  | effect Step, k -> incr steps; continue k ()

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let formula random =
  let rec clause chosen =
    if List.length chosen = 3 then chosen
    else
      let variable = 1 + random variables in
      if List.exists (fun literal -> abs literal = variable) chosen then clause chosen
      else clause ((if random 2 = 0 then variable else -variable) :: chosen)
  in
  List.init (variables * 44 / 10) (fun _ -> clause [])

let satisfies model clauses = List.for_all (List.exists (fun literal -> List.memq literal model)) clauses
let mix total n = (total * 31 + n) mod 1000000007

let run count =
  let random = generator 1962 in
  let attempt total _ =
    let clauses = formula random in
    match count_steps (fun () -> try Some (solve [] clauses) with Conflict -> None) with
    | (None, steps) -> mix total steps
    | (Some model, steps) ->
      assert (satisfies model clauses);
      List.fold_left (fun total literal -> mix total (literal + variables)) (mix total steps) model
  in
  List.fold_left attempt 0 (List.init count succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
