(* Parses many command lines of an imaginary archiver with Arg. *)

type settings = { mutable level : int; mutable ratio : float; mutable mode : string; mutable files : string list }

let parse argv =
  let s = { level = 6; ratio = 1.0; mode = "fast"; files = [] } in
  let verbose = ref false and output = ref "a.out" and jobs = ref 1 in
  let options =
    [ ("-v", Arg.Set verbose, " Say more");
      ("-q", Arg.Clear verbose, " Say less");
      ("-o", Arg.Set_string output, "FILE Where to write");
      ("-j", Arg.Set_int jobs, "N How many at once");
      ("--level", Arg.Int (fun n -> if n > 9 then raise (Arg.Bad "level") else s.level <- n), "N How hard to try");
      ("--ratio", Arg.Float (fun r -> s.ratio <- r), "R When to give up");
      ("--mode", Arg.Symbol ([ "fast"; "small"; "store" ], fun m -> s.mode <- m), " What to favour") ]
  in
  match Arg.parse_argv ~current:(ref 0) argv options (fun f -> s.files <- f :: s.files) "pack [options] files" with
  | () ->
      s.level + !jobs + truncate (s.ratio *. 10.) + String.length s.mode + String.length !output
      + List.length s.files + if !verbose then 100 else 0
  | exception Arg.Bad _ -> -1

let command i =
  Printf.sprintf "pack %s -j %d --level %d notes.txt -o out%d.pk --mode %s --ratio 0.%d src/main.c"
    (if i mod 3 = 0 then "-v" else "-q") (i mod 16) (if i mod 50 = 0 then 11 else i mod 10) i
    (if i mod 2 = 0 then "small" else "store") (i mod 100)

let () =
  let total = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    total := !total + parse (Array.of_list (String.split_on_char ' ' (command i)))
  done;
  Printf.printf "%d\n" !total
