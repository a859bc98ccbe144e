(* Twin of intervals.eff, with the same handlers. A branch that cannot be taken is an exception. *)

open Effect
open Effect.Deep

type interval = { low : int; high : int }
type action = Pass | Assign of int * int | Add of int * int * int | Below of int * int | At_least of int * int
type point = { incoming : (int * action) list; loop_head : bool }

type _ Effect.t +=
  | Value : int -> interval list option Effect.t
  | Evaluated : unit Effect.t

exception Infeasible

let variables = 5
let limit = 1000000
let clamp n = Int.max (-limit) (Int.min limit n)
let infeasible () = raise_notrace Infeasible

let set variable range state =
  if range.low > range.high then infeasible ()
  else List.mapi (fun i old -> if i = variable then range else old) state

let apply action state =
  match action with
  | Pass -> state
  | Assign (x, n) -> set x { low = n; high = n } state
  | Add (x, y, n) ->
    let { low; high } = List.nth state y in
    set x { low = clamp (low + n); high = clamp (high + n) } state
  | Below (x, n) ->
    let range = List.nth state x in
    set x { range with high = Int.min range.high (n - 1) } state
  | At_least (x, n) ->
    let range = List.nth state x in
    set x { range with low = Int.max range.low n } state

let hull a b = { low = Int.min a.low b.low; high = Int.max a.high b.high }

let widen a b =
  { low = if b.low < a.low then -limit else a.low; high = if b.high > a.high then limit else a.high }

let combine merge a b =
  match (a, b) with
  | (None, other) | (other, None) -> other
  | (Some a, Some b) -> Some (List.map2 merge a b)

let equation point =
  let along (source, action) =
    match (match perform (Value source) with Some state -> apply action state | None -> infeasible ()) with
    | exception Infeasible -> None
    | state -> Some state
  in
  if point.incoming = [] then Some (List.init variables (fun _ -> { low = 0; high = 100 }))
  else List.fold_left (fun state edge -> combine hull state (along edge)) None point.incoming

let solve points goal =
  let size = Array.length points in
  let values = Array.make size None and readers = Array.make size [] in
  let stable = Array.make size false and active = Array.make size false in
  let rec unsettle x =
    let affected = readers.(x) in
    readers.(x) <- [];
    List.iter (fun y -> stable.(y) <- false; if not active.(y) then unsettle y) affected
  in
  let rec settle x =
    if not (stable.(x) || active.(x)) then begin
      stable.(x) <- true;
      active.(x) <- true;
      perform Evaluated;
      let found =
        try equation points.(x) with
        | effect Value y, k ->
          settle y;
          if not (List.mem x readers.(y)) then readers.(y) <- x :: readers.(y);
          continue k values.(y)
      in
      active.(x) <- false;
      let next = combine (if points.(x).loop_head then widen else hull) values.(x) found in
      if next <> values.(x) then (values.(x) <- next; unsettle x);
      settle x
    end
  in
  settle goal;
  values

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

(* The flow graph of a program of assignments, conditionals and counted loops, and its last point. *)
let program random =
  let table = Hashtbl.create 64 in
  let point incoming =
    let label = Hashtbl.length table in
    Hashtbl.replace table label { incoming; loop_head = false };
    label
  in
  let rec block depth count entry =
    if count = 0 then entry else block depth (count - 1) (statement depth entry)
  and statement depth entry =
    let x = random variables in
    let n = random 100 in
    let branch source test = let start = point [(source, test)] in block (depth + 1) (1 + random 4) start in
    match random (if depth < 3 then 7 else 4) with
    | 0 -> point [(entry, Assign (x, n))]
    | 1 | 2 | 3 -> point [(entry, Add (x, random variables, n / 10 - 4))]
    | 4 | 5 ->
      let yes = branch entry (Below (x, n)) in
      let no = branch entry (At_least (x, n)) in
      point [(yes, Pass); (no, Pass)]
    | _ ->
      let head = point [] in
      let last = branch head (Below (x, n)) in
      Hashtbl.replace table head
        { incoming = [(entry, Assign (x, 0)); (last, Add (x, x, 1))]; loop_head = true };
      point [(head, At_least (x, n))]
  in
  let last = block 0 12 (point []) in
  (Array.init (Hashtbl.length table) (Hashtbl.find table), last)

let mix total n = (total * 31 + n) mod 1000000007

let digest total = function
  | None -> mix total 1
  | Some state -> List.fold_left (fun total range -> mix total (range.high - range.low)) total state

let run programs =
  let random = generator 1977 and evaluations = ref 0 in
  let analyse total _ =
    let (points, last) = program random in
    Array.fold_left digest total (solve points last)
  in
  match List.fold_left analyse 0 (List.init programs succ) with
  | effect Evaluated, k -> incr evaluations; continue k ()
  | total -> mix total !evaluations

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
