(* Lays out the syntax trees of a small language with Format's boxes. *)

open Format

type expr = Int of int | Var of string | Call of string * expr list | Let of string * expr * expr | If of expr * expr * expr

let comma ppf () = fprintf ppf ",@ "

let rec pp ppf = function
  | Int n -> pp_print_int ppf n
  | Var x -> pp_print_string ppf x
  | Call (f, args) -> fprintf ppf "@[<hov 2>%s(%a)@]" f (pp_print_list ~pp_sep:comma pp) args
  | Let (x, e, body) -> fprintf ppf "@[<v>@[<hov 2>let %s =@ %a in@]@,%a@]" x pp e pp body
  | If (c, a, b) -> fprintf ppf "@[<hv>if %a@ then %a@ else %a@]" pp c pp a pp b

let names = [| "count"; "total"; "x"; "buffer"; "index" |]

let rec generate seed depth =
  let sub i = generate (((seed * 37) + i) mod 99991) (depth - 1) and name = names.(seed mod 5) in
  match if depth = 0 then seed mod 2 else 2 + (seed mod 3) with
  | 0 -> Int seed
  | 1 -> Var name
  | 2 -> Call (name, List.init (1 + (seed mod 4)) sub)
  | 3 -> Let (name, sub 1, sub 2)
  | _ -> If (sub 1, sub 2, sub 3)

let () =
  let out = Buffer.create 4096 and size = ref 0 in
  let ppf = formatter_of_buffer out in
  for i = 1 to int_of_string Sys.argv.(1) do
    Buffer.clear out;
    pp_set_margin ppf (80 + (i mod 40));
    fprintf ppf "%a@." pp (generate i 5);
    size := !size + Buffer.length out
  done;
  printf "%d@." !size
