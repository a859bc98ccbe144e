open Printf
let int n = printf "%d " n
let t n = int n; n
type r = { a : int; mutable b : int; c : int }
type v = V of int * int
let f x y = x + y
let () = ignore (f (t 1) (t 2)); ignore (t 1 - t 2); ignore ((int 0; f) (t 1) (t 2)); ignore (t 1, t 2, t 3); ignore [t 1; t 2]; ignore [| t 1; t 2 |]; ignore (V (t 1, t 2)); print_newline ()
let () = ignore { c = t 1; a = t 2; b = t 3 }; (let x = t 1 and y = t 2 in ignore (x + y)); (match (t 1, t 2) with (_, _) -> ()); for _ = t 1 to t 2 do () done; print_newline ()
let () = (let a = [| 0; 0 |] in (int 0; a).(t 1) <- t 2); (let r = { a = 0; b = 0; c = 0 } in (int 0; r).b <- t 1); ignore (t 1 |> f (t 2)); ignore (t 1 > 0 && t 2 > 0); print_newline ()
