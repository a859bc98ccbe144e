let () =
  List.iter (fun text -> Option.iter print_float (Float.of_string_opt text); print_char ' ') ["-0x1f"; " 1_0.5"; "x"];
  print_float (Float.of_string "0x1.8p1");
  let queue = Queue.of_seq (List.to_seq [1; 2]) in
  Queue.transfer queue queue;
  print_int (Queue.length queue)
