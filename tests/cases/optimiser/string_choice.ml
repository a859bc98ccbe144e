let which = function
  | "" -> 1
  | "a" | "a\000" -> 2
  | "b" -> 3
  | "seven c" -> 4
  | "seven c\127" -> 5
  | "seven c\255" -> 6
  | "eight ch" -> 7
  | "eight chars and 1" -> 8
  | "eight chars and 2" -> 9
  | "eight chars und 1" -> 10
  | "eight chars or 12" -> 11
  | "if" | "then" | "else" | "match" | "with" | "fun" -> 12
  | _ -> 0

let pair = function
  | "x", 0 -> 1
  | _, 1 -> 2
  | "x", _ -> 3
  | ("y" | "z"), 2 -> 4
  | "w", _ -> 5
  | _ -> 6

let sparse = function
  | 0 -> 1 | 100 -> 2 | -1000 -> 3 | 4096 -> 4 | 65536 | 99999 -> 5 | 1000000007 -> 6
  | -77777777777 -> 7 | 123456 -> 8 | 500 -> 9 | 501 -> 10 | _ -> 0

let print_all f items = List.iter (fun x -> Printf.printf "%d " (f (Sys.opaque_identity x))) items; print_newline ()

let () =
  print_all which
    [""; "\000"; "a"; "a\000"; "a\000\000"; "b"; "c"; "seven c"; "seven c\127"; "seven c\255"; "seven c\000"; "eight ch";
     "eight cha"; "eight chars and 1"; "eight chars and 2"; "eight chars and 3"; "eight chars und 1"; "eight chars or 12";
     "eight chars or 13"; "eight chars and 1\000"; "if"; "fun"; "with"; "wit"];
  print_all pair ["x", 0; "x", 1; "x", 2; "y", 1; "y", 2; "z", 2; "z", 3; "w", 1; "w", 2; "v", 2];
  print_all sparse [0; 1; 100; -1000; 1000; 4096; 65536; 99999; 1000000007; -77777777777; 123456; 500; 501; 502; max_int; min_int]
