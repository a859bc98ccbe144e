(* What a functor's body means is settled where it is written. *)
let show = Printf.printf "%s: %b\n"

(* A record type that is declared later, or is out of scope, is not chosen. *)
type first = { x : int; y : int }
module Hidden = struct type t = { y : int; x : int } end
type only_x = { x : int }
module Records (X : sig end) = struct
  let () = show "record" ({ x = 1; y = 2 } < { x = 2; y = 1 })
end
type later = { y : int; x : int }
module R = Records (struct end)

(* A parameter's function is a plain one, even if the argument's is a primitive. *)
module Piping (X : sig val ( |> ) : 'a -> ('a -> 'b) -> 'b end) = struct
  open X
  let add a = print_string "add "; fun b -> a + b
  let _ = (print_string "left "; 1) |> add (print_string "right "; 2)
  let () = print_newline ()
end
module P = Piping (Stdlib)

(* A type's argument decides a constructor or a format, even if the argument ignores it. *)
type up = Low | High
module type TAGS = sig
  type 'a tag
  val up : up tag
  val text : (int -> unit, out_channel, unit) format tag
  val at : 'a tag -> 'a -> 'a
end
module Untagged = struct type 'a tag = unit let up = () let text = () let at () x = x end
type down = High | Low
module Phantom (X : TAGS) = struct
  let () = show "constructor" (X.at X.up Low < X.at X.up High)
  let format = X.at X.text "format: %d\n"
  let () = Printf.printf format 3
  include X
end
module Plain = Phantom (Untagged)
let () = show "outside" ([ Plain.up; Plain.text ] = [ (); () ])

(* So it does in a functor that is applied after the one around it. *)
module Outer (X : TAGS) = struct
  let tag = X.up
  module Inner (Y : sig val own : up X.tag end) = struct
    let () = show "inner" (X.at tag Low < X.at Y.own High)
  end
end
module Half = Outer (Untagged)
let () = Half.tag
module Whole = Half.Inner (struct let own = () end)

(* And in what a parameter, or another functor, gives. *)
module Same (X : TAGS) = struct include X end
module Higher (Make : functor (_ : sig end) -> TAGS) = struct
  module X = Make (struct end)
  module Y = Same (X)
  let () = show "higher" (X.at X.up Low < X.at X.up High && Y.at Y.up Low < X.at Y.up High)
end
module H = Higher (functor (_ : sig end) -> Untagged)

(* A call has all its arguments, even if its result turns out to be a function. *)
module Calls (X : sig type r type t = { f : a:int -> int -> r } val v : t end) = struct
  let result = X.v.X.f 10 3
  type same = X.t = { f : a:int -> int -> X.r }
end
module Subtracting = struct
  type r = int -> int
  type t = { f : a:int -> int -> r }
  let v = { f = (fun ~a b c -> a - b - c) }
end
module C = Calls (Subtracting)
let () = show "labels" (C.result 1 = 6 && Subtracting.v.C.f ~a:1 1 1 = -1)

(* A constructor has one argument, and a record has no floats, whatever the type turns out to be. *)
module Shapes (X : sig type t val v : t end) = struct
  exception E of X.t
  type u = C of X.t | D of u
  type r = { a : X.t; b : X.t }
  let rec d = D c and c = C v and v = X.v
  let () = Printf.printf "hashes: %d %d\n" (Hashtbl.hash d) (Hashtbl.hash { a = X.v; b = X.v })
  let is_opaque = String.ends_with ~suffix:"(_)" (Printexc.to_string (E X.v))
end
module Pairs = Shapes (struct type t = int * int let v = (1, 2) end)
module Floats = Shapes (struct type t = float let v = 1.5 end)
let () = show "exception" Pairs.is_opaque

(* The `compare` of a set calls the program's, which may assign. *)
type cell = { mutable v : int option }
let cell = { v = Some 1 }
module S = Set.Make (struct type t = int let compare a b = cell.v <- None; compare a b end)
let one, two = (S.singleton 1, S.singleton 2)
let () =
  show "guard"
    (match cell with { v = None } -> false | _ when S.compare one two > 0 -> false | { v = Some _ } -> true)
