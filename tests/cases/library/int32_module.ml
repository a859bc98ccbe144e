open Printf
let int n = printf "%d " n
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
open Int32
let show n = printf "%s " (to_string n)
let edges = [zero; one; minus_one; max_int; min_int; 7l; -1000l; 0x1234_5678l; pred max_int; succ min_int]
let each f = List.iter f edges; print_newline ()
let () = each (fun a -> List.iter show [neg a; abs a; lognot a; shift_left a 13; shift_right a 29; shift_right_logical a 1; of_int (to_int a)]; some (unsigned_to_int a))
let digest f = int (List.fold_left (fun t a -> List.fold_left (fun t b -> (t * 31 + to_int (rem (try f a b with Division_by_zero -> 5l) 65521l)) mod 1000003) t edges) 0 edges)
let () = List.iter digest [add; sub; mul; div; rem; unsigned_div; unsigned_rem; logand; logor; logxor; min; max; (fun a b -> of_int (compare a b)); (fun a b -> of_int (unsigned_compare a b))]; print_newline ()
let () = each (fun a -> printf "%ld %lu %lx %#lo %.1f %b " a a a a (to_float a) (equal a (of_string (to_string a)) && hash a = Hashtbl.hash a))
let () = List.iter (fun text -> match of_string_opt text with Some n -> show n | None -> printf "none ") ["-0x1"; "0xFFFFFFFF"; "0u4294967295"; "2147483648"; "-2147483648"; "9223372036854775808"; "0xFFFFFFFFFFFFFFFF"; "1_0"; ""; "0b2"]; print_newline ()
let () = show (of_float (-2.9)); show (of_float 1e9); fails (fun () -> of_string "x"); print_string (match 7l with 0l -> "zero" | 7l -> "seven" | _ -> "other"); print_newline ()
