let attempt body =
  try body () with
  | Scanf.Scan_failure text -> print_endline text
  | End_of_file -> print_endline "end"

let () =
  Scanf.scanf " %d %s@\n" (Printf.printf "%d %S\n");
  (try while true do Scanf.scanf " %f" (Printf.printf "%g ") done with End_of_file -> print_newline ());
  Scanf.sscanf "-12 0x1F 17 ff 1_000" "%d %i %o %x %d" (Printf.printf "%d %d %d %d %d\n");
  Scanf.sscanf "20261224" "%4d%2d%2d%!" (Printf.printf "%d-%d-%d\n");
  Scanf.sscanf "key = va lue; rest" "%[a-z] = %[^;]; %_c%s%n" (Printf.printf "%s/%s/%s/%d\n");
  Scanf.sscanf {|"a\tb\065" 'x' true 100%|} "%S %C %B %Ld%%" (Printf.printf "%S %C %B %Ld\n");
  Scanf.sscanf "a:b" "%s@:%0c%s" (Printf.printf "%s %c %s\n");
  attempt (fun () -> Scanf.sscanf "x" "%d" print_int);
  attempt (fun () -> Scanf.sscanf "1;2" "%d,%d" (fun _ _ -> ()));
  attempt (fun () -> Scanf.sscanf "1" "%d %d" (fun _ _ -> ()));
  attempt (fun () -> Scanf.sscanf "1 more" "%d%!" print_int);
  attempt (fun () -> Scanf.sscanf "99999999999999999999" "%d" print_int);
  print_int (Option.value (Scanf.sscanf_opt "none" "%d" Fun.id) ~default:(-1));
  let source = Scanf.Scanning.from_string "a b" in
  while not (Scanf.Scanning.end_of_input source) do Scanf.bscanf source " %s" print_string done
