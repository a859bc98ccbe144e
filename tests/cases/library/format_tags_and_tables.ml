open Format

type stag += Bold

let () =
  set_geometry ~max_indent:20 ~margin:30;
  printf "@[<hov 2>@{<off>plain@}@ text@]@.";
  set_tags true;
  printf "@[<hov 2>@{<a b>marks have@ no@}@ @{<%s>width at all@ in a line@}@]@." "made";
  let usual = get_formatter_stag_functions () in
  set_formatter_stag_functions
    { usual with mark_open_stag = (function Bold -> "*" | tag -> usual.mark_open_stag tag);
                 print_close_stag = (fun _ -> print_string "!") };
  open_stag Bold; print_string "left open"; print_newline ();
  open_tbox ();
  List.iter (fun head -> set_tab (); print_string head) ["name    "; "size  "; "kind"];
  List.iter (fun cell -> print_tab (); print_string cell) ["a"; "12"; "file"; "a long name"; "dir"; "z"];
  print_tbreak 2 1; print_string "end";
  close_tbox (); print_newline ();
  set_max_boxes 3; set_ellipsis_text "...";
  printf "@[1@ @[2@ @[3@]@]@ 1@]@.";
  set_max_boxes max_int;
  let later = dprintf "@[<v>%d@,%s@]" 1 "two" in
  printf "<%t> @;<x @<3>%s| 50@%% @<@." later "a";
  let output = get_formatter_out_functions () in
  set_formatter_out_functions
    { output with out_newline = (fun () -> output.out_string "$\n" 0 2); out_indent = (fun n -> output.out_string "......" 0 n) };
  printf "@[<v 3>one@,two three@]@.";
  (try set_geometry ~max_indent:9 ~margin:9 with Invalid_argument text -> print_string text);
  at_exit (fun () -> printf "@ and last")
