let () =
  let out = open_out_bin "numbers.bin" in
  set_binary_mode_out out true;
  List.iter (output_binary_int out) [ ~+1; -2; 0x7FFF_FFFF ];
  Out_channel.output_byte out 300;
  Out_channel.output_substring out "--tail--" 2 4;
  Out_channel.close_noerr out;
  let file = open_in_bin "numbers.bin" and bytes = Bytes.make 6 '.' in
  for _ = 1 to 3 do Printf.printf "%d " (input_binary_int file) done;
  Option.iter print_int (In_channel.input_byte file);
  really_input file bytes 1 4;
  Printf.printf " %s %d %d\n" (Bytes.to_string bytes) (Bytes.index_from bytes 1 '.') (Bytes.rindex_from bytes 4 '.');
  (try ignore (input_binary_int file) with End_of_file -> print_endline "end");
  In_channel.close_noerr file;
  Sys.remove "numbers.bin";
  print_endline (Buffer.contents (Buffer.of_seq (String.to_seq "seq")));
  Printf.printf "%b\n" (List.for_all (fun n -> n >= 0L && n < 5L) (List.init 50 (fun _ -> Random.int64 5L)))
