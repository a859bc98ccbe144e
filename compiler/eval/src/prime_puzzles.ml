(* Number puzzles: a sieve of least factors, totients, amicable pairs and Collatz chains. *)

let least_factors n =
  let factor = Array.init (n + 1) Fun.id in
  let i = ref 2 in
  while !i * !i <= n do
    if factor.(!i) = !i then begin
      let j = ref (!i * !i) in
      while !j <= n do
        if factor.(!j) = !j then factor.(!j) <- !i;
        j := !j + !i
      done
    end;
    incr i
  done;
  factor

let rec factorise factor n =
  if n = 1 then []
  else
    let p = factor.(n) in
    match factorise factor (n / p) with (q, k) :: rest when q = p -> (p, k + 1) :: rest | rest -> (p, 1) :: rest

let rec pow b e = if e = 0 then 1 else b * pow b (e - 1)
let totient = List.fold_left (fun t (p, k) -> t * (p - 1) * pow p (k - 1)) 1
let divisor_sum = List.fold_left (fun s (p, k) -> s * ((pow p (k + 1) - 1) / (p - 1))) 1
let rec collatz n steps = if n = 1 then steps else collatz (if n mod 2 = 0 then n / 2 else (3 * n) + 1) (steps + 1)

let () =
  let n = int_of_string Sys.argv.(1) in
  let factor = least_factors n in
  let aliquot k = divisor_sum (factorise factor k) - k in
  let sum = ref 0 and amicable = ref 0 in
  for k = 2 to n do
    sum := !sum + totient (factorise factor k);
    let partner = aliquot k in
    if partner > k && partner <= n && aliquot partner = k then incr amicable;
    if factor.(k) = k then sum := !sum + collatz k 0
  done;
  Printf.printf "%d %d\n" !sum !amicable
