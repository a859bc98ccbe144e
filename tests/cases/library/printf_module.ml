open Printf
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let () = List.iter (fun n -> printf "[%d|%5i|%-5d|%05d|%+d|% d|%.3d|%u|%x|%#X|%#o|%#d|%*d|%*d]\n" n n n n n n n n n n n n 4 n (-4) n) [0; 42; -7; 1234567; min_int]; print_newline ()
let () = List.iter (fun x -> printf "[%f|%.0f|%8.2f|%-8.2f|%08.2f|%+e|%.2E|%g|%G|%F|%.*f]\n" x x x x x x x x x x 1 x) [0.; -0.; 1.5; -2.675; 1e-7; 1e20]; print_newline ()
let () = printf "[%f|%e|%F|%F|%5F]" infinity neg_infinity infinity neg_infinity 3.; print_newline ()
let () = printf "[%s|%5s|%-5s|%S|%8S|%c|%C|%b|%6B|%%|%@|%,%!]" "a" "b" "c" "q\"\n" "" 'x' '\n' true false; print_newline ()
let () = printf "%a and %t" (fun channel n -> fprintf channel "<%d>" n) 1 (fun channel -> output_string channel "t"); print_newline ()
let () = print_string (sprintf "%a%t" (fun () n -> string_of_int n) 2 (fun () -> "u")); eprintf "%s" ""; ifprintf stdout "%d %s" 1 "unseen"; ikfprintf (fun _ -> print_string "k") stdout "%d" 1; print_newline ()
let () = (let later = printf "nothing until %d and %d" 1 in print_string "first "; later 2); kfprintf (fun channel -> output_char channel '.') stdout "%d" 3; print_newline ()
let () = (let b = Buffer.create 1 in bprintf b "%d%a" 1 Buffer.add_string "x"; kbprintf (fun b -> print_string (Buffer.contents b)) b "%c" 'y'); print_newline ()
let fail format = ksprintf failwith format
let pair = format_of_string "%d," ^^ "%s"
let () = fails (fun () -> fail "code %d" 5); printf pair 1 "b"; print_string (string_of_format pair); printf (if true then "%d" else "%x") 255; print_newline ()
