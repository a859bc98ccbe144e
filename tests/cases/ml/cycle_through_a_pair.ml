type pair = Pair of (int * pair)
type chain = End | Link of (int * chain) | Other of (string * float)
type named = int * other and other = Stop | Named of named
let rec both = (7, Pair both)
let rec ring = (8, Link ring)
let rec last = (9, Named last)
let rec third (n, Pair next) depth = if depth = 0 then n else third next (depth - 1)
let () = print_int (third both 3); (match ring with _, Link (_, Link (n, _)) -> print_int n | _ -> ());
  match last with _, Named (_, Named (n, _)) -> print_int n | _ -> ()
