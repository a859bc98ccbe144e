open Effect
open Effect.Deep

type _ Effect.t += Ask : int -> int Effect.t
exception Boom of string

let twice () = perform (Ask 1) + perform (Ask 2)
let boom () = raise (Boom "boom")
let logging f = try f () with effect Shared.Log text, k -> print_endline ("OCaml has " ^ text); continue k ()
let say () = let value = Shared.Log "from OCaml" in perform value
let catch f = try f () with Shared.Oops n -> n | Not_found -> -1 | Invalid_argument _ -> -2
let table () = let table = Hashtbl.create 4 in Hashtbl.replace table 1 "one"; table
let order () = (print_string "a"; 1) + (print_string "b"; 2)
let nan_is_nan () = nan = nan
let counter = ref 0
let next () = incr counter; !counter
let compare_functions () = try string_of_int (compare succ pred) with Invalid_argument text -> text
let area = function Shared.Square { side } -> side * side | Dot -> 0
let nap seconds handle () = Shared.sleep seconds; handle
let () = at_exit (fun () -> print_endline "at exit")
