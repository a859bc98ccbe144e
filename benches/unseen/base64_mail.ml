(* Encodes attachments in Base64 with line breaks, and decodes them again. *)

let alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

let encode data =
  let out = Buffer.create 64 and n = String.length data in
  let byte i = if i < n then Char.code data.[i] else 0 in
  for group = 0 to ((n + 2) / 3) - 1 do
    let i = group * 3 in
    let bits = (byte i lsl 16) lor (byte (i + 1) lsl 8) lor byte (i + 2) in
    for k = 0 to 3 do
      Buffer.add_char out (if i + k > n then '=' else alphabet.[(bits lsr (18 - (6 * k))) land 63])
    done;
    if group mod 19 = 18 then Buffer.add_string out "\r\n"
  done;
  Buffer.contents out

let decode text =
  let out = Bytes.create (String.length text) in
  let length = ref 0 and bits = ref 0 and held = ref 0 in
  let push six =
    bits := ((!bits lsl 6) lor six) land 0xFFFF;
    held := !held + 6;
    if !held >= 8 then begin
      held := !held - 8;
      Bytes.set out !length (Char.chr ((!bits lsr !held) land 255));
      incr length
    end
  in
  String.iter
    (function
      | 'A' .. 'Z' as c -> push (Char.code c - 65)
      | 'a' .. 'z' as c -> push (Char.code c - 71)
      | '0' .. '9' as c -> push (Char.code c + 4)
      | '+' -> push 62
      | '/' -> push 63
      | _ -> ())
    text;
  Bytes.sub_string out 0 !length

let () =
  let sum = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let data = String.init (3000 + (i mod 500)) (fun j -> Char.chr (((j * j) + (i * j) + !sum) land 255)) in
    let text = encode data in
    assert (decode text = data);
    sum := !sum + String.length text + Char.code text.[i mod 1000]
  done;
  print_endline (string_of_int !sum)
