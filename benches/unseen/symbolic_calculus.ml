(* Differentiates formulas several times, simplifies them, and evaluates the results. *)

type expr = Num of float | X | Add of expr * expr | Mul of expr * expr | Pow of expr * int | Sin of expr | Cos of expr

let rec derive = function
  | Num _ -> Num 0.
  | X -> Num 1.
  | Add (a, b) -> Add (derive a, derive b)
  | Mul (a, b) -> Add (Mul (derive a, b), Mul (a, derive b))
  | Pow (a, n) -> Mul (Mul (Num (float n), Pow (a, n - 1)), derive a)
  | Sin a -> Mul (Cos a, derive a)
  | Cos a -> Mul (Mul (Num (-1.), Sin a), derive a)

let rec simplify = function
  | Add (a, b) -> (
      match (simplify a, simplify b) with
      | Num x, Num y -> Num (x +. y)
      | Num 0., e | e, Num 0. -> e
      | a, b when a = b -> Mul (Num 2., a)
      | a, b -> Add (a, b))
  | Mul (a, b) -> (
      match (simplify a, simplify b) with
      | Num x, Num y -> Num (x *. y)
      | Num 0., _ | _, Num 0. -> Num 0.
      | Num 1., e | e, Num 1. -> e
      | Num x, Mul (Num y, e) -> Mul (Num (x *. y), e)
      | e, (Num _ as k) -> Mul (k, e)
      | a, b -> Mul (a, b))
  | Pow (_, 0) -> Num 1.
  | Pow (a, 1) -> simplify a
  | Pow (a, n) -> Pow (simplify a, n)
  | Sin a -> Sin (simplify a)
  | Cos a -> Cos (simplify a)
  | (Num _ | X) as e -> e

let rec eval x = function
  | Num k -> k
  | X -> x
  | Add (a, b) -> eval x a +. eval x b
  | Mul (a, b) -> eval x a *. eval x b
  | Pow (a, n) -> Float.pow (eval x a) (float n)
  | Sin a -> sin (eval x a)
  | Cos a -> cos (eval x a)

let () =
  let sum = ref 0. in
  for i = 1 to int_of_string Sys.argv.(1) do
    let f = ref (Mul (Sin (Add (Pow (X, 2), Num (float (i mod 10)))), Pow (Add (X, Cos X), 2 + (i mod 3)))) in
    for _ = 1 to 5 do f := simplify (derive !f) done;
    sum := !sum +. eval (float (i mod 100) /. 100.) !f
  done;
  Printf.printf "%.2f\n" !sum
