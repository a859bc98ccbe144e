open Effect.Deep
type _ Effect.t += Next : int Effect.t | Offer : int -> unit Effect.t | Swap : 'a * 'a -> 'a Effect.t
type stream = Done of int | More of int * (unit -> stream)
type point = { weight : float; tag : int; trail : int list }
exception Quit
exception Code of int * string
type exn += Wrapped of exn | Later of (unit -> int)
type ('a, 'b) slot = { mutable held : 'a; fixed : 'b; mutable uses : int; mutable load : float }
type ring = { mutable after : ring; mutable beside : ring option; place : int }
type tally = Idle | Busy of { mutable sofar : int; step : int }
type ('a, 'b) pair = Neither | Both of 'a * 'b
let ( lsl ) n count = n lsl (count land 31)
let ( lsr ) n count = n lsr (count land 31)
let ( asr ) n count = n asr (count land 31)
let int_of_float x = if abs_float x < 1e18 then int_of_float x else 0
let unsigned x = if x <> x then Int64.float_of_bits 0x7FF8_0000_0000_0000L else x
let id x = x
let print x = ignore x
let compose f g x = f (g x)
let odd n = n mod 2 = 1
let hd = List.hd
let tl = List.tl
let map = List.map
let iter = List.iter
let filter = List.filter
let length = List.length
let fold_left = List.fold_left
let fold_right = List.fold_right
let range low high = List.init (max 0 (high - low + 1)) (( + ) low)
let string_length = String.length
let sub = String.sub
let note n = print_int n; print_char ' '
let note_exactly x = Printf.printf "%.17g " (unsigned x)
let hide x = let box = [| x |] in box.(0)
let twice f x = f (f x)
let sum xs = fold_left (+) 0 xs
let next () = try Effect.perform Next with Effect.Unhandled _ -> 5
let offer n = try Effect.perform (Offer n) with Effect.Unhandled (Offer _) -> note n
let swap x y = try Effect.perform (Swap (x, y)) with Effect.Unhandled (Swap _) -> x
let rec drain total = function Done n -> total + n | More (x, k) -> drain (3 * total + x) (k ())
let rec dive n f = if n = 0 then f () else let kept = [n] in let below = dive (n - 1) f in below + sum kept
let sweep last x = let a = [| x; 1; 2; 3; 4; 5; 6; 7 |] in for i = 0 to last do a.(i) <- a.(i) + x + i done; a.(0) + a.(4) + a.(7)
let slot x y = { held = x; fixed = y; uses = 0; load = 0.5 }
let some_exn n = match n land 7 with 0 -> Quit | 1 -> Code (n, "c") | 2 -> Not_found | 3 -> Failure "f" | 4 -> Wrapped Quit | 5 -> Later (fun () -> n) | _ -> Division_by_zero
