(* Groups words by their sorted letters, and scores the groups. *)

let state = ref 7

let next bound =
  state := (!state * 48271) mod 2147483647;
  !state mod bound

let word () = String.init (3 + next 5) (fun _ -> "etaoinshrdlu".[next 12])

let signature w =
  w |> String.to_seq |> List.of_seq |> List.sort Char.compare |> List.to_seq |> String.of_seq

let groups words =
  let table = Hashtbl.create 97 in
  List.iter
    (fun w ->
      let key = signature w in
      let others = Option.value (Hashtbl.find_opt table key) ~default:[] in
      Hashtbl.replace table key (w :: others))
    words;
  Hashtbl.fold (fun _ ws all -> List.sort_uniq String.compare ws :: all) table []

let () =
  let total = ref 0 in
  for _ = 1 to int_of_string Sys.argv.(1) do
    groups (List.init 5000 (fun _ -> word ()))
    |> List.filter (fun g -> List.length g > 1)
    |> List.iter (fun g -> total := !total + (List.length g * Char.code (List.hd g).[0]))
  done;
  Printf.printf "%d\n" !total
