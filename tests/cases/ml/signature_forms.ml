(* Models, substitutions, abstract signatures and paths through applications. *)
module Counter = struct
  type t = { mutable count : int }
  type step = Up | Down of int
  exception Negative of int
  module Limits = struct type bound = int let top : bound = 9 end
  let make () = { count = 0 }
  let apply counter = function
    | Up -> counter.count <- counter.count + 1
    | Down n -> if n > counter.count then raise (Negative n) else counter.count <- counter.count - n
  let first = function [] -> None | x :: _ -> Some x
end

module type COUNTER = module type of Counter

module Doubling : COUNTER = struct
  type t = { mutable count : int }
  type step = Up | Down of int
  exception Negative of int
  module Limits = struct type bound = int let top = 18 let hidden = () end
  let make () = { count = 10 }
  let apply counter step = counter.count <- (match step with Up -> counter.count * 2 | Down n -> raise (Negative n))
  let first list = Counter.first (List.rev list)
end

module Run (C : COUNTER) = struct
  let () =
    let counter = C.make () in
    (try List.iter (C.apply counter) [Up; Up; Down 1; Down 5] with C.Negative n -> Printf.printf "%d! " n);
    Printf.printf "%d %d %s\n" counter.count C.Limits.top (Option.get (C.first ["a"; "b"]))
end
module _ = Run (Counter)
module _ = Run (Doubling)

module More : sig
  include module type of struct include List end
  val sum : int t -> int
end = struct
  include List
  let sum = fold_left ( + ) 0
end
module Text : module type of String with type t := string = String
let () = Printf.printf "%d %d\n" More.(sum (rev [1; 2])) (Text.length "four")

module type ITEM = sig type t val show : t -> string end
module type box = sig
  module Item : ITEM
  module type Extra
  type both := Item.t * Item.t
  module Same := Item
  module type Own := sig val label : string end
  val pair : both
  val one : Same.t
  include Own
end
module Number = struct type t = int let show = string_of_int end
module Box : box with module Item := Number and module type Extra = ITEM = struct
  module type Extra = ITEM
  let pair = (1, 2) let one = 3 let label = "box"
end
module Again : Box.Extra with type t = int = Number
let () = print_endline (Box.label ^ Again.show (fst Box.pair + Box.one))

module Bag (Item : ITEM) : sig
  type t
  type shape = Flat | Nested of t
  exception Full
  module type S = sig val bag : t end
  module Inner : sig type u val wrap : t -> u val show : u -> string end
  val empty : t
  val add : Item.t -> t -> t
end = struct
  type t = Item.t list
  type shape = Flat | Nested of t
  exception Full
  module type S = sig val bag : t end
  module Inner = struct type u = U of t let wrap t = U t let show (U t) = String.concat "," (List.map Item.show t) end
  let () = print_endline "applied"
  let empty = [] let add = List.cons
end

type early = Bag(Number).t
module A = Bag (Number)
module Alias = Number
module B = Bag (Alias)
module Outer (X : ITEM) = struct module Own = Bag (X) let single x : Bag(X).t = Own.add x Own.empty end
module C = Outer (Number)
module Held : Bag(Number).S = struct let bag : early = B.add 1 (A.add 2 (C.single 3)) end
let shown (u : Bag(Number).Inner.u) = A.Inner.show u
let () = match A.Nested Held.bag with B.Nested bag -> print_endline (shown (B.Inner.wrap bag)) | Flat -> ()
let () = try raise A.Full with B.Full -> print_endline "shared" | A.Full -> print_endline "its own"

module Pairs (X : ITEM) (Y : ITEM) = struct type t = Pair of X.t * Y.t let show (Pair (x, y)) = X.show x ^ Y.show y end
module P = Pairs (Number) (Number)
module Q = Pairs (Number) (Number)
let () = print_endline (P.show (Q.Pair (4, 5)))
let () = let module R = Pairs (Number) (Number) in print_endline (R.show (P.Pair (6, 7)))

module type MAKER = (X : ITEM) -> () -> sig open Bag(X) val nothing : t end
module Make : MAKER = functor (X : ITEM) () -> struct module Own = Bag (X) let nothing = Own.empty end
module Made = Make (Number) ()
let words : int Map.Make(String).t = let module M = Map.Make (String) in M.singleton "a" 1
let () = print_endline (shown (A.Inner.wrap (A.add 8 Made.nothing)))
