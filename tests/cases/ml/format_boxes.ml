open Format

type json = Number of float | Text of string | Many of json list | Fields of (string * json) list

let comma out () = fprintf out ",@ "

let rec json out = function
  | Number x -> fprintf out "%g" x
  | Text text -> fprintf out "%S" text
  | Many all -> fprintf out "@[<hov 1>[%a]@]" (pp_print_list ~pp_sep:comma json) all
  | Fields all -> fprintf out "@[<hv 2>{@ %a@;<1 -2>}@]" (pp_print_list ~pp_sep:comma field) all

and field out (name, value) = fprintf out "@[<2>%s:@ %a@]" name json value

let sample =
  Fields [ "home", Text "a@b"; "squares", Many (List.init 24 (fun n -> Number (float (n * n))));
           "inner", Fields [ "empty", Many []; "half", Number 0.5 ] ]

let () =
  printf "%a@." json sample;
  set_margin 24;
  printf "%a@." json sample;
  printf "@[<v %d>one@,two %@, 100%%@\n@<1>%s@]@." 3 "three";
  print_endline (asprintf "@[%a@]" pp_print_text "a line that is broken where it has spaces\nand here");
  print_endline (sprintf "%a|%5.1f" (fun () n -> string_of_int n) 7 2.25);
  open_hvbox 2; print_string "left"; print_space (); print_int 1; print_cut (); print_bool true; close_box ();
  printf "@ is flushed at exit"
