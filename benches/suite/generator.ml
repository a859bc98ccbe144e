(* Twin of generator.eff: a deep handler whose continuations escape in a stream. *)

open Effect
open Effect.Deep

type tree = Tip | Fork of tree * int * tree
type stream = Dry | Item of int * (unit, stream) continuation
type _ Effect.t += Yield : int -> unit Effect.t

let rec grow height = if height = 0 then Tip else let half = grow (height - 1) in Fork (half, height, half)

let rec drain total = function
  | Dry -> total
  | Item (label, more) -> drain (total + label) (continue more ())

let rec walk = function
  | Tip -> ()
  | Fork (left, label, right) -> walk left; perform (Yield label); walk right

let run height =
  drain 0 (match walk (grow height) with () -> Dry | effect Yield label, resume -> Item (label, resume))

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
