(* Finds the longest repeat in strands of DNA, with a suffix array built by doubling. *)

let suffix_array s =
  let n = String.length s in
  let order = Array.init n (fun i -> i) and rank = Array.init n (fun i -> Char.code s.[i]) in
  let rec refine k =
    let second i = if i + k < n then rank.(i + k) else -1 in
    let cmp i j = if rank.(i) <> rank.(j) then rank.(i) - rank.(j) else second i - second j in
    Array.stable_sort cmp order;
    let fresh = Array.make n 0 in
    for i = 1 to n - 1 do
      fresh.(order.(i)) <- (fresh.(order.(i - 1)) + if cmp order.(i - 1) order.(i) < 0 then 1 else 0)
    done;
    Array.blit fresh 0 rank 0 n;
    if rank.(order.(n - 1)) < n - 1 then refine (2 * k)
  in
  refine 1;
  order

let common s i j =
  let rec go k = if max i j + k < String.length s && s.[i + k] = s.[j + k] then go (k + 1) else k in
  go 0

let strand seed =
  let r = ref seed in
  String.init 5000 (fun _ -> r := !r * 16807 mod 2147483647; "ACGT".[!r / 64 mod 4])

let () =
  let total = ref 0 in
  for seed = 1 to int_of_string Sys.argv.(1) do
    let s = strand seed in
    let order = suffix_array s and longest = ref 0 in
    Array.iteri (fun k i -> if k > 0 then longest := max !longest (common s order.(k - 1) i)) order;
    total := !total + !longest + order.(2500)
  done;
  Printf.printf "%d\n" !total
