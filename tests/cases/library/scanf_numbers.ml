let show read =
  print_endline (try read () with Scanf.Scan_failure text | Failure text -> text | End_of_file -> "End_of_file")
let both x rest = Printf.sprintf "%h|%s" x rest

let () =
  List.iter
    (fun text ->
      show (fun () -> Scanf.sscanf text "%F%s" both);
      show (fun () -> Scanf.sscanf text "%h%s" both);
      show (fun () -> Scanf.sscanf text "%5.2f%s" both);
      show (fun () -> Scanf.sscanf text "%2i%s" (fun n -> both (float n)));
      show (fun () -> Scanf.sscanf text "%b%s" (fun b rest -> string_of_bool b ^ rest)))
    [""; "12"; "-1_0.2534e2x"; "0x1.8p1,"; "-Infinity"; "1e"; "0x"; ".5"; "true1"; "fals3"];
  show (fun () -> Scanf.ksscanf "99999999999999999999" (fun _ problem -> Printexc.to_string problem) "%d" string_of_int);
  show (fun () -> Scanf.unescaped "a\\x41\\065\\n");
  show (fun () -> Scanf.unescaped "\\256");
  show (fun () -> Scanf.unescaped "\\q")
