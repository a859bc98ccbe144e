(* What a program is told of where its code is, with and without line directives. *)
# 2 "places.ml"
let () = Printf.printf "%s\n%s %d %s\n" __LOC__ __FILE__ __LINE__ Stdlib.__MODULE__
let show (file, line, first, last) = Printf.printf "%s:%d:%d-%d\n" file line first last
let () = show __POS__; show (fst (__POS_OF__ (1 +
  2)))
let () = let place, value = __LOC_OF__ "x" in print_endline (place ^ value); print_int (fst (__LINE_OF__ ()))
let top = __FUNCTION__
let outer x = let inner () = __FUNCTION__ and plain = __FUNCTION__ in [inner (); plain; (fun _ -> (fun _ -> __FUNCTION__) x) x]
let cases () = function _ -> __FUNCTION__
let curried () = fun () -> __FUNCTION__
let ( +! ) () () = __FUNCTION__
module Inner (X : sig end) = struct let rec name () = for _ = 1 to 1 do print_endline __FUNCTION__ done end
module Applied = Inner (List)
let () = List.iter print_endline (["" ; top; cases () (); curried () (); () +! (); __FUNCTION__] @ outer 1); Applied.name ()
let __LINE__ = "hidden" let () = print_endline __LINE__

# 40 "dir/lexer.mll" anything
let partial = function 0 -> ()
let () = try partial 1 with Match_failure (file, line, column) -> show (file, line, column, 0)
let text = "
# 7 \"not.ml\"
" (*
# 8 "nor.ml"
*)
let () = try assert (text = "") with Assert_failure (file, line, column) -> show (file, line, column, 0)
#5"other.mly"
let () = print_endline (__LOC__ ^ __MODULE__)
