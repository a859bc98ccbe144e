type 'a stream = Nil | Cons of 'a * 'a stream Lazy.t

let noisy n rest = lazy (Printf.printf "<%d>" n; Cons (n, rest))

let describe = function
  | false, _ -> "unforced"
  | _, lazy (Cons (0, _)) -> "zero"
  | _, lazy (Cons (a, lazy (Cons (b, _)))) -> string_of_int (a + b)
  | _, lazy (Nil | Cons (_, lazy Nil)) -> "short"

let force (lazy x) = x

let () =
  let nil = lazy Nil in
  List.iter (fun case -> print_endline (describe case))
    [ false, noisy 1 nil; true, noisy 0 (noisy 9 nil); true, noisy 2 (noisy 3 (noisy 9 nil)); true, noisy 4 nil; true, nil ];
  let (lazy a, b) = (lazy (print_string "a"; 1), 2) in
  print_int (a + b + force (lazy 3));
  try match lazy (raise Exit) with lazy () -> () with Exit -> print_endline "raised"

type shape = ..
type shape += Square of int | Dot

let area = function Square n -> n * n | _ -> 0
let () = print_int (area (Square 3) + area Dot)
