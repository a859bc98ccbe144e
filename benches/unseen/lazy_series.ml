(* Power series as lazy streams: products, integrals and the exponential, modulo a prime. *)

type stream = Cons of int * stream Lazy.t

let p = 1_000_003
let rec power a n = if n = 0 then 1 else let h = power (a * a mod p) (n / 2) in if n land 1 = 1 then a * h mod p else h
let divide a b = a * power b (p - 2) mod p

let rec tabulate f i = Cons (f i, lazy (tabulate f (i + 1)))
let rec map f (Cons (x, xs)) = Cons (f x, Lazy.map (map f) xs)
let rec add (Cons (x, xs)) (Cons (y, ys)) = Cons ((x + y) mod p, lazy (add (Lazy.force xs) (Lazy.force ys)))

let rec multiply (Cons (x, xs)) (Cons (y, ys) as g) =
  Cons (x * y mod p, lazy (add (map (fun c -> c * x mod p) (Lazy.force ys)) (multiply (Lazy.force xs) g)))

let integral constant f =
  let rec from i (Cons (x, xs)) = Cons (divide x i, lazy (from (i + 1) (Lazy.force xs))) in
  Cons (constant, lazy (from 1 (Lazy.force f)))

let exponential slope =
  let rec e = lazy (integral 1 (lazy (multiply slope (Lazy.force e)))) in
  Lazy.force e

let rec nth (Cons (x, (lazy rest))) n = if n = 0 then x else nth rest (n - 1)

let () =
  let sum = ref 0 in
  for k = 1 to int_of_string Sys.argv.(1) do
    sum := (!sum + nth (exponential (tabulate (fun i -> ((i * i) + k) mod p) 0)) 120) mod p
  done;
  Printf.printf "%d\n" !sum
