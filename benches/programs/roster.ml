(* Twin of roster.eff. OCaml cannot resume twice, so this is a backtracking search that passes the plan. *)

module Duties = Map.Make (Int)

type shift = { day : int; night : bool }
type nurse = { number : int; senior : bool; leave : int list; day_cost : int; night_cost : int }
type plan = { duties : shift list Duties.t; cost : int; seniors : int }

let days = 5

let shifts =
  List.concat_map (fun day -> [{ day; night = false }; { day; night = true }]) (List.init days succ)

let duties_of nurse plan = Option.value (Duties.find_opt nurse.number plan.duties) ~default:[]

(* A rule sees a nurse, the nurse's shifts with the latest first, and a shift to add. *)
let present nurse _ shift = not (List.exists (Int.equal shift.day) nurse.leave)
let capped cap _ worked _ = List.length worked < cap

let nights_capped cap _ worked shift =
  not shift.night || List.length (List.filter (fun s -> s.night) worked) < cap

let rested _ worked shift =
  match worked with
  | [] -> true
  | last :: _ -> shift.day > last.day + (if last.night && not shift.night then 1 else 0)

let assign nurse shift plan =
  let worked = duties_of nurse plan in
  let rate = if shift.night then nurse.night_cost else nurse.day_cost in
  { duties = Duties.add nurse.number (shift :: worked) plan.duties;
    cost = plan.cost + rate * (2 + List.length worked);
    seniors = plan.seniors + (if nurse.senior then 1 else 0) }

(* Every day needs a senior nurse on one of its shifts. *)
let staff rules nurse plan shift =
  let worked = duties_of nurse plan in
  if not (List.for_all (fun rule -> rule nurse worked shift) rules) then None
  else
    let plan = assign nurse shift plan in
    if not shift.night then Some plan else if plan.seniors > 0 then Some { plan with seniors = 0 } else None

let rules cap = [present; rested; capped cap; nights_capped 2]
let blank = { duties = Duties.empty; cost = 0; seniors = 0 }

let first_roster nurses cap =
  let rules = rules cap in
  let rec search plan = function
    | [] -> Some plan
    | shift :: later ->
      let attempt nurse =
        match staff rules nurse plan shift with Some plan -> search plan later | None -> None
      in
      List.find_map attempt nurses
  in
  search blank shifts

let fold_rosters f initial nurses cap =
  let rules = rules cap in
  let rec search total plan = function
    | [] -> f total plan
    | shift :: later ->
      let attempt total nurse =
        match staff rules nurse plan shift with Some plan -> search total plan later | None -> total
      in
      List.fold_left attempt total nurses
  in
  search initial blank shifts

(* Gives the cap, the number of rosters under it and the cheapest. *)
let rec solve nurses cap =
  if cap > 4 then None
  else
    match first_roster nurses cap with
    | None -> solve nurses (cap + 1)
    | Some first ->
      let better (count, best) plan = (count + 1, if plan.cost < best.cost then plan else best) in
      let (count, best) = fold_rosters better (0, first) nurses cap in
      Some (cap, count, best)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let hire random number =
  let senior = number < 2 || random 3 = 0 in
  let leave = List.init (random 4) (fun _ -> 1 + random days) in
  let day_cost = (if senior then 30 else 20) + random 10 in
  { number; senior; leave; day_cost; night_cost = day_cost + random 25 }

let mix total n = (total * 31 + n) mod 1000000007

let run wards =
  let random = generator 1860 in
  let ward total _ =
    match solve (List.init 5 (hire random)) 2 with
    | None -> mix total 1
    | Some (cap, count, best) ->
      let add number worked total =
        List.fold_left (fun total s -> mix total (10 * number + s.day)) total worked
      in
      Duties.fold add best.duties (List.fold_left mix total [cap; count; best.cost])
  in
  List.fold_left ward 0 (List.init wards succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
