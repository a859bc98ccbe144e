(* Twin of config.eff: the same effects, but a syntax error is an exception, which also closes the lexer. *)

open Effect
open Effect.Deep

type token = Name of string | Number of int | Quoted of string | Symbol of char | Invalid | End
type stream = Token of int * token * (unit, stream) continuation | Finished of int

type value =
  | Int of int
  | Text of string
  | Flag of bool
  | Items of value list
  | Section of (string * value) list

type _ Effect.t +=
  | Emit : int * token -> unit Effect.t
  | Peek : token Effect.t
  | Advance : unit Effect.t
  | Define : string * value -> unit Effect.t
  | Lookup : string -> value option Effect.t

exception Syntax_error of string

let is_digit c = c >= '0' && c <= '9'
let is_lower c = c >= 'a' && c <= 'z'

let lex text =
  let size = String.length text in
  let rec span test at = if at < size && test text.[at] then span test (at + 1) else at in
  let slice start stop = String.sub text start (stop - start) in
  let rec scan line at =
    if at >= size then line
    else
      let emit token next = perform (Emit (line, token)); scan line next in
      match text.[at] with
      | '\n' -> scan (line + 1) (at + 1)
      | ' ' -> scan line (at + 1)
      | '#' -> scan line (span (fun c -> c <> '\n') at)
      | '=' | ';' | ',' | '$' | '[' | ']' | '{' | '}' -> emit (Symbol text.[at]) (at + 1)
      | '0' .. '9' ->
        let stop = span is_digit at in
        emit (Number (int_of_string (slice at stop))) stop
      | 'a' .. 'z' ->
        let stop = span (fun c -> is_lower c || is_digit c || c = '_') at in
        emit (Name (slice at stop)) stop
      | '"' ->
        let stop = span (fun c -> c <> '"') (at + 1) in
        emit (if stop < size then Quoted (slice (at + 1) stop) else Invalid) (stop + 1)
      | _ -> emit Invalid (at + 1)
  in
  scan 1 0

let tokens text =
  match lex text with
  | line -> Finished line
  | effect Emit (line, token), k -> Token (line, token, k)

let close = function
  | Token (_, _, k) -> (try ignore (discontinue k Exit) with Exit -> ())
  | Finished _ -> ()

let error message = raise_notrace (Syntax_error message)
let next () = let token = perform Peek in perform Advance; token
let accept wanted = match perform Peek with Symbol c when c = wanted -> perform Advance; true | _ -> false
let expect wanted = if not (accept wanted) then error ("expected " ^ String.make 1 wanted)
let name () = match next () with Name word -> word | _ -> error "expected a name"

let rec value () =
  match next () with
  | Number n -> Int n
  | Quoted text -> Text text
  | Name "true" -> Flag true
  | Name "false" -> Flag false
  | Symbol '[' -> Items (if accept ']' then [] else items ())
  | Symbol '$' ->
    let variable = name () in
    (match perform (Lookup variable) with Some found -> found | None -> error ("undefined: " ^ variable))
  | _ -> error "expected a value"

and items () =
  let first = value () in
  if accept ',' then first :: items () else (expect ']'; [first])

let assignment () = expect '='; let assigned = value () in expect ';'; assigned

let rec entries () =
  match perform Peek with
  | End | Symbol '}' -> []
  | Name "let" ->
    perform Advance;
    let variable = name () in
    perform (Define (variable, assignment ()));
    entries ()
  | _ ->
    let key = name () in
    let entry = if accept '{' then section () else assignment () in
    (key, entry) :: entries ()

and section () = let inner = entries () in expect '}'; Section inner

let file () =
  let top = entries () in
  match perform Peek with End -> Section top | _ -> error "unmatched }"

let with_variables body =
  let variables = Hashtbl.create 16 in
  try body () with
  | effect Define (variable, assigned), k -> continue k (Hashtbl.replace variables variable assigned)
  | effect Lookup variable, k -> continue k (Hashtbl.find_opt variables variable)

let parse text =
  let current = ref (tokens text) in
  try Ok (with_variables file) with
  | effect Peek, k -> continue k (match !current with Token (_, token, _) -> token | Finished _ -> End)
  | effect Advance, k ->
    (match !current with Token (_, _, rest) -> current := continue rest () | Finished _ -> ());
    continue k ()
  | Syntax_error message ->
    let (Token (line, _, _) | Finished line) = !current in
    close !current;
    Error (line, message)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let words = [|"host"; "port"; "timeout"; "retries"; "log_level"; "path"; "workers"; "cache_size"|]

let document random =
  let out = Buffer.create 4096 in
  let add = Buffer.add_string out in
  let word () = words.(random (Array.length words)) in
  let rec write_value depth =
    match random (if depth = 0 then 5 else 6) with
    | 0 | 1 -> add (string_of_int (random 65536))
    | 2 -> add ("\"/srv/" ^ word () ^ "\"")
    | 3 -> add (if random 2 = 0 then "true" else "false")
    | 4 -> add ("$v" ^ string_of_int (random 4))
    | _ ->
      add "[";
      for i = 1 to random 6 do (if i > 1 then add ", "); write_value (depth - 1) done;
      add "]"
  in
  let rec write_entries depth count =
    for _ = 1 to count do
      add (String.make (2 * depth) ' ');
      match random 10 with
      | 0 -> add ("# the " ^ word () ^ " may be overridden\n")
      | 1 | 2 when depth < 3 -> add (word () ^ " {\n"); write_entries (depth + 1) (2 + random 6); add "}\n"
      | _ -> add (word () ^ " = "); write_value 2; add (if random 1000 = 0 then "?\n" else ";\n")
    done
  in
  for i = 0 to 3 do add ("let v" ^ string_of_int i ^ " = " ^ string_of_int (random 100) ^ ";\n") done;
  write_entries 0 60;
  Buffer.contents out

let mix total n = (total * 31 + n) mod 1000000007

let rec digest total = function
  | Int n -> mix total n
  | Text text -> mix total (String.length text)
  | Flag flag -> mix total (if flag then 1 else 2)
  | Items values -> List.fold_left digest (mix total 3) values
  | Section inner ->
    List.fold_left (fun total (key, entry) -> digest (mix total (String.length key)) entry) total inner

let run times =
  let random = generator 2024 in
  let files = List.init 40 (fun _ -> document random) in
  let read total text =
    match parse text with
    | Ok config -> digest total config
    | Error (line, message) -> mix total (line * 100 + String.length message)
  in
  List.fold_left (fun total _ -> List.fold_left read total files) 0 (List.init times succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
