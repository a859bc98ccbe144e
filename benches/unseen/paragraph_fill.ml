(* Wraps paragraphs to a width, justifies the lines, and centres a title over each. *)

let words text = String.split_on_char ' ' text |> List.filter (fun w -> w <> "")

let wrap width ws =
  let close line lines = List.rev line :: lines in
  let step (lines, line, used) w =
    let n = String.length w in
    if line <> [] && used + 1 + n > width then (close line lines, [ w ], n)
    else (lines, w :: line, if line = [] then n else used + 1 + n)
  in
  let lines, line, _ = List.fold_left step ([], [], 0) ws in
  List.rev (close line lines)

let justify width = function
  | ([] | [ _ ]) as line -> String.concat "" line
  | line ->
      let gaps = List.length line - 1 in
      let spare = width - List.fold_left (fun n w -> n + String.length w) 0 line in
      let pad i w = if i = gaps then w else w ^ String.make ((spare / gaps) + if i < spare mod gaps then 1 else 0) ' ' in
      String.concat "" (List.mapi pad line)

let centre width s = String.make (max 0 ((width - String.length s) / 2)) ' ' ^ String.uppercase_ascii s

let source =
  "The harbour  was quiet that morning, and the few boats that had stayed out overnight came in one by one, \
   low in the water and followed by gulls.  Nobody on the quay said much; there was ice to be fetched, and \
   the lorry from the city would not wait beyond seven. "

let () =
  let text = String.concat "" (List.init 12 (fun _ -> source)) and sum = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let width = 30 + (i mod 51) in
    let lines = centre width ("Chapter " ^ string_of_int i) :: List.map (justify width) (wrap width (words text)) in
    let page = String.concat "\n" lines in
    sum := !sum + String.length page + String.rindex page '\n'
  done;
  Printf.printf "%d\n" !sum
