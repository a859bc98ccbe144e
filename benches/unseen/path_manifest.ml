(* Normalises the paths of a source tree, and makes a manifest with a digest for each folder. *)

module Folders = Map.Make (String)

let normalise path =
  let step kept = function
    | "" | "." -> kept
    | ".." -> ( match kept with [] -> [] | _ :: up -> up)
    | part -> part :: kept
  in
  List.fold_left Filename.concat "/" (List.rev (List.fold_left step [] (String.split_on_char '/' path)))

let target file =
  match Filename.extension file with
  | ".c" -> Some (Filename.remove_extension file ^ ".o")
  | ".md" -> Some (Filename.chop_suffix file ".md" ^ ".html")
  | _ -> if Filename.check_suffix file "~" then None else Some file

let folders = [| "src"; "lib/./core"; "doc/../docs"; "test//unit"; "vendor/zip/src"; "tools/.." |]
let endings = [| ".c"; ".h"; ".md"; ".c~"; ".tar.gz" |]
let path i = Printf.sprintf "project/%s/part%d/file%d%s" folders.(i mod 6) (i mod 7) i endings.(i mod 5)

let manifest paths =
  paths |> List.map normalise |> List.filter_map target
  |> List.fold_left (fun m p -> Folders.add_to_list (Filename.dirname p) (Filename.quote (Filename.basename p)) m) Folders.empty
  |> Folders.mapi (fun folder files -> Digest.to_hex (Digest.string (String.concat " " (folder :: files))))

let () =
  let digest = ref "" in
  for build = 1 to int_of_string Sys.argv.(1) do
    let m = manifest (List.init 300 (fun i -> path (build + i))) in
    digest := Digest.string (Folders.fold (fun _ hex all -> all ^ hex) m !digest)
  done;
  print_endline (String.sub (Digest.to_hex !digest) 0 12)
