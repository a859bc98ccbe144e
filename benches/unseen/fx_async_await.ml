(* Futures with async and await, used to add up the sizes of a tree of folders. *)

open Effect
open Effect.Deep

type state = Done of int | Pending of (int, unit) continuation list
type _ Effect.t += Async : (unit -> int) -> state ref Effect.t | Await : state ref -> int Effect.t | Yield : unit Effect.t

let async f = perform (Async f)
let await p = perform (Await p)

let run main =
  let jobs = Queue.create () in
  let later f = Queue.push f jobs in
  let rec start promise f =
    match f () with
    | v ->
        (match !promise with Pending ks -> List.iter (fun k -> later (fun () -> continue k v)) ks | Done _ -> ());
        promise := Done v
    | effect Async g, k ->
        let p = ref (Pending []) in
        later (fun () -> start p g);
        continue k p
    | effect Await p, k -> ( match !p with Done v -> continue k v | Pending ks -> p := Pending (k :: ks))
    | effect Yield, k -> later (fun () -> continue k ())
  in
  let result = ref (Pending []) in
  start result main;
  while not (Queue.is_empty jobs) do (Queue.pop jobs) () done;
  match !result with Done v -> v | Pending _ -> failwith "deadlock"

let stat inode = perform Yield; inode * 7919 mod 4096

let rec usage inode depth =
  let own = stat inode in
  if depth = 0 then own
  else
    List.init (2 + (inode mod 3)) (fun i -> async (fun () -> usage (((inode * 5) + i) mod 100_003) (depth - 1)))
    |> List.map await |> List.fold_left ( + ) own

let () =
  let total = ref 0 in
  for disk = 1 to int_of_string Sys.argv.(1) do total := !total + run (fun () -> usage disk 6) done;
  Printf.printf "%d\n" !total
