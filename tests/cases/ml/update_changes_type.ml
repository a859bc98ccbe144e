type ('a, 'b) entry = { value : 'a; label : 'b; weight : float; count : int }

let first = Sys.opaque_identity { value = [ 1; 2 ]; label = "kept"; weight = 0.5; count = 3 }
let second = { first with value = 2.5 }
let third = { second with label = 7; value = "text" }
let () = Printf.printf "%g %s %g %d; %s %d %g %d\n" second.value second.label second.weight second.count third.value third.label third.weight third.count

let ( let+ ) x f = f x and ( and+ ) a b = (a, b)
let () = let+ () = print_string "a" and+ () = print_string "b" and+ () = print_string "c" in print_newline ()
