(* Prints records as S-expressions, reads them back by recursive descent, and looks up fields. *)

type sexp = Atom of string | List of sexp list

exception Syntax of int

let rec print b = function
  | Atom a when String.contains a ' ' -> Buffer.add_char b '"'; Buffer.add_string b a; Buffer.add_char b '"'
  | Atom a -> Buffer.add_string b a
  | List items ->
      Buffer.add_char b '(';
      List.iteri (fun i item -> if i > 0 then Buffer.add_char b ' '; print b item) items;
      Buffer.add_char b ')'

let parse text =
  let pos = ref 0 in
  let peek () = if !pos < String.length text then text.[!pos] else raise (Syntax !pos) in
  let until stop =
    let start = !pos in
    while not (stop (peek ())) do incr pos done;
    String.sub text start (!pos - start)
  in
  let rec one () =
    match peek () with
    | '(' -> incr pos; List (items [])
    | '"' -> incr pos; let a = until (( = ) '"') in incr pos; Atom a
    | _ -> Atom (until (fun c -> c = ' ' || c = ')'))
  and items read =
    match peek () with ')' -> incr pos; List.rev read | ' ' -> incr pos; items read | _ -> items (one () :: read)
  in
  one ()

let package i =
  List [ List [ Atom "name"; Atom ("pkg" ^ string_of_int i) ]; List [ Atom "synopsis"; Atom "does one thing well" ];
         List (Atom "depends" :: List.init (i mod 6) (fun j -> List [ Atom "lib"; Atom ">="; Atom (string_of_int j) ])) ]

let field key = function
  | List fields -> List.find_map (function List (Atom k :: values) when k = key -> Some values | _ -> None) fields
  | Atom _ -> None

let () =
  let edges = ref 0 in
  for round = 1 to int_of_string Sys.argv.(1) do
    let packages = List.init 100 (fun i -> package (round + i)) and b = Buffer.create 16 in
    print b (List packages);
    match parse (Buffer.contents b) with
    | List read when read = packages -> edges := !edges + Buffer.length b + List.length (List.concat (List.filter_map (field "depends") read))
    | _ -> failwith "changed"
  done;
  Printf.printf "%d\n" !edges
