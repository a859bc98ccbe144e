(* A first-year exercise: averages, letter grades and rankings, all with plain lists. *)

let rec sum l = match l with [] -> 0 | h :: t -> h + sum t
let rec range a b = if a > b then [] else a :: range (a + 1) b
let average l = float_of_int (sum l) /. float_of_int (List.length l)

let rec remove_first x l =
  match l with [] -> [] | h :: t -> if h = x then t else h :: remove_first x t

let drop_lowest l = remove_first (List.fold_left min 100 l) l

let letter avg =
  if avg >= 80.0 then "A" else if avg >= 72.0 then "B" else if avg >= 65.0 then "C" else "F"

let rec quicksort l =
  match l with
  | [] -> []
  | pivot :: rest ->
      let better = List.filter (fun x -> x > pivot) rest in
      let worse = List.filter (fun x -> x <= pivot) rest in
      quicksort better @ [ pivot ] @ quicksort worse

let rec tally key counts =
  match counts with
  | [] -> [ (key, 1) ]
  | (k, c) :: rest -> if k = key then (k, c + 1) :: rest else (k, c) :: tally key rest

let marks year student = List.map (fun test -> 40 + (((student * student * test) + (year * test * test) + student) mod 61)) (range 1 12)

let report year =
  let averages = List.map (fun s -> (average (drop_lowest (marks year s)), s)) (range 1 120) in
  let ranking = quicksort averages in
  let counts = List.fold_left (fun counts (avg, _) -> tally (letter avg) counts) [] ranking in
  snd (List.hd ranking) + (try List.assoc "B" counts with Not_found -> 0) + snd (List.nth ranking 60)

let () = print_endline (string_of_int (sum (List.map report (range 1 (int_of_string Sys.argv.(1))))))
