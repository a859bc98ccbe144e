(* Filename, Digest, Arg and Scanf, on files in a temporary folder. *)
open Filename

let say = List.iter (Printf.printf "[%s]")
let folder = temp_dir "effc" ""

let names () =
  List.iter (fun path -> say [dirname path; basename path; extension path; remove_extension path];
    Printf.printf "%b %b %b\n" (is_relative path) (is_implicit path) (check_suffix path ".b"))
    [""; "/"; "a.b"; "./.a/"; "/x.y/..z.b"];
  say [current_dir_name; parent_dir_name; dir_sep; null; chop_extension "a.b.c"; chop_suffix "a.b" "b"; quote "'"];
  say [Option.get (chop_suffix_opt ~suffix:"b" "ab"); quote_command "a b" ~stdout:"o" ~stderr:"o" ["c"]];
  print_newline ()

let digests path =
  let sum = Digest.subbytes (Bytes.of_string "xabc") 1 3 in
  Out_channel.with_open_bin path (fun out -> Digest.output out sum; output_string out "abc");
  In_channel.with_open_bin path (fun source ->
    let read = Digest.input source in
    Printf.printf "%b %d\n" (Digest.equal read (Digest.channel source (-1))) (Digest.compare read (Digest.substring "abcd" 0 3)));
  say (List.map Digest.to_hex [Digest.of_hex (Digest.to_hex sum); Digest.file path; Digest.bytes Bytes.empty]);
  print_newline ()

let options path =
  let word text = say [text] and current = ref 0 in
  let known = ref [("-f", Arg.Expand Arg.read_arg, " From a file"); ("-0", Arg.Expand Arg.read_arg0, "")] in
  known := ("-more", Arg.Unit (fun () -> known := ("-s", Arg.String word, "") :: !known), "") :: !known;
  Arg.write_arg path [| "-more"; "-s"; "inner" |];
  Arg.parse_and_expand_argv_dynamic current (ref [| "p"; "-f"; path; "last" |]) known word "Usage";
  Arg.write_arg0 path [| "a\nb" |];
  Arg.parse_and_expand_argv_dynamic (ref 0) (ref [| "p"; "-0=" ^ path |]) known word "Usage";
  (try Arg.parse_argv_dynamic ~current:(ref 0) [| "p"; "-x" |] known word "Usage" with problem -> word (Printexc.to_string problem));
  Arg.parse [] word ""; Arg.parse_dynamic known word ""; Arg.parse_expand [] word "";
  Printf.printf "%d %d %s" !current !Arg.current (Arg.usage_string !known "Usage")

let scanning path =
  let open Scanf in
  Out_channel.with_open_bin path (fun out -> output_string out "1 two");
  let source = Scanning.open_in path in
  let first = bscanf source "%d" Fun.id in
  Printf.printf "%d %b %s " first (bscanf_opt source " %d" Fun.id = None) (kscanf source (fun _ _ -> "failed") "%d" string_of_int);
  Scanning.close_in source;
  Printf.printf "%b %b\n" (sscanf_opt "3" "%d" succ = Some 4) (scanf_opt "%d" succ = None)

let () =
  names ();
  set_temp_dir_name folder;
  let path = temp_file "a" ".txt" in
  Printf.printf "%b\n" (dirname path = get_temp_dir_name ());
  List.iter (fun use -> use path) [digests; options; scanning];
  Sys.remove path;
  Sys.rmdir folder

let () =
  let attempt read text = try ignore (read text) with Invalid_argument message -> print_endline message in
  List.iter (fun read -> List.iter (attempt read) ["abc"; String.make 32 'x']) Digest.[of_hex; from_hex; MD5.of_hex]
