(* Twin of markdown.eff, with the same effects and the same nested handlers. *)

open Effect
open Effect.Deep

type _ Effect.t +=
  | Peek : string option Effect.t
  | Skip : unit Effect.t
  | Text : string -> unit Effect.t
  | Markup : string -> unit Effect.t
  | Resolve : string -> string option Effect.t

let text words = perform (Text words)
let markup html = perform (Markup html)
let element tag body = markup ("<" ^ tag ^ ">"); body (); markup ("</" ^ tag ^ ">")
let drop count line = String.sub line count (String.length line - count)

let rec inline line =
  let rec scan start at =
    let flush () = if at > start then text (String.sub line start (at - start)) in
    let enclosed closer render =
      match String.index_from_opt line (at + 1) closer with
      | Some stop -> flush (); render (String.sub line (at + 1) (stop - at - 1)); scan (stop + 1) (stop + 1)
      | None -> scan start (at + 1)
    in
    if at = String.length line then flush ()
    else
      match line.[at] with
      | '*' -> enclosed '*' (fun inner -> element "strong" (fun () -> inline inner))
      | '_' -> enclosed '_' (fun inner -> element "em" (fun () -> inline inner))
      | '`' -> enclosed '`' (fun inner -> element "code" (fun () -> text inner))
      | '[' -> enclosed ']' link
      | _ -> scan start (at + 1)
  in
  scan 0 0

and link label =
  match perform (Resolve label) with
  | Some target -> markup ("<a href=\"" ^ target ^ "\">"); text label; markup "</a>"
  | None -> text ("[" ^ label ^ "]")

(* The lines that have the margin, without it. The first line has a margin of its own. *)
let indented first others body =
  let margin = ref first in
  try body () with
  | effect Peek, k ->
    (match perform Peek with
     | Some line when String.starts_with ~prefix:!margin line ->
       continue k (Some (drop (String.length !margin) line))
     | _ -> continue k None)
  | effect Skip, k -> margin := others; continue k (perform Skip)

let anchored body =
  let anchor =
    match body () with
    | () -> ""
    | effect Text words, k ->
      text words;
      let piece = String.map (fun c -> if c = ' ' then '-' else c) words in
      piece ^ continue k ()
  in
  markup ("<a id=\"" ^ anchor ^ "\"></a>")

let rec blocks () =
  match perform Peek with
  | None -> ()
  | Some line ->
    if line = "" then perform Skip
    else if String.starts_with ~prefix:"# " line then
      (perform Skip; element "h2" (fun () -> anchored (fun () -> inline (drop 2 line))))
    else if String.starts_with ~prefix:"> " line then
      element "blockquote" (fun () -> indented "> " "> " blocks)
    else if String.starts_with ~prefix:"- " line then element "ul" items
    else element "p" paragraph;
    blocks ()

and items () =
  match perform Peek with
  | Some line when String.starts_with ~prefix:"- " line ->
    element "li" (fun () -> indented "- " "  " blocks);
    items ()
  | _ -> ()

and paragraph () =
  match perform Peek with
  | None | Some "" -> ()
  | Some line -> perform Skip; inline line; text "\n"; paragraph ()

let render links source =
  let lines = ref (String.split_on_char '\n' source) and page = Buffer.create 4096 in
  let escape = function
    | '<' -> Buffer.add_string page "&lt;"
    | '&' -> Buffer.add_string page "&amp;"
    | c -> Buffer.add_char page c
  in
  match blocks () with
  | () -> Buffer.contents page
  | effect Peek, k -> continue k (match !lines with [] -> None | line :: _ -> Some line)
  | effect Skip, k -> lines := List.tl !lines; continue k ()
  | effect Text words, k -> continue k (String.iter escape words)
  | effect Markup html, k -> continue k (Buffer.add_string page html)
  | effect Resolve label, k -> continue k (List.assoc_opt label links)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let words = [|"the"; "install"; "guide"; "server"; "of"; "R&D"; "release"; "a<b"; "notes"; "before"; "index"|]
let links = [("install", "/setup.html"); ("guide", "/guide/"); ("release", "/news.html"); ("index", "/")]

let document random =
  let out = Buffer.create 4096 in
  let add = Buffer.add_string out in
  let write_line margin =
    add margin;
    for _ = 0 to 2 + random 8 do
      let word = words.(random (Array.length words)) in
      match random 20 with
      | 0 -> add ("*very _" ^ word ^ "_* ")
      | 1 -> add ("_" ^ word ^ "_ ")
      | 2 -> add ("`" ^ word ^ "` ")
      | 3 -> add ("[" ^ word ^ "] ")
      | _ -> add word; add " "
    done;
    add "\n"
  in
  let rec write_block depth first margin =
    (match random (if depth < 3 then 8 else 5) with
     | 0 -> write_line (first ^ "# ")
     | 5 -> write_blocks (depth + 1) (first ^ "> ") (margin ^ "> ") (random 3)
     | 6 | 7 ->
       for i = 0 to random 4 do
         write_blocks (depth + 1) ((if i = 0 then first else margin) ^ "- ") (margin ^ "  ") (random 2)
       done
     | _ -> write_line first; for _ = 1 to random 4 do write_line margin done);
    add (margin ^ "\n")
  and write_blocks depth first margin more =
    write_block depth first margin;
    for _ = 1 to more do write_block depth margin margin done
  in
  write_blocks 0 "" "" 12;
  Buffer.contents out

let run documents =
  let random = generator 1804 in
  let digest total c = (total * 31 + Char.code c) land 0x3FFFFFFF in
  let convert total _ = String.fold_left digest total (render links (document random)) in
  List.fold_left convert 0 (List.init documents succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
