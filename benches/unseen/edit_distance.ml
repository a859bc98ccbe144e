(* Suggests spellings by Levenshtein distance. *)

let minimum a b c = min a (min b c)

let distance s t =
  let m = String.length s and n = String.length t in
  let d = Array.make_matrix (m + 1) (n + 1) 0 in
  for i = 0 to m do d.(i).(0) <- i done;
  for j = 0 to n do d.(0).(j) <- j done;
  for i = 1 to m do
    for j = 1 to n do
      let cost = if s.[i - 1] = t.[j - 1] then 0 else 1 in
      d.(i).(j) <- minimum (d.(i - 1).(j) + 1) (d.(i).(j - 1) + 1) (d.(i - 1).(j - 1) + cost)
    done
  done;
  d.(m).(n)

let syllables = [| "con"; "ter"; "a"; "ment"; "re"; "pli"; "ous"; "de"; "ing"; "stra"; "ly" |]
let rec word k = if k = 0 then "" else syllables.(k mod 11) ^ word (k / 11)
let dictionary = List.init 400 (fun i -> word (100 + (i * 29)))

let suggest typo =
  List.fold_left
    (fun (best, closest) w ->
      let d = distance typo w in
      if d < best then (d, w) else (best, closest))
    (max_int, "") dictionary

let () =
  let score = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let typo = String.mapi (fun j c -> if (i + j) mod 6 = 0 then 'e' else c) (word (200 + (i * 17 mod 14000))) in
    let d, w = suggest typo in
    score := !score + (100 * d) + String.length w
  done;
  Printf.printf "%d\n" !score
