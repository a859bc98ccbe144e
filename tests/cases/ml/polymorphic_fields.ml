(* A field can hold a value at every type. *)
module type MAPPER = sig
  type 'a t
  type mapper = { map : 'a 'b. ('a -> 'b) -> 'a t -> 'b t; mutable empty : 'a. 'a t }
  val own : mapper
  val one : 'a -> 'a t
  val size : 'a t -> int
end

module Lists : MAPPER = struct
  type 'a t = 'a list
  type mapper = { map : 'a 'b. ('a -> 'b) -> 'a t -> 'b t; mutable empty : 'a. 'a t }
  let own = { map = List.map; empty = [] }
  let one x = [x]
  let size = List.length
end

module Use (M : MAPPER) = struct
  let sizes { M.map; empty } = M.size (map string_of_int (M.one 1)) + M.size (map fst empty)
  let loud = { M.own with M.map = fun f all -> print_string "!"; M.own.M.map f all }
end

module U = Use (Lists)

type 'r prompt = { escape : 'a. 'r -> 'a }
type church = { fold : 'a. ('a -> 'a) -> 'a -> 'a }
type tree = Leaf | Node of { visit : 'a. 'a -> 'a * int; rest : tree }

let with_escape (type r) body =
  let exception Escape of r in
  try body { escape = fun r -> raise (Escape r) } with Escape r -> r

let rec church n = if n = 0 then { fold = fun _ x -> x } else let less = church (n - 1) in { fold = fun (type a) f (x : a) -> f (less.fold f x) }
let rec total = function Leaf -> 0 | Node { visit; rest } -> snd (visit "a") + snd (visit 1.5) + total rest
let unused = { escape = fun _ -> assert false }
let two = church 2
let fold = two.fold

let () =
  let { Lists.empty; _ } = Lists.own in
  U.loud.empty <- empty;
  Printf.printf "%d %d\n" (U.sizes Lists.own) (U.sizes U.loud);
  print_endline (with_escape (fun p -> string_of_int (1 + p.escape "out")) ^ string_of_int (with_escape (fun p -> p.escape 1 ^ "" |> String.length)));
  Printf.printf "%d %s %d\n" ((church 3).fold succ 0) (fold (( ^ ) "a") "") (fold pred 0);
  print_int (total (Node { visit = (fun x -> x, 2); rest = Node { visit = (fun x -> x, 5); rest = Leaf } }));
  ignore (unused : int prompt); ignore (unused : string prompt);
  try ignore (church 0 = church 0) with Invalid_argument s -> print_endline s
