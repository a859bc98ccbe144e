(* Twin of examples/wordfreq. *)

let is_letter c = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c >= '\128'

let iter_words f line =
  let stop = String.length line in
  let rec between position =
    if position < stop then
      if is_letter line.[position] then within position (position + 1) else between (position + 1)
  and within start position =
    if position < stop && is_letter line.[position] then within start (position + 1)
    else begin
      f (String.lowercase_ascii (String.sub line start (position - start)));
      between position
    end
  in
  between 0

let () =
  let tally = Hashtbl.create 1024 in
  let add word = match Hashtbl.find_opt tally word with Some count -> incr count | None -> Hashtbl.add tally word (ref 1) in
  In_channel.with_open_text Sys.argv.(1) (In_channel.fold_lines (fun () line -> iter_words add line) ());
  Hashtbl.fold (fun word count later -> (word, !count) :: later) tally []
  |> List.sort (fun (a, m) (b, n) -> compare (n, a) (m, b))
  |> List.take 10
  |> List.iter (fun (word, count) -> Printf.printf "%d %s\n" count word)
