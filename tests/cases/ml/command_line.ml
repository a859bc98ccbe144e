let verbose = ref false and size = ref 0 and scale = ref 1.0 and name = ref ""

let options =
  [ "-v", Arg.Set verbose, " Say more";
    "-size", Arg.Set_int size, "N How many";
    "-pair", Arg.Tuple [ Arg.Set_float scale; Arg.Set_string name ], "X NAME\tBoth at once";
    "-mode", Arg.Symbol ([ "fast"; "slow" ], print_endline), " Which way";
    "-hidden", Arg.Bool (Printf.printf "%b\n"), "";
    "--", Arg.Rest_all (fun all -> print_endline (String.concat "+" all)), " The rest" ]

let attempt options words =
  let anonymous word = if word = "bad" then raise (Arg.Bad "no such input") else print_endline word in
  try Arg.parse_argv ~current:(ref 0) (Array.of_list ("tool" :: words)) options anonymous "usage: tool" with
  | Arg.Bad text -> print_endline (List.hd (String.split_on_char '\n' text))
  | Arg.Help text -> print_string text

let () =
  List.iter (attempt options)
    [ [ "-v"; "in"; "-size=3"; "-pair"; "2.5"; "x"; "-mode"; "slow"; "-hidden"; "true"; "--"; "-a"; "b" ];
      [ "-size" ]; [ "-size"; "x" ]; [ "-v=1" ]; [ "-mode"; "other" ]; [ "-what" ]; [ "bad" ]; [ "-help" ] ];
  attempt (Arg.align options) [ "--help" ];
  Printf.printf "%b %d %g %s\n" !verbose !size !scale !name;
  List.iter
    (fun path -> Filename.(Printf.printf "%S %S %S %b\n" (dirname path) (basename path) (extension path) (is_implicit path)))
    [ ""; "/"; "a/b.c//"; "/a"; "../.profile"; "a.b/c.tar.gz" ]
