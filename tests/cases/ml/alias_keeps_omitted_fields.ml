(* A field that the pattern omits keeps its type in the alias. *)
type 'a labelled = { value : 'a; count : int }

let same ({ count; _ } as whole) = ignore count; whole
let () = print_string (same { value = 1; count = 2 }).value
