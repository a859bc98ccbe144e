(* Twin of versions.eff. A choice is resumed many times there, so this is a plain backtracking search. The
   registry and the budget are the same effects, and the dice are a closure. *)

open Effect
open Effect.Deep

type requirement = { package : int; lowest : int; highest : int }
type release = { version : int; needs : requirement list }
type answer = Solved of (int * int) list | Unsatisfiable | Gave_up

type _ Effect.t +=
  | Releases : int -> release list Effect.t
  | Spend : unit Effect.t

exception Exhausted

let allows requirement version = requirement.lowest <= version && version <= requirement.highest

let resolve wanted =
  let rec satisfy chosen = function
    | [] -> Solved chosen
    | requirement :: others ->
      match List.assoc_opt requirement.package chosen with
      | Some version -> if allows requirement version then satisfy chosen others else Unsatisfiable
      | None ->
        let suitable release = allows requirement release.version in
        let rec try_each = function
          | [] -> Unsatisfiable
          | release :: older ->
            perform Spend;
            match satisfy ((requirement.package, release.version) :: chosen) (release.needs @ others) with
            | Unsatisfiable -> try_each older
            | answer -> answer
        in
        try_each (List.filter suitable (perform (Releases requirement.package)))
  in
  satisfy [] wanted

(* Gives the answer, and how many tries were left. *)
let limited tries body =
  let left = ref tries in
  match body () with
  | answer -> (answer, !left)
  | exception Exhausted -> (Gave_up, 0)
  | effect Spend, k -> if !left = 0 then discontinue k Exhausted else (decr left; continue k ())

let serve (catalogue : release list array) body =
  try body () with
  | effect Releases package, k -> continue k catalogue.(package)

let packages = 30
let newest = 6

let seeded seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

(* A package needs only later ones, and its newer releases tend to need newer versions of them. *)
let publish roll package =
  let later = packages - 1 - package in
  let uses = List.init (Int.min later (1 + roll 3)) (fun _ -> package + 1 + roll later) in
  let release version =
    let need package =
      let lowest = Int.max 1 (version - roll 4) in
      { package; lowest; highest = lowest + 1 + roll 3 }
    in
    { version; needs = List.map need uses }
  in
  List.init newest (fun age -> release (newest - age))

let project roll =
  List.init (2 + roll 3) (fun _ ->
    let package = roll (packages / 2) in
    { package; lowest = 1 + roll 3; highest = newest })

let mix total n = (total * 31 + n) mod 1000000007

let digest total = function
  | Solved chosen ->
    List.fold_left (fun total (package, version) -> mix total (package * 10 + version)) total chosen
  | Unsatisfiable -> mix total 1
  | Gave_up -> mix total 2

let run registries =
  let roll = seeded 1995 in
  let install total _ =
    let wanted = project roll in
    let (answer, left) = limited 2000 (fun () -> resolve wanted) in
    mix (digest total answer) left
  in
  let survey total _ =
    serve (Array.init packages (publish roll)) (fun () -> List.fold_left install total (List.init 10 succ))
  in
  List.fold_left survey 0 (List.init registries succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
