(* Twin of inference.eff: fresh variables and the substitution are effects, and an error is an exception. *)

open Effect
open Effect.Deep

module Scope = Map.Make (String)
module Bindings = Map.Make (Int)

type term =
  | Number of int
  | Name of string
  | Lambda of string * term
  | Apply of term * term
  | Let of string * term * term
  | If of term * term * term

type ty = Var of int | Int | Bool | Sequence of ty | Pair of ty * ty | Arrow of ty * ty
type scheme = Forall of int list * ty
type problem = Unbound of string | Mismatch of ty * ty | Circular of int

type _ Effect.t +=
  | Fresh : int Effect.t
  | Lookup : int -> ty option Effect.t
  | Bind : int * ty -> unit Effect.t

exception Type_error of problem

let fresh () = Var (perform Fresh)
let error problem = raise_notrace (Type_error problem)

let rec head ty =
  match ty with
  | Var v -> (match perform (Lookup v) with Some bound -> head bound | None -> ty)
  | _ -> ty

let map_parts f = function
  | Sequence a -> Sequence (f a)
  | Pair (a, b) -> Pair (f a, f b)
  | Arrow (a, b) -> Arrow (f a, f b)
  | ty -> ty

let rec resolve ty = map_parts resolve (head ty)

let rec variables found ty =
  match head ty with
  | Var v -> if List.memq v found then found else v :: found
  | Int | Bool -> found
  | Sequence a -> variables found a
  | Pair (a, b) | Arrow (a, b) -> variables (variables found a) b

let rec unify a b =
  match (head a, head b) with
  | (Int, Int) | (Bool, Bool) -> ()
  | (Var v, Var w) when v = w -> ()
  | (Var v, ty) | (ty, Var v) ->
    if List.memq v (variables [] ty) then error (Circular v) else perform (Bind (v, ty))
  | (Sequence a, Sequence b) -> unify a b
  | (Pair (a, b), Pair (c, d)) | (Arrow (a, b), Arrow (c, d)) -> unify a c; unify b d
  | (a, b) -> error (Mismatch (a, b))

let instantiate (Forall (quantified, ty)) =
  let renaming = List.map (fun v -> (v, fresh ())) quantified in
  let rec copy = function
    | Var v -> (match List.assq_opt v renaming with Some renamed -> renamed | None -> Var v)
    | ty -> map_parts copy ty
  in
  copy ty

(* Only the types of the enclosing functions' parameters can hold variables that are free in the scope. *)
let generalise parameters ty =
  let fixed = List.fold_left variables [] parameters in
  Forall (List.filter (fun v -> not (List.memq v fixed)) (variables [] ty), resolve ty)

let rec infer scope parameters = function
  | Number _ -> Int
  | Name x ->
    (match Scope.find_opt x scope with Some scheme -> instantiate scheme | None -> error (Unbound x))
  | Lambda (x, body) ->
    let parameter = fresh () in
    Arrow (parameter, infer (Scope.add x (Forall ([], parameter)) scope) (parameter :: parameters) body)
  | Apply (f, argument) ->
    let callee = infer scope parameters f in
    let given = infer scope parameters argument in
    let result = fresh () in
    unify callee (Arrow (given, result));
    result
  | Let (x, bound, body) ->
    let scheme = generalise parameters (infer scope parameters bound) in
    infer (Scope.add x scheme scope) parameters body
  | If (condition, yes, no) ->
    unify (infer scope parameters condition) Bool;
    let result = infer scope parameters yes in
    unify result (infer scope parameters no);
    result

let fresh_names body =
  let next = ref 0 in
  match body () with
  | result -> (result, !next)
  | effect Fresh, k -> let v = !next in incr next; continue k v

let substitution body =
  let bindings = ref Bindings.empty in
  try body () with
  | effect Lookup v, k -> continue k (Bindings.find_opt v !bindings)
  | effect Bind (v, ty), k -> bindings := Bindings.add v ty !bindings; continue k ()

let primitives =
  let a = Var (-1) and b = Var (-2) in
  List.fold_left (fun scope (name, ty) -> Scope.add name (Forall ([-1; -2], ty)) scope) Scope.empty [
    ("add", Arrow (Int, Arrow (Int, Int)));
    ("equal", Arrow (a, Arrow (a, Bool)));
    ("pair", Arrow (a, Arrow (b, Pair (a, b))));
    ("fst", Arrow (Pair (a, b), a));
    ("nil", Sequence a);
    ("cons", Arrow (a, Arrow (Sequence a, Sequence a)));
    ("map", Arrow (Arrow (a, b), Arrow (Sequence a, Sequence b)));
    ("fold", Arrow (Arrow (b, Arrow (a, b)), Arrow (b, Arrow (Sequence a, b))))
  ]

(* Gives the type or the error, and the number of variables that were made. *)
let type_of program =
  fresh_names @@ fun () ->
  substitution @@ fun () ->
  try Ok (resolve (infer primitives [] program)) with Type_error problem -> Error problem

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let call name arguments = List.fold_left (fun f argument -> Apply (f, argument)) (Name name) arguments
let defined index = "f" ^ string_of_int index

(* A term that has the type of x, but for a rare mistake. It may call the functions defined so far. *)
let rec body random known depth =
  if depth = 0 then
    match random 1500 with 0 -> Name "z" | 1 -> call "cons" [Name "x"; Name "x"] | _ -> Name "x"
  else
    let a = body random known (depth - 1) in
    let part () = body random known (random depth) in
    match random 6 with
    | 0 -> If (call "equal" [part (); Name "x"], a, Name "x")
    | 1 -> call "fst" [call "pair" [a; call "add" [Number depth; Number (random 100)]]]
    | 2 -> Let ("twice", Lambda ("y", call "pair" [Name "y"; a]), call "fst" [call "twice" [part ()]])
    | 3 ->
      let items = call "map" [Lambda ("x", part ()); call "cons" [Number depth; Name "nil"]] in
      call "fold" [Lambda ("x", Lambda ("item", a)); Name "x"; items]
    | _ -> if known = 0 then a else call (defined (random known)) [a]

let program random =
  let count = 10 + random 20 in
  let rec definitions index =
    if index = count then call "pair" [call "map" [Name (defined (count - 1))]; call "f0" [Number 1]]
    else
      let definition = Lambda ("x", body random index 4) in
      Let (defined index, definition, definitions (index + 1))
  in
  definitions 0

let mix total n = (total * 31 + n) mod 1000000007

let rec digest total = function
  | Var v -> mix total v
  | Int -> mix total 1
  | Bool -> mix total 2
  | Sequence a -> digest (mix total 3) a
  | Pair (a, b) -> digest (digest (mix total 4) a) b
  | Arrow (a, b) -> digest (digest (mix total 5) a) b

let run checks =
  let random = generator 1978 in
  let programs = Array.init 60 (fun _ -> program random) in
  let examine total turn =
    let (outcome, made) = type_of programs.((turn - 1) mod Array.length programs) in
    let total = mix total made in
    match outcome with
    | Ok ty -> digest total ty
    | Error (Unbound name) -> mix total (String.length name)
    | Error (Mismatch (a, b)) -> digest (digest total a) b
    | Error (Circular v) -> mix total v
  in
  List.fold_left examine 0 (List.init checks succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
