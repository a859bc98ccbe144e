open Printf
let int n = printf "%d " n
let bool b = printf "%b " b
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let out = open_out "channels.txt"
let () = output_string out "one\n"; output_char out 't'; output_byte out 119; output_substring out "xo\n" 1 2; flush out
let () = output_bytes out (Bytes.of_string "thr"); output out (Bytes.of_string "eee") 0 2; close_out out; close_out_noerr out
let file = open_in "channels.txt"
let () = print_string (input_line file); print_char (input_char file); int (input_byte file); print_string (really_input_string file 2); print_newline ()
let () = (let b = Bytes.make 4 '.' in int (input file b 1 2); print_bytes b); bool (In_channel.really_input_string file 9 = None); fails (fun () -> input_line file); close_in file; close_in_noerr file; print_newline ()
let () = close_out (open_out_bin "channels.txt"); fails (fun () -> input_char (open_in_bin "channels.txt")); Sys.remove "channels.txt"; fails (fun () -> open_in "channels.txt"); print_newline ()
let () = int (read_int ()); some (read_int_opt ()); printf "%g " (read_float ()); print_string (input_line stdin); fails read_line; bool (stdout == stderr); print_newline ()
let () = prerr_char 'a'; prerr_int 1; prerr_float 2.; prerr_newline ()
