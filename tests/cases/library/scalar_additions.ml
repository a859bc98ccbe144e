open Printf
let ints xs = printf "[%s] " (String.concat ";" (List.map string_of_int xs))
let int n = printf "%d " n
let bool b = printf "%b " b
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let floats xs = List.iter (printf "%g ") xs
let () = Int.(ints [zero; one; minus_one; max_int; min_int; neg 1; add 1 2; sub 1 2; mul 2 3; div 7 2; rem 7 2; succ 1; pred 1; abs (-1); logand 6 3; logor 6 3; logxor 6 3; lognot 6]); print_newline ()
let () = Int.(ints [shift_left 1 4; shift_right (-8) 1; shift_right_logical (-8) 60; compare 1 2; min 1 2; max 1 2; of_float 2.5]; bool (equal (hash 3) (Hashtbl.hash 3)); floats [to_float 2]; print_string (to_string 4)); print_newline ()
let () = Bool.(bool (not true); bool (equal true true); ints [compare false true; to_int true]; floats [to_float true]; print_string (to_string (hash true = Hashtbl.hash true))); print_newline ()
let () = Float.(floats [zero; one; minus_one; infinity; neg_infinity; neg 2.; add 1. 2.; sub 1. 2.; mul 2. 3.; div 1. 4.; acos 0.; asin 1.; atan 1.; expm1 1.; log1p 1.]); print_newline ()
let () = Float.(bool (sign_bit (-0.)); bool (equal nan nan); int (compare nan 0.); bool (hash 1. = Hashtbl.hash 1.); floats [ldexp 3. 4; fst (frexp 10.); fst (modf (-2.25))]; bool (classify_float 1. = FP_normal)); print_newline ()
let () = floats [float 3; abs_float (-1.); mod_float 7. 2.; floor 1.5; ceil 1.5; atan2 1. 1.; hypot 3. 4.; log10 100.; sinh 1.; cosh 1.; tanh 1.; copysign 1. (-2.); max_float; min_float; epsilon_float]; print_newline ()
let () = List.iter (fun x -> let (m, e) = frexp x in printf "%g %d %b " m e (ldexp m e = x)) [0.; -8.; 5e-324; max_float]; floats [ldexp 1. 5000; ldexp 3. (-1075); snd (modf 2.75)]; print_newline ()
let () = List.iter (fun x -> print_string (match classify_float x with FP_normal -> "n" | FP_subnormal -> "s" | FP_zero -> "z" | FP_infinite -> "i" | FP_nan -> "?")) [1.; 1e-310; -0.; infinity; nan]; print_newline ()
let () = ints [truncate 2.9; int_of_char 'a'; int_of_string "0u12"]; print_char (char_of_int 98); print_string (string_of_bool (bool_of_string "true")); bool (bool_of_string_opt "x" = None); fails (fun () -> char_of_int 256); fails (fun () -> bool_of_string ""); print_newline ()
let () = floats (List.map float_of_string [" 1.5"; "0x1.8p1"; "1_0"]); ints [Sys.word_size; Sys.int_size]; bool (Sys.max_array_length > 1 lsl 40 && Sys.max_string_length > 1 lsl 40); print_newline ()
