(* Parses and sums nested lists of numbers with monadic combinators. *)

type 'a parser = string -> int -> ('a * int) option

let return x : 'a parser = fun _ i -> Some (x, i)
let ( >>= ) p f : 'b parser = fun s i -> match p s i with None -> None | Some (x, j) -> f x s j
let ( <|> ) p q : 'a parser = fun s i -> match p s i with None -> q s i | found -> found
let ( *> ) p q = p >>= fun _ -> q
let ( <* ) p q = p >>= fun x -> q *> return x
let ( <$> ) f p = p >>= fun x -> return (f x)
let satisfy ok : char parser = fun s i -> if i < String.length s && ok s.[i] then Some (s.[i], i + 1) else None

let rec many p = (p >>= fun x -> List.cons x <$> many p) <|> return []
let many1 p = p >>= fun x -> List.cons x <$> many p
let token p = p <* many (satisfy (( = ) ' '))
let symbol c = token (satisfy (Char.equal c))
let separated p by = (p >>= fun x -> List.cons x <$> many (by *> p)) <|> return []

type value = Number of int | Name of string | Group of value list

let number = List.fold_left (fun n c -> (10 * n) + Char.code c - 48) 0 <$> many1 (satisfy (fun c -> '0' <= c && c <= '9'))
let name = (fun cs -> String.of_seq (List.to_seq cs)) <$> many1 (satisfy (fun c -> 'a' <= c && c <= 'z'))

let rec value s i =
  (((fun n -> Number n) <$> token number)
  <|> ((fun x -> Name x) <$> token name)
  <|> (symbol '[' *> ((fun vs -> Group vs) <$> separated value (symbol ',')) <* symbol ']'))
    s i

let rec total = function Number n -> n | Name x -> String.length x | Group vs -> List.fold_left (fun t v -> t + total v) 1 vs

let rec sample k depth =
  if depth = 0 then if k mod 3 = 0 then "width" else string_of_int (k mod 5000)
  else "[ " ^ String.concat ", " (List.init (2 + (k mod 3)) (fun i -> sample ((k * 7) + i) (depth - 1))) ^ " ]"

let () =
  let inputs = Array.init 50 (fun k -> sample k 5) and sum = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    match value inputs.(i mod 50) 0 with Some (v, _) -> sum := !sum + total v | None -> failwith "syntax"
  done;
  Printf.printf "%d\n" !sum
