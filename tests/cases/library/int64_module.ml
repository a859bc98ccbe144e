open Printf
let int n = printf "%d " n
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
open Int64
let show n = printf "%s " (to_string n)
let edges = [zero; one; minus_one; max_int; min_int; 7L; -1000L; 0x1234_5678L; pred max_int; succ min_int; 0x4000_0000_0000_0001L; 0xFFFF_FFFFL; -0x1_0000_0000L]
let each f = List.iter f edges; print_newline ()
let () = each (fun a -> List.iter show [neg a; abs a; lognot a; shift_left a 13; shift_right a 29; shift_right_logical a 1; of_int (to_int a)]; some (unsigned_to_int a))
let digest f = int (List.fold_left (fun t a -> List.fold_left (fun t b -> (t * 31 + to_int (rem (try f a b with Division_by_zero -> 5L) 65521L)) mod 1000003) t edges) 0 edges)
let () = List.iter digest [add; sub; mul; div; rem; unsigned_div; unsigned_rem; logand; logor; logxor; min; max; (fun a b -> of_int (compare a b)); (fun a b -> of_int (unsigned_compare a b))]; print_newline ()
let () = each (fun a -> printf "%Ld %Lu %Lx %#Lo %.1f %b " a a a a (to_float a) (equal a (of_string (to_string a)) && hash a = Hashtbl.hash a))
let () = List.iter (fun text -> match of_string_opt text with Some n -> show n | None -> printf "none ") ["-0x1"; "0xFFFFFFFF"; "0u4294967295"; "2147483648"; "-2147483648"; "9223372036854775808"; "0xFFFFFFFFFFFFFFFF"; "1_0"; ""; "0b2"]; print_newline ()
let () = show (of_float (-2.9)); show (of_float 1e9); fails (fun () -> of_string "x"); print_string (match 7L with 0L -> "zero" | 7L -> "seven" | _ -> "other"); print_newline ()
let () = show (bits_of_float (-1.5)); printf "%g " (float_of_bits 0x4008000000000000L); show (of_int32 (-3l)); printf "%ld " (to_int32 0x1_8000_0000L); show (shift_left 3L 62); show (shift_right_logical (-1L) 40); show (of_float (-1e18)); print_newline ()
