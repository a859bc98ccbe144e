(* Twin of tracks.eff. A handler value is a function that runs a body, and its state is in a ref. *)

open Effect
open Effect.Deep

type fix = { time : float; x : float; y : float; height : float }
type summary = { fixes : int; travelled : float; climbed : float; fastest : float }
type traveller = { pace : float; filters : ((unit -> unit) -> unit) list }
type _ Effect.t += Fix : fix -> unit Effect.t | Uniform : float Effect.t

let report fix = perform (Fix fix)
let noise spread = spread *. (2.0 *. perform Uniform -. 1.0)
let distance a b = let dx = a.x -. b.x and dy = a.y -. b.y in sqrt (dx *. dx +. dy *. dy)
let speed a b = distance a b /. (b.time -. a.time)

let blend weight a b =
  let between p q = p +. weight *. (q -. p) in
  { time = between a.time b.time; x = between a.x b.x; y = between a.y b.y;
    height = between a.height b.height }

(* Passes on the first fix, and each that the test accepts after the last one passed. *)
let keep test body =
  let passed = ref None in
  try body () with
  | effect Fix fix, k ->
    (match !passed with Some last when not (test last fix) -> () | _ -> report fix; passed := Some fix);
    continue k ()

let plausible limit = keep (fun last fix -> speed last fix <= limit)
let spaced gap = keep (fun last fix -> distance last fix >= gap)

let smooth weight body =
  let average = ref None in
  try body () with
  | effect Fix fix, k ->
    let next =
      match !average with None -> fix | Some old -> { (blend weight old fix) with time = fix.time }
    in
    report next;
    average := Some next;
    continue k ()

(* Fills each gap of more than the period with fixes on a straight line. *)
let bridge period body =
  let rec fill last fix =
    let gap = fix.time -. last.time in
    if gap > 1.5 *. period then (let next = blend (period /. gap) last fix in report next; fill next fix)
  in
  let last = ref None in
  try body () with
  | effect Fix fix, k ->
    Option.iter (fun last -> fill last fix) !last;
    report fix;
    last := Some fix;
    continue k ()

(* Replaces each group of so many fixes, and what is left at the end, by its centre. *)
let pool size body =
  let group = ref None in
  match body () with
  | () -> (match !group with Some (_, centre) -> report centre | None -> ())
  | effect Fix fix, k ->
    let (count, centre) =
      match !group with
      | None -> (1, fix)
      | Some (count, centre) -> (count + 1, blend (1.0 /. float_of_int (count + 1)) centre fix)
    in
    if count = size then (report centre; group := None) else group := Some (count, centre);
    continue k ()

let calibrate offset body =
  try body () with
  | effect Fix fix, k -> report { fix with height = fix.height -. offset }; continue k ()

let larger (a : float) b = if a >= b then a else b

let extend trip last fix =
  { fixes = trip.fixes + 1;
    travelled = trip.travelled +. distance last fix;
    climbed = trip.climbed +. larger 0.0 (fix.height -. last.height);
    fastest = larger trip.fastest (speed last fix) }

let measure body =
  let last = ref None and trip = ref { fixes = 1; travelled = 0.0; climbed = 0.0; fastest = 0.0 } in
  match body () with
  | () -> !trip
  | effect Fix fix, k ->
    (match !last with None -> () | Some last -> trip := extend !trip last fix);
    last := Some fix;
    continue k ()

let seeded seed body =
  let state = ref seed in
  try body () with
  | effect Uniform, k ->
    let s = !state in
    state := s * 48271 mod 2147483647;
    continue k (float_of_int s /. 2147483647.0)

(* One fix a second, but some are lost and some are far out. *)
let receiver pace seconds () =
  let rec move left at east north =
    if left > 0 then begin
      let luck = perform Uniform in
      let error = noise (if luck > 0.97 then 300.0 else 2.0) in
      if luck > 0.1 then report { at with x = at.x +. error; y = at.y -. 0.5 *. error };
      let turn = noise 0.1 in
      let next =
        { time = at.time +. 1.0; x = at.x +. pace *. east; y = at.y +. pace *. north;
          height = at.height +. 4.0 *. turn }
      in
      let scale = 1.0 /. sqrt (1.0 +. turn *. turn) in
      move (left - 1) next (scale *. (east -. turn *. north)) (scale *. (north +. turn *. east))
    end
  in
  move seconds { time = 0.0; x = 0.0; y = 0.0; height = 250.0 } 1.0 0.0

let travellers = [|
  { pace = 1.4; filters = [plausible 8.0; smooth 0.3; pool 4; spaced 5.0] };
  { pace = 3.5; filters = [calibrate 47.0; plausible 12.0; bridge 1.0; smooth 0.5] };
  { pace = 8.0; filters = [plausible 25.0; bridge 1.0; smooth 0.6; calibrate 47.0; spaced 12.0] };
  { pace = 25.0; filters = [plausible 60.0; bridge 0.5; pool 3] }|]

let through filters source = List.fold_left (fun inner filter () -> filter inner) source filters
let mix total n = (total * 31 + n) mod 1000000007

let trip total =
  let { pace; filters } = travellers.(int_of_float (4.0 *. perform Uniform)) in
  let seconds = 600 + int_of_float (noise 300.0) in
  let { fixes; travelled; climbed; fastest } = measure (through filters (receiver pace seconds)) in
  List.fold_left (fun total x -> mix total (int_of_float (10.0 *. x))) (mix total fixes)
    [travelled; climbed; fastest]

let run trips = seeded 1575420 (fun () -> List.fold_left (fun total _ -> trip total) 0 (List.init trips succ))

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
