(* A literal and a string are read alike, and a long one is rounded once. *)
let () = Printf.printf "%h %h\n" 0x1.00000000000008 0x1.00000000000008000001

let show text =
  match float_of_string_opt text with
  | Some x -> Printf.printf "%h\n" x
  | None -> print_endline "none"

let () = List.iter show
  ["0x1.00000000000008"; "0x1.00000000000008000001"; "-0X_.8P+4"; "0x1p-1074"; "0x1p99999"; "0x"; "0x1p"; "0x1.2.3"]
