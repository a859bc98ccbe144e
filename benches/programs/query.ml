(* Twin of query.eff, with the same combinators. The tokens are in a ref, and a rejection is an exception. *)

open Effect
open Effect.Deep

type token = Word of string | Number of int | Sign of char | End
type expr = Const of int | Column of int | Apply of (int -> int -> int) * expr * expr
type query = { outputs : expr list; condition : expr option }
type 'a parser = { starts : token -> bool; parse : unit -> 'a }

type _ Effect.t += Look : token Effect.t | Shift : token Effect.t | Resolve : string -> int Effect.t

exception Reject of string

let reject reason = raise_notrace (Reject reason)

let tokenise text =
  let classify word =
    match word.[0] with
    | '0' .. '9' -> Number (int_of_string word)
    | 'a' .. 'z' | 'A' .. 'Z' -> Word word
    | symbol -> Sign symbol
  in
  String.split_on_char ' ' text |> List.filter (fun word -> word <> "") |> List.map classify

let token extract =
  { starts = (fun t -> Option.is_some (extract t));
    parse = (fun () -> match extract (perform Shift) with Some x -> x | None -> reject "unexpected token") }

let keyword word = token (function Word w when w = word -> Some () | _ -> None)
let sign symbol = token (function Sign c when c = symbol -> Some () | _ -> None)
let ready p = p.starts (perform Look)
let ( >>= ) p f = { starts = p.starts; parse = (fun () -> f (p.parse ())) }
let ( >> ) p q = p >>= fun _ -> q.parse ()
let ( << ) p q = p >>= fun x -> q.parse (); x
let optional p = if ready p then Some (p.parse ()) else None

let one_of choices =
  let rec select t = function
    | [] -> reject "no alternative fits"
    | p :: rest -> if p.starts t then p.parse () else select t rest
  in
  { starts = (fun t -> List.exists (fun p -> p.starts t) choices);
    parse = (fun () -> select (perform Look) choices) }

let separated p comma =
  let rec more () = if ready comma then (comma.parse (); let x = p.parse () in x :: more ()) else [] in
  p >>= fun first -> first :: more ()

let chain operand operators =
  let operator = one_of (List.map (fun (p, f) -> p >>= fun () -> f) operators) in
  let rec more left =
    match optional operator with Some f -> more (Apply (f, left, operand.parse ())) | None -> left
  in
  operand >>= more

let fix define =
  let self = ref (one_of []) in
  self := define { starts = (fun t -> !self.starts t); parse = (fun () -> !self.parse ()) };
  !self

let truth b = if b then 1 else 0

(* The operators, tightest first. *)
let levels = [
  [(sign '*', fun a b -> a * b mod 10007)];
  [(sign '+', ( + )); (sign '-', ( - ))];
  [(sign '<', fun (a : int) b -> truth (a < b)); (sign '=', fun (a : int) b -> truth (a = b))];
  [(keyword "and", fun a b -> truth (a <> 0 && b <> 0))];
  [(keyword "or", fun a b -> truth (a <> 0 || b <> 0))]]

let expression = fix (fun expression ->
  let number = token (function Number n -> Some (Const n) | _ -> None) in
  let column = token (function Word w -> Some w | _ -> None) >>= fun w -> Column (perform (Resolve w)) in
  List.fold_left chain (one_of [number; column; sign '(' >> expression << sign ')']) levels)

let statement =
  let source = keyword "from" >> keyword "orders" and where = keyword "where" >> expression in
  (keyword "select" >> separated expression (sign ',') << source
   >>= fun outputs -> { outputs; condition = optional where })
  << token (function End -> Some () | _ -> None)

(* A failure gives the reason, and how many tokens were left. *)
let reading tokens body =
  let rest : token list ref = ref tokens in
  match body () with
  | x -> Ok x
  | effect Look, k -> continue k (match !rest with [] -> End | t :: _ -> t)
  | effect Shift, k -> (match !rest with [] -> continue k End | t :: later -> rest := later; continue k t)
  | exception Reject reason -> Error (reason, List.length !rest)

let schema columns body =
  try body () with
  | effect Resolve name, k ->
    (match Array.find_index (String.equal name) columns with
     | Some index -> continue k index
     | None -> discontinue k (Reject ("no column " ^ name)))

let columns = [|"price"; "amount"; "customer"; "region"; "day"; "discount"|]
let parse text = reading (tokenise text) (fun () -> schema columns statement.parse)

let rec eval row = function
  | Const n -> n
  | Column index -> row.(index)
  | Apply (f, a, b) -> f (eval row a) (eval row b)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let invent random =
  let out = Buffer.create 256 in
  let add word = Buffer.add_string out word; Buffer.add_char out ' ' in
  let rec sum depth =
    match random (if depth = 0 then 2 else 5) with
    | 0 -> add (string_of_int (random 100))
    | 1 -> add (if random 200 = 0 then "colour" else columns.(random 6))
    | 2 -> add "("; sum (depth - 1); add (if random 100 = 0 then "]" else ")")
    | _ -> sum (depth - 1); add [|"+"; "-"; "*"|].(random 3); sum (depth - 1)
  in
  add "select";
  for i = 0 to random 4 do (if i > 0 then add ","); sum 3 done;
  add "from orders";
  for i = 1 to random 4 do
    add (if i = 1 then "where" else if random 2 = 0 then "and" else "or");
    sum 2; add (if random 4 = 0 then "=" else "<"); sum 2
  done;
  Buffer.contents out

let mix total n = (total * 31 + abs n) mod 1000000007

let run queries =
  let random = generator 1974 in
  let table = List.init 4 (fun _ -> Array.init 6 (fun _ -> random 100)) in
  let answer query total row =
    match query.condition with
    | Some test when eval row test = 0 -> total
    | _ -> List.fold_left (fun total output -> mix total (eval row output)) total query.outputs
  in
  let rec loop n total =
    if n = 0 then total
    else
      match parse (invent random) with
      | Ok query -> loop (n - 1) (List.fold_left (answer query) total table)
      | Error (reason, left) -> loop (n - 1) (mix total (100 * left + String.length reason))
  in
  loop queries 0

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
