let () =
  List.iter
    (fun wanted ->
      Printexc.record_backtrace wanted;
      Printf.printf "%b\n" (Printexc.backtrace_status ()))
    [true; false]
