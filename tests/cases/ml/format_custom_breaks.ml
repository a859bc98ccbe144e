open Format

let list out items =
  let pp_sep out () = fprintf out ";@ " in
  fprintf out "@[<hv 0>[@;<0 2>@[<hv 0>%a@]%t]@]@." (pp_print_list ~pp_sep pp_print_string) items
    (pp_print_custom_break ~fits:("", 0, "") ~breaks:(";", 0, ""))

let () =
  set_margin 20;
  list std_formatter [ "one"; "two" ];
  list std_formatter [ "one"; "two"; "three"; "four"; "five" ];
  List.iter
    (fun size ->
      printf "@[<hov 1>%s@ " (String.make size 'a');
      print_if_newline ();
      printf "%s%s@]@." "+" "bbbbbbbb")
    [ 3; 15 ];
  printf "%a@." (pp_print_result ~ok:pp_print_int ~error:pp_print_string) (Error "no")
