(* A parser that peeks at and consumes tokens through effects, over a lexer run on demand. *)

open Effect
open Effect.Deep

type token = Number of int | Symbol of char | End
type _ Effect.t += Peek : token Effect.t | Advance : unit Effect.t

exception Unexpected of token

let accept c = perform Peek = Symbol c && (perform Advance; true)

let rec sum () =
  let rec more left = if accept '+' then more (left + product ()) else if accept '-' then more (left - product ()) else left in
  more (product ())

and product () =
  let left = atom () in
  if accept '*' then left * product () mod 10007 else left

and atom () =
  match perform Peek with
  | Number n -> perform Advance; n
  | _ when accept '(' ->
      let v = sum () in
      if accept ')' then v else raise (Unexpected (perform Peek))
  | token -> raise (Unexpected token)

let over text parser =
  let pos = ref 0 in
  let is_digit i = i < String.length text && text.[i] >= '0' && text.[i] <= '9' in
  let rec digits n = if is_digit !pos then (incr pos; digits ((n * 10) + Char.code text.[!pos - 1] - 48)) else n in
  let rec lex () =
    if !pos >= String.length text then End
    else if is_digit !pos then Number (digits 0)
    else (incr pos; match text.[!pos - 1] with ' ' -> lex () | c -> Symbol c)
  in
  let current = ref (lex ()) in
  match parser () with
  | v -> Ok v
  | exception Unexpected _ -> Error !pos
  | effect Peek, k -> continue k !current
  | effect Advance, k -> current := lex (); continue k ()

let rec formula k depth =
  if depth = 0 then if k mod 701 = 0 then "?" else string_of_int (k mod 1000)
  else Printf.sprintf "(%s %c %s)" (formula ((k * 3) + 1) (depth - 1)) "+-*".[k mod 3] (formula ((k * 5) + 2) (depth - 1))

let () =
  let texts = Array.init 64 (fun k -> formula k 6) and total = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    total := !total + Result.fold ~ok:abs ~error:Fun.id (over texts.(i mod 64) sum)
  done;
  Printf.printf "%d\n" !total
