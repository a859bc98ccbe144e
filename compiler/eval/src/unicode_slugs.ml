(* Makes slugs from titles in several scripts, and measures how wide the titles print. *)

let fold_utf_8 f init s =
  let rec go acc i =
    if i >= String.length s then acc
    else
      let d = String.get_utf_8_uchar s i in
      go (f acc (Uchar.utf_decode_uchar d)) (i + Uchar.utf_decode_length d)
  in
  go init 0

let width u = match Uchar.to_int u with c when c >= 0x300 && c < 0x370 -> 0 | c when c >= 0x2E80 -> 2 | _ -> 1
let plain = [ (0xE9, "e"); (0xE8, "e"); (0xFC, "ue"); (0xDF, "ss"); (0xF1, "n"); (0xE5, "aa") ]

let slug title =
  let b = Buffer.create 32 in
  let add after_gap u =
    let gap = Uchar.is_char u && String.contains " ,.!?:-" (Uchar.to_char u) in
    if not gap then begin
      if after_gap && Buffer.length b > 0 then Buffer.add_char b '-';
      match List.assoc_opt (Uchar.to_int u) plain with
      | Some letters -> Buffer.add_string b letters
      | None when Uchar.to_int u < 128 -> Buffer.add_char b (Char.lowercase_ascii (Uchar.to_char u))
      | None -> Buffer.add_utf_8_uchar b u
    end;
    gap
  in
  ignore (fold_utf_8 add false title);
  Buffer.contents b

let pieces = [| "Café"; "Grüße,"; "mañana!"; "東京"; "Привет"; "The"; "Guide:"; "på"; "Crème"; "weather"; "🙂" |]

let () =
  let total = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let title = String.concat " " (List.init (3 + (i mod 5)) (fun j -> pieces.(((i / 3) + (j * i)) mod 11))) in
    total := !total + String.length (slug title) + fold_utf_8 (fun w u -> w + width u) 0 title
  done;
  Printf.printf "%d\n" !total
