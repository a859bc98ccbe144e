(* Twin of typeset.eff, with the same streams. An instance is an effect that is declared locally. *)

open Effect
open Effect.Deep

type 'a sink = { yield : 'a -> unit }
type 'a stream = Done | More of 'a * (unit, 'a stream) continuation
type token = Word of string | Break
type line = { words : string list; width : int; opens : bool; closes : bool }

type _ Effect.t +=
  | Measure : int Effect.t
  | Depth : int Effect.t
  | Overfull : int -> unit Effect.t

let stream (type a) (producer : a sink -> unit) : a stream =
  let open struct type _ Effect.t += Yield : a -> unit Effect.t end in
  match producer { yield = (fun item -> perform (Yield item)) } with
  | () -> Done
  | effect Yield item, k -> More (item, k)

let ( >>> ) producer stage = fun out -> stage (stream producer) out

let each (type a) (producer : a sink -> unit) (action : a -> unit) =
  let open struct type _ Effect.t += Yield : a -> unit Effect.t end in
  try producer { yield = (fun item -> perform (Yield item)) } with
  | effect Yield item, k -> action item; continue k ()

let manuscript random out =
  for _ = 1 to 20 + random 20 do
    for _ = 1 to 10 + random 120 do
      let size = if random 400 = 0 then 45 else (let stem = 1 + random 4 in stem + random 6) in
      for _ = 1 to size do out.yield "eeettaaoinshrdlucmfwypg".[random 23] done;
      if random 12 = 0 then out.yield '.';
      out.yield ' '
    done;
    out.yield '\n'
  done

let tokenise characters out =
  let pending = Buffer.create 16 in
  let flush () =
    if Buffer.length pending > 0 then (out.yield (Word (Buffer.contents pending)); Buffer.clear pending)
  in
  let rec loop = function
    | Done -> flush ()
    | More (' ', rest) -> flush (); loop (continue rest ())
    | More ('\n', rest) -> flush (); out.yield Break; loop (continue rest ())
    | More (c, rest) -> Buffer.add_char pending c; loop (continue rest ())
  in
  loop characters

let capitalise tokens out =
  let rec loop fresh = function
    | Done -> ()
    | More (Break, rest) -> out.yield Break; loop true (continue rest ())
    | More (Word word, rest) ->
      out.yield (Word (if fresh then String.capitalize_ascii word else word));
      loop (String.ends_with ~suffix:"." word) (continue rest ())
  in
  loop true tokens

let break_lines tokens out =
  let blank opens = { words = []; width = -1; opens; closes = false } in
  let finish line closes =
    if line.words <> [] then out.yield { line with words = List.rev line.words; closes }
  in
  let rec fill line = function
    | Done -> finish line true
    | More (Break, rest) -> finish line true; fill (blank true) (continue rest ())
    | More (Word word, rest) as here ->
      let width = line.width + 1 + String.length word in
      if width > perform Measure && line.words <> [] then (finish line false; fill (blank false) here)
      else fill { line with words = word :: line.words; width } (continue rest ())
  in
  fill (blank true) tokens

let rec spread slack = function
  | [] -> ""
  | [word] -> word
  | word :: others ->
    let extra = slack / List.length others in
    word ^ String.make (1 + extra) ' ' ^ spread (slack - extra) others

let rec justify lines out =
  match lines with
  | Done -> ()
  | More (line, rest) ->
    let slack = perform Measure - line.width in
    if slack < 0 then perform (Overfull (-slack));
    out.yield (spread (if line.closes then 0 else Int.max slack 0) line.words, line.opens && not line.closes);
    justify (continue rest ()) out

let paginate rows out =
  let rec fill page used = function
    | Done -> if used > 0 then out.yield (List.rev page)
    | More ((text, keep_with_next), rest) as here ->
      let needed = if keep_with_next then 2 else 1 in
      if used + needed > perform Depth then (out.yield (List.rev page); fill [] 0 here)
      else fill (text :: page) (used + 1) (continue rest ())
  in
  fill [] 0 rows

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let run chapters =
  let random = generator 1455 and total = ref 0 in
  let record n = total := (!total * 31 + n) land 0x3FFFFFFF in
  let proof page =
    record (List.length page);
    List.iter (String.iter (fun c -> record (Char.code c))) page
  in
  for _ = 1 to chapters do
    let measure = 40 + random 33 in
    let depth = 30 + random 15 in
    try each (manuscript random >>> tokenise >>> capitalise >>> break_lines >>> justify >>> paginate) proof
    with
    | effect Measure, k -> continue k measure
    | effect Depth, k -> continue k depth
    | effect Overfull excess, k -> record excess; continue k ()
  done;
  !total

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
