open StdLabels

let () =
  let squares = List.init ~len:5 ~f:(fun n -> n * n) in
  List.iter squares ~f:(Printf.printf "%d ");
  print_int (List.fold_left ~init:0 ~f:( + ) squares);
  print_endline (String.concat ~sep:"," (String.split_on_char ~sep:' ' (String.sub " a b c " ~pos:1 ~len:5)));
  let grid = Array.make_matrix ~dimx:2 ~dimy:3 0 in
  Array.blit ~src:[| 1; 2 |] ~src_pos:0 ~dst:grid.(1) ~dst_pos:1 ~len:2;
  Array.iter grid ~f:(Array.iteri ~f:(Printf.printf "%d:%d "));
  print_endline (Bytes.sub_string (Bytes.map ~f:Char.uppercase_ascii (Bytes.of_string "label")) ~len:3 ~pos:1);
  try ignore (List.map2 ~f:( + ) [ 1 ] []) with Invalid_argument message -> print_endline message
