(* Indexes many documents by word, and answers queries by intersecting the sets. *)

module Words = Map.Make (String)
module Docs = Set.Make (Int)

let seed = ref 2024

let random n =
  seed := ((!seed * 1103515245) + 12345) land 0x3FFFFFFFFFF;
  (!seed lsr 12) mod n

let vocabulary = Array.init 20_000 (fun i -> Printf.sprintf "%c%x" (Char.chr (97 + (i mod 26))) (i * 2654435 mod 1000003))
let common_word () = vocabulary.(random (1 + random (1 + random 20_000)))
let document () = String.concat " " (List.init 40 (fun _ -> common_word ()))

let add_document (id, index) text =
  let add index word =
    let docs = try Words.find word index with Not_found -> Docs.empty in
    Words.add word (Docs.add id docs) index
  in
  (id + 1, List.fold_left add index (String.split_on_char ' ' text))

let query index words =
  match List.filter_map (fun w -> Words.find_opt w index) words with
  | [] -> Docs.empty
  | first :: rest -> List.fold_left Docs.inter first rest

let () =
  let n = int_of_string Sys.argv.(1) in
  let _, index = List.fold_left add_document (0, Words.empty) (List.init n (fun _ -> document ())) in
  let found = ref 0 in
  for _ = 1 to 2000 do
    found := !found + Docs.cardinal (query index (List.init 2 (fun _ -> common_word ())))
  done;
  Printf.printf "%d %d\n" (Words.cardinal index) !found
