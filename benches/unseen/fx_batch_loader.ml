(* Renders pages whose look-ups are suspended, gathered, and answered in batches. *)

open Effect
open Effect.Deep
module Ids = Map.Make (Int)

type row = { title : string; links : int list }
type _ Effect.t += Fetch : int -> row Effect.t

let database id = { title = "entry " ^ string_of_int id; links = List.init (id mod 4) (fun i -> ((id * 31) + i) mod 997) }

let rec render depth id =
  let row = perform (Fetch id) in
  if depth = 0 then String.length row.title
  else List.fold_left (fun size link -> size + render (depth - 1) link) (String.length row.title) row.links

let run_batched tasks =
  let blocked : (row, unit) continuation list Ids.t ref = ref Ids.empty in
  let cache : (int, row) Hashtbl.t = Hashtbl.create 64 and trips = ref 0 in
  let start task =
    try task ()
    with effect Fetch id, k -> (
      match Hashtbl.find_opt cache id with
      | Some row -> continue k row
      | None -> blocked := Ids.add_to_list id k !blocked)
  in
  List.iter start tasks;
  while not (Ids.is_empty !blocked) do
    let batch = !blocked in
    blocked := Ids.empty;
    incr trips;
    Ids.iter (fun id _ -> Hashtbl.replace cache id (database id)) batch;
    Ids.iter (fun id waiters -> List.iter (fun k -> continue k (Hashtbl.find cache id)) waiters) batch
  done;
  !trips

let () =
  let bytes = ref 0 and trips = ref 0 in
  for request = 1 to int_of_string Sys.argv.(1) do
    let page i () = let size = render 4 (((request * 13) + (i * i)) mod 997) in bytes := !bytes + size in
    trips := !trips + run_batched (List.init 40 page)
  done;
  Printf.printf "%d %d\n" !bytes !trips
