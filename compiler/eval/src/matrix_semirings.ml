(* One functor for matrix powers, used for counting walks, shortest paths and reachability. *)

module type SEMIRING = sig
  type t
  val zero : t
  val add : t -> t -> t
  val mul : t -> t -> t
end

module Matrix (S : SEMIRING) = struct
  let init n f = Array.init n (fun i -> Array.init n (f i))

  let mul a b =
    let n = Array.length a in
    init n (fun i j ->
        let sum = ref S.zero in
        for k = 0 to n - 1 do sum := S.add !sum (S.mul a.(i).(k) b.(k).(j)) done;
        !sum)

  let rec pow a n = if n = 1 then a else if n mod 2 = 0 then pow (mul a a) (n / 2) else mul a (pow a (n - 1))
end

module Walks = Matrix (struct
  type t = int
  let zero = 0
  let add a b = (a + b) mod 998244353
  let mul a b = a * b mod 998244353
end)

module Routes = Matrix (struct
  type t = float
  let zero = infinity
  let add = Float.min
  let mul = Float.add
end)

module Reach = Matrix (struct
  type t = bool
  let zero = false
  let add = ( || )
  let mul = ( && )
end)

let () =
  let sum = ref 0 in
  for g = 1 to int_of_string Sys.argv.(1) do
    let edge i j = ((i * 13) + (j * j * 7) + g) mod 5 = 0 in
    let walks = Walks.(pow (init 24 (fun i j -> Bool.to_int (edge i j))) 37) in
    let routes = Routes.(pow (init 24 (fun i j -> if edge i j then 1. else float (5 + ((i + j) mod 9)))) 24) in
    let reach = Reach.(pow (init 24 edge) 6) in
    sum := !sum + walks.(g mod 24).(3) + truncate routes.(1).(g mod 24) + Bool.to_int reach.(2).(g mod 24)
  done;
  Printf.printf "%d\n" !sum
