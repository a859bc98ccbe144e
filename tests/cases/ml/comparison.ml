open Printf
let int n = printf "%d " n
let bool b = printf "%b " b
type cell = { mutable next : cell option; tag : int }
let () = List.iter bool [[nan] = [nan]; (1., nan) < (2., nan); (nan, 1.) < (nan, 2.); (nan, 1.) >= (nan, 2.); compare [nan] [nan] = 0; 0. = -0.; ref 1 < ref 2; [| 9 |] < [| 1; 1 |]; Some 1 > None]; print_newline ()
let rec loop = { next = Some loop; tag = 1 }
let () = bool (List.mem loop [loop]); printf "%F %F" (min 1. nan) (max nan 1.); print_newline ()
