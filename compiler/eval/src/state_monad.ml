(* Numbers the leaves of trees and collects statistics in a state monad. *)

module State = struct
  type ('s, 'a) t = State of ('s -> 'a * 's)

  let run (State f) s = f s
  let return x = State (fun s -> (x, s))
  let ( let* ) m f = State (fun s -> let x, s = run m s in run (f x) s)
  let ( let+ ) m f = State (fun s -> let x, s = run m s in (f x, s))
  let get = State (fun s -> (s, s))
  let modify f = State (fun s -> ((), f s))

  let rec traverse f = function
    | [] -> return []
    | x :: xs ->
        let* y = f x in
        let+ ys = traverse f xs in
        y :: ys
end

type 'a rose = Leaf of 'a | Branch of 'a rose list
type counters = { next : int; branches : int; longest : int }

let rec number tree =
  let open State in
  match tree with
  | Leaf word ->
      let* { next; _ } = get in
      let+ () = modify (fun c -> { c with next = next + 1; longest = max c.longest (String.length word) }) in
      Leaf (next, word)
  | Branch children ->
      let* () = modify (fun c -> { c with branches = c.branches + 1 }) in
      let+ children = traverse number children in
      Branch children

let rec grow seed depth =
  if depth = 0 || seed mod 11 = 0 then Leaf (if seed mod 2 = 0 then "oak" else "willow")
  else Branch (List.init (2 + (seed mod 3)) (fun i -> grow (((seed * 17) + i) mod 10007) (depth - 1)))

let rec weigh = function Leaf (i, w) -> i * String.length w | Branch ts -> List.fold_left (fun s t -> s + weigh t) 0 ts

let () =
  let total = ref 0 in
  for seed = 1 to int_of_string Sys.argv.(1) do
    let tree, c = State.run (number (grow seed 7)) { next = 0; branches = 0; longest = 0 } in
    total := !total + weigh tree + c.branches + c.longest
  done;
  Printf.printf "%d\n" !total
