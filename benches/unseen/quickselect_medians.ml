(* Shuffles samples at random, and finds their quantiles with random pivots. *)

let swap a i j =
  let t = a.(i) in
  a.(i) <- a.(j);
  a.(j) <- t

let partition cmp a lo hi =
  let pivot = a.(hi) and store = ref lo in
  for i = lo to hi - 1 do
    if cmp a.(i) pivot < 0 then (swap a i !store; incr store)
  done;
  swap a !store hi;
  !store

let select rng cmp a k =
  let rec go lo hi =
    swap a (lo + Random.State.int rng (hi - lo + 1)) hi;
    let p = partition cmp a lo hi in
    if p = k then a.(k) else if p < k then go (p + 1) hi else go lo (p - 1)
  in
  go 0 (Array.length a - 1)

let shuffle a =
  for i = Array.length a - 1 downto 1 do swap a i (Random.int (i + 1)) done

let () =
  Random.init 1;
  let rng = Random.State.make [| 2; 3 |] and total = ref 0. in
  for round = 1 to int_of_string Sys.argv.(1) do
    let latencies = Array.init 3001 (fun i -> float (((i * i) + round) mod 100_003) /. 8.) in
    let sizes = Array.init 3001 (fun i -> i * (round + 7) mod 65_537) in
    shuffle latencies;
    shuffle sizes;
    List.iter
      (fun k -> total := !total +. select rng Float.compare latencies k +. float (select rng Int.compare sizes k))
      [ 1500; 2700; 2970 ]
  done;
  Printf.printf "%.3f\n" !total
