(* Characters at the edges of their ranges, in each encoding. *)
open Uchar

let show decoded =
  Printf.printf "%X/%d/%b " (to_int (utf_decode_uchar decoded)) (utf_decode_length decoded) (utf_decode_is_valid decoded)

let encode code =
  let (bytes, buffer) = (Bytes.make 12 '\000', Buffer.create 1) in
  let sizes = [Bytes.set_utf_8_uchar bytes 0 code; Bytes.set_utf_16be_uchar bytes 4 code; Bytes.set_utf_16le_uchar bytes 8 code] in
  Buffer.add_utf_8_uchar buffer code;
  Printf.printf "%S %b " (Bytes.to_string bytes) (List.sort_uniq Int.compare sizes = List.sort_uniq Int.compare [utf_8_byte_length code; utf_16_byte_length code]);
  List.iter show [String.get_utf_8_uchar (Buffer.contents buffer) 0; Bytes.get_utf_16be_uchar bytes 4; Bytes.get_utf_16le_uchar bytes 8];
  print_newline ()

let decode text =
  List.iter show [String.get_utf_8_uchar text 0; String.get_utf_16be_uchar text 0; String.get_utf_16le_uchar text 0];
  Printf.printf "%b %b %b\n" (Bytes.is_valid_utf_8 (Bytes.of_string text)) (String.is_valid_utf_16be text) (String.is_valid_utf_16le text)

let () =
  List.iter encode [min; of_char '\xE9'; succ (of_int 0xD7FF); pred (of_int 0xE000); bom; rep; of_int 0x10000; max];
  List.iter decode ["a"; "\xD8\x00"; "\xD8\x00\xDC"; "\xD8\x00\x00\xDC"; "\xDC\x00\xD8\x00"; "\xED\xA0\x80"; "\xF0\x9F\x98"; "\xD8\x3D\xDE\x00"];
  List.iter show [utf_decode 2 bom; utf_decode_invalid 3];
  Printf.printf "%b %b %c %b %d %d\n" (is_valid 0xDFFF) (is_char bom) (to_char (of_int 65)) (equal min max) (compare min max) (hash rep);
  List.iter (fun f -> try ignore (f ()) with Invalid_argument text -> print_endline text)
    [(fun () -> of_int (-1)); (fun () -> of_char (to_char (of_int 0x100))); (fun () -> succ max)]
