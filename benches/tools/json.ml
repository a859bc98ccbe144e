(* Twin of examples/json, with an exception in place of its effect. *)

type t =
  | Scalar of string
  | Array of t list
  | Object of (string * t) list

exception Expected of int * string

let is_digit c = c >= '0' && c <= '9'

let parse text =
  let position = ref 0 in
  let expected what = raise (Expected (!position, what)) in
  let peek () = if !position < String.length text then text.[!position] else '\000' in
  let accept c = peek () = c && (incr position; true) in
  let rec skip test = if test (peek ()) then (incr position; skip test) in
  let blanks () = skip (function ' ' | '\n' | '\t' | '\r' -> true | _ -> false) in
  let digits () = if is_digit (peek ()) then skip is_digit else expected "a digit" in
  let source_of scan =
    let start = !position in
    scan ();
    String.sub text start (!position - start)
  in
  let number () =
    ignore (accept '-');
    if not (accept '0') then digits ();
    if accept '.' then digits ();
    if accept 'e' || accept 'E' then (ignore (accept '+' || accept '-'); digits ())
  in
  let hex_digit () =
    match peek () with '0' .. '9' | 'a' .. 'f' | 'A' .. 'F' -> incr position | _ -> expected "a hexadecimal digit"
  in
  let escape () =
    match peek () with
    | '"' | '\\' | '/' | 'b' | 'f' | 'n' | 'r' | 't' -> incr position
    | 'u' -> incr position; for _ = 1 to 4 do hex_digit () done
    | _ -> expected "an escape such as \\n"
  in
  let rec string_rest () =
    skip (fun c -> c >= ' ' && c <> '"' && c <> '\\');
    if accept '\\' then (escape (); string_rest ()) else if not (accept '"') then expected "a closing quote"
  in
  let string () = if accept '"' then string_rest () else expected "a string" in
  let keyword word = String.iter (fun c -> if not (accept c) then expected word) word; Scalar word in
  (* The items up to a closing bracket, whose opening one is next. *)
  let items close item =
    let[@tail_mod_cons] rec rest () =
      let first = item () in
      blanks ();
      if accept ',' then first :: rest ()
      else if accept close then [first]
      else (expected [@tailcall false]) ("',' or " ^ Char.escaped close)
    in
    incr position;
    blanks ();
    if accept close then [] else rest ()
  in
  let rec value () =
    blanks ();
    match peek () with
    | '{' -> Object (items '}' member)
    | '[' -> Array (items ']' value)
    | '"' -> Scalar (source_of string)
    | '-' | '0' .. '9' -> Scalar (source_of number)
    | 't' -> keyword "true"
    | 'f' -> keyword "false"
    | 'n' -> keyword "null"
    | _ -> expected "a value"
  and member () =
    blanks ();
    let key = source_of string in
    blanks ();
    if accept ':' then (key, value ()) else expected "':'"
  in
  let document = value () in
  blanks ();
  if !position < String.length text then expected "the end of the text";
  document

let print document =
  let out = Buffer.create 65536 in
  let flush () = Buffer.output_buffer stdout out; Buffer.clear out in
  let new_line depth =
    if Buffer.length out > 60000 then flush ();
    Buffer.add_char out '\n';
    for _ = 1 to 2 * depth do Buffer.add_char out ' ' done
  in
  let block depth opening closing print_item items =
    Buffer.add_char out opening;
    List.iteri (fun index item ->
      if index > 0 then Buffer.add_char out ',';
      new_line (depth + 1);
      print_item item) items;
    if not (List.is_empty items) then new_line depth;
    Buffer.add_char out closing
  in
  let rec value depth = function
    | Scalar text -> Buffer.add_string out text
    | Array elements -> block depth '[' ']' (value (depth + 1)) elements
    | Object members -> block depth '{' '}' (member (depth + 1)) members
  and member depth (key, contents) =
    Buffer.add_string out key;
    Buffer.add_string out ": ";
    value depth contents
  in
  value 0 document;
  new_line 0;
  flush ()

let () = print (parse (In_channel.with_open_bin Sys.argv.(1) In_channel.input_all))
