(* The functions of Format that `format_tags_and_tables.ml` leaves out. *)
open Format

let words out = pp_print_text out "one two three four"

let standard () =
  set_margin 16; set_max_indent 12; safe_set_geometry ~max_indent:1 ~margin:0;
  update_geometry (fun old -> { old with margin = old.margin + 1 });
  List.iter
    (fun start ->
      start (); print_int 123456; print_space (); print_char 'c'; print_cut (); print_bool true; print_break 2 1;
      print_as 1 "wide"; print_bytes (Bytes.of_string "!"); close_box (); force_newline ())
    [open_hbox; (fun () -> open_vbox 1); (fun () -> open_hvbox 2); (fun () -> open_hovbox 3); (fun () -> open_box 4)];
  print_if_newline (); print_substring ~pos:1 ~len:2 "abcd"; print_substring_as ~pos:0 ~len:1 9 "xy"; print_flush ();
  set_mark_tags true; open_stag (String_tag "t"); close_stag (); set_print_tags false;
  printf "%d %d %b %b %b %b %b %s@." (get_margin ()) (get_max_indent ()) (check_geometry (get_geometry ()))
    (get_max_boxes () > pp_infinity) (over_max_boxes ()) (get_print_tags ()) (get_mark_tags ()) (get_ellipsis_text ());
  let (write, flush) = get_formatter_output_functions () in
  set_formatter_output_functions (fun text -> write (String.uppercase_ascii text)) flush;
  printf "loud@.";
  set_formatter_out_channel stdout

let own out =
  pp_set_geometry out ~max_indent:10 ~margin:14; pp_safe_set_geometry out ~max_indent:11 ~margin:15;
  pp_update_geometry out Fun.id; pp_set_margin out (pp_get_margin out ()); pp_set_max_indent out (pp_get_max_indent out ());
  List.iter (fun start -> start out 1; words out; pp_close_box out (); pp_force_newline out ())
    [pp_open_vbox; pp_open_hvbox; pp_open_hovbox; pp_open_box; (fun out _ -> pp_open_hbox out ())];
  pp_print_if_newline out (); pp_print_as out 0 ">"; pp_print_break out 1 0; pp_print_bytes out (Bytes.of_string "b");
  pp_print_substring ~pos:1 ~len:1 out "abc"; pp_print_substring_as ~pos:2 ~len:1 out 0 "abc"; pp_print_cut out ();
  pp_print_custom_break out ~fits:("(", 1, ")") ~breaks:("\\", 2, "|"); pp_print_newline out ();
  pp_print_array ~pp_sep:pp_print_space pp_print_char out [| 'a'; 'b' |];
  pp_print_seq ~pp_sep:pp_print_nothing pp_print_bool out (List.to_seq [true; false]);
  pp_print_iter List.iter (pp_print_option pp_print_int) out [Some 1; None];
  pp_print_list (pp_print_result ~ok:pp_print_int ~error:pp_print_string) out [Ok 2; Error "e"];
  pp_print_either ~left:pp_print_int ~right:pp_print_string out (Either.Left 3); pp_print_newline out ();
  pp_open_tbox out (); pp_print_string out "a"; pp_set_tab out (); pp_print_string out "b"; pp_print_tab out ();
  pp_print_tbreak out 1 0; pp_print_string out "c"; pp_close_tbox out ();
  pp_set_tags out true; pp_set_print_tags out false; pp_set_mark_tags out true;
  pp_set_formatter_stag_functions out { (pp_get_formatter_stag_functions out ()) with mark_close_stag = (fun _ -> "/") };
  pp_open_stag out (String_tag "t"); pp_close_stag out ();
  pp_set_max_boxes out 2; pp_set_ellipsis_text out "~"; fprintf out "@[deep@]";
  fprintf out "%d %b %s %b %b %d" (pp_get_max_boxes out ()) (pp_over_max_boxes out ()) (pp_get_ellipsis_text out ())
    (pp_get_print_tags out ()) (pp_get_mark_tags out ()) (pp_get_geometry out ()).margin;
  pp_print_flush out ()

let sinks () =
  let buffer = Buffer.create 1 in
  let out = formatter_of_buffer buffer in
  let (write, flush) = pp_get_formatter_output_functions out () in
  List.iter (fun out -> fprintf out "@[<v 1>a@,b@]@.")
    [out; make_formatter write flush; formatter_of_out_functions (pp_get_formatter_out_functions out ())];
  pp_set_formatter_out_channel out stdout;
  pp_set_formatter_output_functions out (fun _ _ size -> Stdlib.print_int size) ignore;
  pp_set_formatter_out_functions out { (pp_get_formatter_out_functions out ()) with out_spaces = ignore };
  fprintf out "four@ seven..@?";
  fprintf str_formatter "%s@?" (Buffer.contents buffer);
  let size = Buffer.length stdbuf in
  kfprintf (fun out -> pp_print_newline out ()) std_formatter "%d%s" size (flush_str_formatter ());
  ifprintf err_formatter "%d" 1; ikfprintf ignore err_formatter "%s" "x"; eprintf "@?";
  kasprintf print_endline "%s" (asprintf "%t" words); ksprintf print_endline "%s" (sprintf "%a" (fun () s -> s) "s");
  kdprintf (printf "%t@.") "%d" 7

let () = standard (); own (formatter_of_out_channel stdout); sinks ()
