(* Twin of regex.eff: a choice is resumed twice, so this backtracks with success continuations. *)

type regex =
  | Empty
  | Literal of char
  | Class of (char * char) list
  | Sequence of regex * regex
  | Either of regex * regex
  | Star of regex
  | Group of regex

(* Reads a well-formed pattern made of literals, escapes, dots, classes, groups, | and postfix operators. *)
let compile pattern =
  let at = ref 0 in
  let more () = !at < String.length pattern in
  let take () = let c = pattern.[!at] in incr at; c in
  let accept c = more () && pattern.[!at] = c && (incr at; true) in
  let rec ranges () =
    if accept ']' then []
    else
      let low = take () in
      let high = if accept '-' then take () else low in
      (low, high) :: ranges ()
  in
  let rec alternatives () =
    let left = sequence () in
    if accept '|' then Either (left, alternatives ()) else left
  and sequence () =
    if not (more ()) || pattern.[!at] = '|' || pattern.[!at] = ')' then Empty
    else
      let first = repeated (atom ()) in
      match sequence () with Empty -> first | rest -> Sequence (first, rest)
  and repeated item =
    if accept '*' then Star item
    else if accept '+' then Sequence (item, Star item)
    else if accept '?' then Either (item, Empty)
    else item
  and atom () =
    match take () with
    | '(' -> let inner = alternatives () in incr at; Group inner
    | '[' -> Class (ranges ())
    | '.' -> Class [(' ', '~')]
    | '\\' -> Literal (take ())
    | c -> Literal c
  in
  alternatives ()

(* Matches from a position, and passes on the position reached and the spans of the groups, latest first. *)
let rec step text regex at groups k =
  match regex with
  | Empty -> k at groups
  | Literal c -> if at < String.length text && text.[at] = c then k (at + 1) groups else None
  | Class ranges ->
    let within (low, high) = low <= text.[at] && text.[at] <= high in
    if at < String.length text && List.exists within ranges then k (at + 1) groups else None
  | Sequence (first, second) ->
    step text first at groups (fun middle groups -> step text second middle groups k)
  | Either (left, right) ->
    (match step text left at groups k with None -> step text right at groups k | found -> found)
  | Star item ->
    let again next groups = if next = at then None else step text regex next groups k in
    (match step text item at groups again with None -> k at groups | found -> found)
  | Group inner -> step text inner at groups (fun stop groups -> k stop ((at, stop) :: groups))

(* Folds over the leftmost matches that do not overlap. *)
let fold_matches f initial regex text =
  let rec search total at =
    if at >= String.length text then total
    else
      match step text regex at [] (fun stop groups -> Some (stop, groups)) with
      | Some (stop, groups) -> search (f total ((at, stop) :: groups)) (Int.max stop (at + 1))
      | None -> search total (at + 1)
  in
  search initial 0

let patterns = [
  "([a-z]+)@([a-z]+\\.)+(com|org|net)";
  "([0-9]+)\\.([0-9]+)\\.([0-9]+)\\.([0-9]+)";
  "(GET|POST|PUT) (/[a-z]+)+";
  "[a-z]*(ing|ed) ";
  "https?://([a-z.]+)(:[0-9]+)?";
  "error.*(timeout|refused)"
]

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let words =
  [|"error"; "timeout"; "connecting"; "refused"; "user"; "mail"; "started"; "index"; "the"; "backup"|]

let line random =
  let word _ = words.(random (Array.length words)) in
  let several count separator part = String.concat separator (List.init count part) in
  let field _ =
    match random 12 with
    | 0 -> several 2 "@" word ^ ".org"
    | 1 -> several (3 + random 2) "." (fun _ -> string_of_int (random 256))
    | 2 -> "GET /" ^ several (1 + random 3) "/" word
    | 3 -> "https://" ^ several 2 "." word ^ ":8080"
    | _ -> word 0
  in
  several (6 + random 8) " " field

let add_span total (start, stop) = (total * 31 + start * 7 + stop) mod 1000000007

let run times =
  let random = generator 77 in
  let lines = List.init 200 (fun _ -> line random) in
  let regexes = List.map compile patterns in
  let search total text =
    List.fold_left (fun total regex -> fold_matches (List.fold_left add_span) total regex text) total regexes
  in
  List.fold_left (fun total _ -> List.fold_left search total lines) 0 (List.init times succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
