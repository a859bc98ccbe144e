(* The short paths of reading, rounding and writing numbers, at their edges. *)

let () =
  List.iter
    (fun text ->
      Printf.printf "%S %s %s %s\n" text
        (Option.fold ~none:"-" ~some:string_of_int (int_of_string_opt text))
        (Option.fold ~none:"-" ~some:Int64.to_string (Int64.of_string_opt text))
        (Option.fold ~none:"-" ~some:string_of_float (float_of_string_opt text)))
    [ ""; "-"; "+"; "0"; "-0"; "+7"; "007"; "1_0"; "_1"; "1 "; " 1"; "1:"; "/"; "--1"; "0x1F"; "0u12"; "-0u12"; "0b2";
      "999999999999999999"; "-99999999999999999"; "4611686018427387903"; "4611686018427387904"; "-4611686018427387904";
      "-4611686018427387905"; "9223372036854775807"; "9223372036854775808"; "-9223372036854775808";
      "0xFFFFFFFFFFFFFFFF"; "0x10000000000000000"; "0u18446744073709551615"; "0u18446744073709551616" ];
  List.iter
    (fun n -> Printf.printf "%d %u %x %X %o %#x %5d|%-5d|%05d %.3d %+d %08x\n" n n n n n n n n n n n n)
    [0; 1; -1; 7; 8; 15; 16; 255; -256; 123456789; max_int; min_int]

let () =
  List.iter
    (fun x ->
      List.iter
        (fun x -> Printf.printf "%h %h %h %h %h\n" (floor x) (ceil x) (Float.round x) (Float.trunc x) (copysign 2.0 x))
        [x; -.x])
    [ 0.0; 5e-324; 0.3; Float.pred 0.5; 0.5; 1.0; 1.5; 2.5; 2251799813685248.5; 4503599627370495.5; 4503599627370496.0;
      4503599627370497.0; 9.3e18; 1e300; infinity ];
  assert (List.for_all (fun f -> Float.is_nan (f nan)) [floor; ceil; Float.round; Float.trunc])

let () =
  let written x = Printf.sprintf "%.0f %.1f %.2f %f %.17f %.27f %.0e %.3e %.18e %g %.1g %.17g %F" x x x x x x x x x x x x x in
  List.iter
    (fun x -> print_endline (written x))
    [0.0; 0.5; 1.5; 2.5; 0.125; 0.375; 0.05; 9.5; 9.9996; 99999.95; 999999.5; 1e-5; 1e15; 1e19; 0.1; 123456.789];
  for power = -24 to 24 do
    let samples = List.init 12 (fun i -> written (float (1 + i * i * 909) /. 7.0 ** float (i land 1) *. 10.0 ** float power)) in
    print_endline (Digest.to_hex (Digest.string (String.concat " " samples)))
  done

let () =
  let scan text read = print_endline (try read text with Scanf.Scan_failure why | Failure why -> why | End_of_file -> "end") in
  List.iter
    (fun text -> scan text (fun text -> Scanf.sscanf text " %d %3d%s %[a-c]%s@;%n" (Printf.sprintf "%d %d %S %S %S %d")))
    ["1 2"; " \t\n-1_0   +2345x abcd;e"; "4611686018427387904 1"; "-4611686018427387904 0;"; "1 x"; ""; "12"];
  let next = ref 0 and text = "  123456   words here" in
  let source =
    Scanf.Scanning.from_function (fun () -> if !next = String.length text then raise End_of_file; incr next; text.[!next - 1])
  in
  Scanf.bscanf source " %4d%d %s" (Printf.printf "%d %d %s\n")

(* A square is a product only where `pow` would give the same. *)
let () =
  let two = float_of_string "2" in
  let check x = assert (Int64.bits_of_float (x ** 2.0) = Int64.bits_of_float (x ** two)) in
  List.iter check [0.0; -0.0; 5e-324; 1e-170; 1e170; infinity; sqrt 2.0; Float.pred (sqrt 2.0); 134217727.0];
  for i = 1 to 5000 do check (float i /. 7.0); check (-1e9 /. float i) done
