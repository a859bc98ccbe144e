(* IEEE 754 says what becomes of a NaN's bits when it is copied or its sign is changed. *)
let show x =
  Printf.printf "%Lx %b %f %+e %5g %h %F %s %g " (Int64.bits_of_float x) (Float.sign_bit x) x x x x x (string_of_float x)
    (copysign 1. x);
  print_float x;
  print_endline (Format.asprintf " %a %lx" Format.pp_print_float x (Int32.bits_of_float x))

let () =
  let marked = Int64.float_of_bits (Int64.of_string "0xFFF8123400000042") in
  List.iter show [nan; -.nan; marked; Float.abs marked; [| marked |].(0); Float.copy_sign nan (-1.); float_of_string "-nan"];
  show (Float.max 1. marked);
  show (Float.min marked 1.);
  List.iter
    (fun x -> Printf.printf "%lx %h\n" (Int32.bits_of_float x) (Int32.float_of_bits (Int32.bits_of_float x)))
    [0.; -0.; 1.; 0.1; 1e-40; 7e-46; 7.1e-46; 0x1.000001p0; 0x1.000003p0; 0x1.fffffe8p127; 0x1.ffffffp127; -1e300; 0x1.ffffffp-127];
  Printf.printf "%g\n" (ldexp 1. (1 lsl 32 + 3))
