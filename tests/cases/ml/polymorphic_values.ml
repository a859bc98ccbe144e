(* What OCaml generalises although it is no plain value is still evaluated just once. *)
let test name result = print_string name; result
let pick = if test "a" false then (print_string "b"; fst) else if test "c" true then (print_string "d"; snd) else assert false
let both = ((print_string "e"; []), (print_string "f"; None))
let chosen = match Some 1 with Some 0 -> (fun x _ -> x) | _ -> fun _ y -> y
let nothing = lazy []
let local flag =
  let same = if test "g" flag then Fun.id else raise Exit in
  (same 1, same "h")
let () = Printf.printf " %d %s %d %s\n" (pick (1, 2)) (pick ("x", "y")) (chosen 3 4) (chosen "z" "w")
let () = ignore (1 :: fst both, "a" :: fst both, 1 :: Lazy.force nothing, "a" :: Lazy.force nothing)
let () = print_endline (snd (local true)); try ignore (local false) with Exit -> print_endline "exit"

module Names = Map.Make (String)
module Deque : sig type +'a t val empty : 'a t val push : 'a -> 'a t -> 'a t val size : 'a t -> int end = struct
  type 'a t = { front : 'a list; back : 'a list; size : int }
  let make size = print_string "made "; { front = []; back = []; size }
  let empty = make 10
  let push x deque = { deque with front = x :: deque.front; size = deque.size + 1 }
  let size deque = deque.size
end
let none = List.rev (test "i" [])
let no_names = Names.of_list []
let no_more = Seq.map Fun.id Seq.empty
let outcome = test "j" (Ok 5)
let fail = Printf.ksprintf failwith "%d"
let again = test "k" Deque.empty
let shared = (ref 0, test "l" [])
let () =
  Printf.printf " %d %d\n" (List.length (1 :: none) + List.length ("a" :: none)) Deque.(size (push 1 again) + size (push "a" again));
  Printf.printf "%d %s\n" Names.(find "a" (add "a" 1 no_names)) Names.(find "a" (add "a" "b" no_names));
  Printf.printf "%d\n" (Seq.length (Seq.cons 1 no_more) + Seq.length (Seq.cons "a" no_more));
  Printf.printf "%d %d\n" (Result.fold ~ok:succ ~error:succ outcome) (Result.fold ~ok:succ ~error:String.length outcome);
  print_endline (try fail 1 with Failure one -> (try string_of_int (fail 2) with Failure two -> one ^ two));
  incr (fst (shared : _ * int list));
  print_int !(fst (shared : _ * string list))
