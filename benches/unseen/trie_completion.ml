(* Completes prefixes from a large persistent trie of words with their counts. *)

module Children = Map.Make (Char)

type trie = { count : int; children : trie Children.t }

let empty = { count = 0; children = Children.empty }

let add trie word =
  let rec go i t =
    if i = String.length word then { t with count = t.count + 1 }
    else
      let child = Option.value (Children.find_opt word.[i] t.children) ~default:empty in
      { t with children = Children.add word.[i] (go (i + 1) child) t.children }
  in
  go 0 trie

let descend trie prefix =
  String.fold_left (fun t c -> Option.bind t (fun t -> Children.find_opt c t.children)) (Some trie) prefix

let rec words prefix t () =
  let below = Seq.flat_map (fun (c, child) -> words (prefix ^ String.make 1 c) child) (Children.to_seq t.children) in
  if t.count > 0 then Seq.Cons ((prefix, t.count), below) else below ()

let complete trie prefix =
  match descend trie prefix with None -> [] | Some t -> List.of_seq (Seq.take 5 (words prefix t))

let word k =
  let h = k * 2654435761 mod 4294967291 in
  String.init (4 + (h mod 6)) (fun i -> "eariotnslcudpmhg".[(h lsr (3 * i)) land if i mod 2 = 0 then 15 else 7])

let () =
  let n = int_of_string Sys.argv.(1) in
  let trie = Seq.fold_left add empty (Seq.init n word) and score = ref 0 in
  for k = 1 to n / 2 do
    List.iter (fun (w, count) -> score := !score + String.length w + count) (complete trie (String.sub (word (3 * k)) 0 4))
  done;
  Printf.printf "%d\n" !score
