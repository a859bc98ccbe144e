(* Twin of weblog.eff, with the same stages and handlers. *)

open Effect
open Effect.Deep

module Services = Map.Make (String)

type record = { id : int; time : int; service : string; hits : int; errors : int; bytes : int; latency : int }

type _ Effect.t += Await : record option Effect.t | Yield : record -> unit Effect.t

let yield record = perform (Yield record)

let rec each f =
  match perform Await with
  | Some record -> f record; each f
  | None -> ()

(* Runs the downstream stage, and the upstream one only as far as its records are asked for. *)
let ( >-> ) upstream downstream () =
  let pull = ref (fun () -> None) in
  let start () =
    match upstream () with
    | () -> pull := (fun () -> None); None
    | effect Yield record, k -> pull := (fun () -> continue k ()); Some record
  in
  pull := start;
  try downstream () with effect Await, k -> continue k (!pull ())

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let services = [|"health"; "login"; "search"; "cart"; "checkout"; "images"; "profile"; "reviews"; "feed"|]

let requests count () =
  let random = generator 4711 in
  let clock = ref 0 in
  for id = 1 to count do
    clock := !clock + random 400;
    let service = services.(random (Array.length services)) in
    let errors = if random 50 = 0 then 1 else 0 in
    let bytes = 200 + random 8000 in
    let latency = 5 + random (if errors = 1 then 3000 else 200) in
    let record = { id; time = !clock; service; hits = 1; errors; bytes; latency } in
    yield record;
    if random 20 = 0 then yield record
  done

let keep test () = each (fun record -> if test record then yield record)
let transform f () = each (fun record -> yield (f record))

let drop_repeats () =
  let rec after last =
    match perform Await with
    | Some record -> (if record.id <> last then yield record); after record.id
    | None -> ()
  in
  after 0

let combine a b =
  { a with
    hits = a.hits + b.hits;
    errors = a.errors + b.errors;
    bytes = a.bytes + b.bytes;
    latency = a.latency + b.latency }

(* Yields one record for each service in each run of records with the same time. *)
let group_by_service () =
  let flush groups = Services.iter (fun _ group -> yield group) groups in
  let rec gather time groups =
    match perform Await with
    | None -> flush groups
    | Some record when record.time <> time ->
      flush groups;
      gather record.time (Services.singleton record.service record)
    | Some record ->
      let add = function None -> Some record | Some group -> Some (combine group record) in
      gather time (Services.update record.service add groups)
  in
  gather 0 Services.empty

(* Yields the groups with the highest mean latency in each run with the same time. *)
let slowest count () =
  let slower a b = compare (b.latency / b.hits) (a.latency / a.hits) in
  let flush batch = List.stable_sort slower batch |> List.take count |> List.iter yield in
  let rec gather time batch =
    match perform Await with
    | None -> flush batch
    | Some group when group.time <> time -> flush batch; gather group.time [group]
    | Some group -> gather time (group :: batch)
  in
  gather 0 []

let checksum () =
  let total = ref 0 in
  each (fun group ->
    let summary = group.time + String.length group.service + group.errors * 1000 + group.bytes / group.hits in
    total := (!total * 31 + summary) mod 1000000007);
  !total

let run count =
  let pipeline =
    requests count
    >-> keep (fun record -> record.service <> "health")
    >-> drop_repeats
    >-> transform (fun record -> { record with time = record.time / 60000 })
    >-> group_by_service
    >-> slowest 3
    >-> checksum
  in
  pipeline ()

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
