(* Twin of examples/wordfreq. *)

let ahead line position = if position < String.length line then line.[position] else ' '

let separator_size line position =
  match line.[position] with
  | 'a' .. 'z' | 'A' .. 'Z' -> 0
  | '\000' .. '\127' -> 1
  | '\194' -> (match ahead line (position + 1) with '\160' | '\161' | '\171' | '\187' | '\191' -> 2 | _ -> 0)
  | '\226' when ahead line (position + 1) = '\128' && ahead line (position + 2) >= '\128' -> 3
  | '\239' when ahead line (position + 1) = '\187' && ahead line (position + 2) = '\191' -> 3
  | _ -> 0

let iter_words f line =
  let stop = String.length line in
  let rec between position =
    if position < stop then
      match separator_size line position with
      | 0 -> within position (position + 1)
      | size -> between (position + size)
  and within start position =
    if position < stop && separator_size line position = 0 then within start (position + 1)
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
