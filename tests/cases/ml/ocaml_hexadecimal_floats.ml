(* Literals that need rounding: ties go to even, and below the least normal number they are rounded twice. *)
let () =
  List.iter (Printf.printf "%h\n")
    [ 0x1.00000000000008p0; 0x1.00000000000018p0; 0x1.000000000000080000001p0; 0x123456789ABCDEF01.8p-3;
      0x1p-1075; 0x1.0000000000000001p-1075; 0x3p-1075; 0x1.fffffffffffffp-1023; 0x0.0001p0; 0x0p9;
      0x1.00000000000017p-1023; 0x1p-1140; 0x1.0p-2147483648; 0x1p2147483648; 0x1.fffffffffffff8p1023 ]
