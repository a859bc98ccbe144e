(* Builds a Huffman code for each text, encodes the text as a list of bits, and decodes it. *)

module Chars = Map.Make (Char)

type tree = Symbol of char | Fork of tree * tree

let frequencies text =
  String.fold_left (fun m c -> Chars.update c (function None -> Some 1 | Some n -> Some (n + 1)) m) Chars.empty text

let by_weight (a, _) (b, _) = Int.compare a b

let rec combine = function
  | [] -> invalid_arg "combine"
  | [ (_, tree) ] -> tree
  | (w1, t1) :: (w2, t2) :: rest -> combine (List.merge by_weight [ (w1 + w2, Fork (t1, t2)) ] rest)

let build text =
  frequencies text |> Chars.bindings |> List.map (fun (c, n) -> (n, Symbol c)) |> List.stable_sort by_weight |> combine

let rec codes path table = function
  | Symbol c -> Chars.add c (List.rev path) table
  | Fork (l, r) -> codes (true :: path) (codes (false :: path) table l) r

let encode tree text =
  let table = codes [] Chars.empty tree in
  List.concat_map (fun c -> Chars.find c table) (List.of_seq (String.to_seq text))

let decode tree bits =
  let out = Buffer.create 100 in
  let rec walk node bits =
    match (node, bits) with
    | Symbol c, _ -> Buffer.add_char out c; walk tree bits
    | Fork _, [] -> Buffer.contents out
    | Fork (l, r), bit :: rest -> walk (if bit then r else l) rest
  in
  walk tree bits

let sample = "Pack my box with five dozen liquor jugs, and then send the rest of the order on to the next address."

let () =
  let bits = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let text = String.init 4000 (fun j -> sample.[((j * j / 7) + (i * j)) mod String.length sample]) in
    let tree = build text in
    let encoded = encode tree text in
    if decode tree encoded <> text then failwith "round trip";
    bits := !bits + List.length encoded
  done;
  Printf.printf "%d\n" !bits
