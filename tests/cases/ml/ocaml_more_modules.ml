let attempt body = try body () with Sys_error text | Invalid_argument text -> print_endline text

let () =
  Sys.mkdir "d" 0o755;
  Out_channel.with_open_gen [Open_wronly; Open_creat; Open_excl] 0o600 "d/a" (fun out ->
    output_string out "0123456789"; seek_out out 2; output_string out "ab"; Printf.printf "%d %d\n" (pos_out out) (out_channel_length out));
  attempt (fun () -> ignore (open_out_gen [Open_wronly; Open_creat; Open_excl] 0o600 "d/a"));
  attempt (fun () -> ignore (open_out_gen [Open_wronly] 0o600 "d/absent"));
  Out_channel.with_open_gen [Open_wronly] 0 "d/a" (fun out -> output_string out "X");
  Sys.rename "d/a" "d/b";
  let file = open_in "d/b" in
  let first = input_char file in
  let size = in_channel_length file in
  let second = input_char file in
  seek_in file 8;
  Printf.printf "%c %d %c %s\n" first size second (really_input_string file 2);
  Printf.printf "%d %s %b\n%!" (pos_in file) (Sys.readdir "d").(0) (Sys.is_directory "d");
  attempt (fun () -> Sys.rmdir "d");
  let path = Filename.temp_file ~temp_dir:"d" "t" ".txt" in
  flush stdout;
  print_int (Sys.command (Filename.quote_command "echo" ~stdout:path ["it's"] ^ "; exit 4"));
  print_endline (Digest.to_hex (Digest.file path))

let () =
  let buffer = Buffer.create 8 in
  List.iter (fun code -> Buffer.add_utf_8_uchar buffer (Uchar.of_int code)) [0x41; 0xE9; 0x20AC; 0x1F600];
  let text = Buffer.contents buffer ^ "\xE2\x82" in
  let rec decode at =
    if at < String.length text then begin
      let found = String.get_utf_8_uchar text at in
      Printf.printf "%X " (Uchar.to_int (Uchar.utf_decode_uchar found));
      decode (at + Uchar.utf_decode_length found)
    end
  in
  decode 0;
  Printf.printf "%b %h %h %h\n" (String.is_valid_utf_8 text) 1.5 (-0.1) (Float.succ 0.);
  let z = Complex.(div (mul i { re = 3.; im = 4. }) { re = 1.; im = 2. }) in
  Printf.printf "%g %g\n" z.re z.im;
  let numbers = Dynarray.init 3 Fun.id in
  for n = 3 to 20 do Dynarray.add_last numbers n done;
  Dynarray.truncate numbers 12;
  print_int (Dynarray.pop_last numbers);
  print_int (Dynarray.fold_left ( + ) 0 (Dynarray.filter (fun n -> n > 4) numbers));
  attempt (fun () -> ignore (Dynarray.get numbers 11))

module Ints = Set.Make (Int)

let () =
  let set = Ints.of_list (List.init 50 (fun n -> n * 37 mod 101)) in
  List.iter (fun same -> print_string (string_of_bool (same == set))) [Ints.add 37 set; Ints.remove 1000 set; Ints.map Fun.id set]
