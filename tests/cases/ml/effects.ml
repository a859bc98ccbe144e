open Printf
let ints xs = printf "[%s] " (String.concat ";" (List.map string_of_int xs))
let int n = printf "%d " n
open Effect
open Effect.Deep
type _ Effect.t += Ask : int -> int Effect.t | Other : unit Effect.t
let inner body = try body () with effect Ask 0, k -> continue k 100
let outer body = try body () with effect Ask n, k -> if n > 0 then continue k n else discontinue k Exit
let () = int (outer (fun () -> inner (fun () -> let a = perform (Ask 0) in a + perform (Ask 2)))); int (outer (fun () -> inner (fun () -> try perform (Ask (-1)) with Exit -> 7))); print_newline ()
let () = (try perform Other with Unhandled Other -> int 1); int (outer (fun () -> List.fold_left (fun total e -> total + perform e) 0 [Ask 1; Ask 2])); print_newline ()
let to_seq (type a) (iter : (a -> unit) -> unit) : a Seq.t =
  let open struct type _ Effect.t += Yield : a -> unit Effect.t end in
  fun () -> match iter (fun x -> perform (Yield x)) with () -> Seq.Nil | effect Yield x, k -> Seq.Cons (x, continue k)
let () = ints (List.of_seq (to_seq (fun yield -> Seq.iter yield (to_seq (fun inner -> inner 1; yield 2; inner 3))))); print_newline ()
