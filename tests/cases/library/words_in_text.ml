(* Short strings are moved and compared as whole words, so each operation is tried at every small length and offset. *)

let attempt show f = print_endline (try show (f ()) with Invalid_argument text | Failure text -> "! " ^ text)
let summarise name texts = Printf.printf "%s %s\n" name (Digest.to_hex (Digest.string (String.concat "|" texts)))
let upto n f = List.concat (List.init (n + 1) f)
let source = String.init 70 (fun i -> Char.chr ((i * 37 + 200) land 255))
let piece start size = String.sub source start size

(* Equality and hashing would see any rubbish after the last byte. *)
let checked text =
  let twin = String.init (String.length text) (String.get text) in
  assert (text = twin && compare text twin = 0 && Hashtbl.hash text = Hashtbl.hash twin);
  text

let () =
  summarise "sub" (upto 9 (fun start -> upto 35 (fun size -> [checked (piece start size)])));
  summarise "^" (upto 18 (fun a -> upto 18 (fun b -> [checked (piece 0 a ^ piece 20 b)])));
  summarise "concat"
    (upto 17 (fun a -> upto 17 (fun b -> upto 2 (fun c ->
      [checked (String.concat (piece 40 c) [piece 0 a; piece 20 b; piece 5 (a land 3)])]))));
  summarise "buffer"
    (upto 33 (fun a ->
      let buffer = Buffer.create a in
      upto 18 (fun b -> Buffer.add_string buffer (piece a b); [checked (Buffer.contents buffer)])));
  summarise "make" (List.map (fun size -> checked (String.make size 'x')) [0; 1; 7; 8; 9; 743; 744; 751; 752; 753; 5000]);
  summarise "capitalize" (upto 18 (fun size -> [checked (String.capitalize_ascii (String.make size 'q'))]));
  summarise "digest" (upto 130 (fun size -> [Digest.string (String.make size 'a'); Digest.substring source 3 (size / 2)]));
  let spoil text at = String.mapi (fun i c -> if i = at then '\000' else c) text in
  summarise "order"
    (upto 18 (fun size -> upto size (fun at ->
      let a = piece 0 size in
      let b = spoil a at in
      List.map string_of_int [compare a b; compare b a; compare a (a ^ "\000"); compare b (piece 0 at)])));
  summarise "ends"
    (upto 20 (fun size -> upto size (fun at ->
      let text = piece 0 20 in
      List.map string_of_bool
        [ String.starts_with ~prefix:(spoil (piece 0 size) at) text;
          String.ends_with ~suffix:(spoil (piece (20 - size) size) at) text;
          String.starts_with ~prefix:text (piece 0 size) ])));
  summarise "index"
    (upto 20 (fun start -> List.map (fun c ->
      Option.fold ~none:"-" ~some:string_of_int (String.index_from_opt (piece 0 20) start c))
      [source.[0]; source.[9]; source.[19]; '\000']))

let () =
  let text = piece 0 11 in
  let bytes = Bytes.of_string text in
  List.iter
    (fun at ->
      attempt Fun.id (fun () ->
        Printf.sprintf "%d %d %d %d" (String.get_uint16_le text at) (String.get_uint16_be text at)
          (Bytes.get_int16_le bytes at) (Bytes.get_int16_be bytes at));
      attempt Fun.id (fun () -> Printf.sprintf "%ld %ld" (String.get_int32_le text at) (Bytes.get_int32_be bytes at));
      attempt Fun.id (fun () -> Printf.sprintf "%Ld %Ld" (Bytes.get_int64_le bytes at) (String.get_int64_be text at));
      List.iter
        (fun set -> attempt String.escaped (fun () -> let b = Bytes.make 11 '.' in set b; Bytes.unsafe_to_string b))
        [ (fun b -> Bytes.set_int8 b at (-2)); (fun b -> Bytes.set_int16_le b at 0x12345);
          (fun b -> Bytes.set_int16_be b at (-3)); (fun b -> Bytes.set_int32_le b at (-77l));
          (fun b -> Bytes.set_int32_be b at 0x81828384l); (fun b -> Bytes.set_int64_le b at 0x7FF0000000000001L);
          (fun b -> Bytes.set_int64_be b at (-5L)) ])
    [-1; 0; 3; 4; 7; 8; 9; 10; max_int; min_int];
  let buffer = Buffer.create 1 in
  for i = -3 to 3 do
    Buffer.add_int8 buffer (i * 100); Buffer.add_int16_le buffer (i * 30001); Buffer.add_uint16_be buffer (i * 30001);
    Buffer.add_int32_le buffer (Int32.of_int (i * 999999937)); Buffer.add_int32_be buffer (Int32.of_int (i * 999999937));
    Buffer.add_int64_le buffer (Int64.of_int (i lsl 59 + 5)); Buffer.add_int64_be buffer (Int64.of_int (i lsl 59 + 5))
  done;
  summarise "integers" [Buffer.contents buffer; Bytes.to_string (Buffer.to_bytes buffer)];
  List.iter
    (fun code ->
      let letter = Uchar.of_int code and bytes = Bytes.make 4 '.' in
      Buffer.clear buffer;
      Buffer.add_utf_8_uchar buffer letter; Buffer.add_utf_16le_uchar buffer letter; Buffer.add_utf_16be_uchar buffer letter;
      let size = Bytes.set_utf_8_uchar bytes 1 letter in
      let back = Uchar.utf_decode_uchar (String.get_utf_8_uchar (Buffer.contents buffer) 0) in
      Printf.printf "%S %d %S %x\n" (Buffer.contents buffer) size (Bytes.to_string bytes) (Uchar.to_int back))
    [0; 0x7F; 0x80; 0x7FF; 0x800; 0xFFFF; 0x10000; 0x10FFFF]
