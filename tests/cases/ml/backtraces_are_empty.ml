exception Own of int

let () =
  Printexc.register_printer (function Own 1 -> Some "one" | _ -> None);
  (try
     try raise (Own 1) with problem ->
       let trace = Printexc.get_raw_backtrace () in
       Printf.printf "%S %d %b\n" (Printexc.raw_backtrace_to_string trace) (Printexc.raw_backtrace_length trace)
         (Printexc.backtrace_slots trace = None);
       Printexc.raise_with_backtrace (Fun.Finally_raised problem) trace
   with problem -> Printexc.print_backtrace stdout; print_endline (Printexc.to_string problem));
  Printf.printf "%b %s %d\n" (Printexc.use_printers (Own 2) = None) (Printexc.exn_slot_name (Own 2))
    (Printexc.raw_backtrace_length (Printexc.get_callstack 0));
  Printexc.record_backtrace true;
  Printf.printf "%b\n" (Printexc.backtrace_status ())
