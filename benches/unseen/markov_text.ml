(* Learns which word follows each pair of words, and babbles from the model. *)

let roll =
  let state = ref 99 in
  fun sides ->
    state := ((!state * 214013) + 2531011) land 0x7FFFFFFF;
    (!state lsr 8) mod sides

let lexicon =
  List.concat_map (fun a -> List.map (( ^ ) a) [ "at"; "ing"; "ow"; "ell"; "ack"; "ore"; "ump"; "ight" ])
    [ "b"; "c"; "f"; "l"; "m"; "r"; "s"; "t"; "br"; "fl"; "sl"; "st"; "tr"; "w" ]
  |> Array.of_list

let learn words =
  let model = Hashtbl.create 1000 in
  let rec scan = function
    | a :: (b :: c :: _ as rest) -> Hashtbl.add model (a, b) c; scan rest
    | _ -> ()
  in
  scan words;
  model

let rec babble model (a, b) n sentence =
  match Hashtbl.find_all model (a, b) with
  | _ :: _ as choices when n > 0 ->
      let c = List.nth choices (roll (List.length choices)) in
      babble model (b, c) (n - 1) (c :: sentence)
  | _ -> String.capitalize_ascii (String.concat " " (List.rev sentence)) ^ "."

let () =
  let letters = ref 0 in
  for _ = 1 to int_of_string Sys.argv.(1) do
    let corpus = List.init 20_000 (fun _ -> lexicon.(roll (1 + roll (Array.length lexicon)))) in
    let model = learn corpus in
    for i = 0 to 499 do
      letters := !letters + String.length (babble model (lexicon.(i mod 9), lexicon.(i mod 7)) 25 [])
    done
  done;
  Printf.printf "%d\n" !letters
