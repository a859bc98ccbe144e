(* Twin of reads.eff, with the same stages and the same handlers. *)

open Effect
open Effect.Deep

type read = { bases : string; quality : int array }

type _ Effect.t +=
  | Sequenced : read -> unit Effect.t
  | Fragment : string -> unit Effect.t
  | Kmer : int -> unit Effect.t
  | Minimizer : int -> unit Effect.t
  | Verdict : int option -> unit Effect.t
  | Uniform : int -> int Effect.t

let kmer_length = 15
let window = 8
let species = 4
let genome_length = 5000

let uniform bound = perform (Uniform bound)
let random_base () = "ACGT".[uniform 4]

(* The quality of the calls falls along a read, and a poor call is more often wrong. *)
let sequencer genomes count () =
  for _ = 1 to count do
    let genome = genomes.(uniform species) in
    let size = 80 + uniform 70 in
    let start = uniform (genome_length - size) in
    let quality = Array.init size (fun i -> Int.max 2 (40 - i / 6 - uniform 16)) in
    let call i =
      if uniform (quality.(i) * 6) > 0 then genome.[start + i]
      else if uniform 3 = 0 then 'N'
      else random_base ()
    in
    perform (Sequenced { bases = String.init size call; quality })
  done

(* Cuts each read at the first two poor calls in a row, and drops it if little is left. *)
let trim source () =
  try source () with
  | effect Sequenced { bases; quality }, k ->
    let rec good at =
      if at + 1 >= Array.length quality then Array.length quality
      else if quality.(at) + quality.(at + 1) < 36 then at
      else good (at + 1)
    in
    let size = good 0 in
    if size >= 60 then perform (Fragment (String.sub bases 0 size));
    continue k ()

let kmers bases () =
  let mask = 1 lsl (2 * kmer_length) - 1 in
  let step (code, valid) base =
    match String.index_opt "ACGT" base with
    | None -> (0, 0)
    | Some digit ->
      let code = (code * 4 + digit) land mask in
      if valid + 1 >= kmer_length then perform (Kmer code);
      (code, valid + 1)
  in
  ignore (String.fold_left step (0, 0) bases)

let scramble source () =
  try source () with
  | effect Kmer code, k ->
    perform (Kmer (((code lxor (code lsr 13)) * 506952113) land 0x3FFFFFFF));
    continue k ()

(* Reports the least k-mer of the sliding window whenever it changes. *)
let minimizers source () =
  let recent = Array.make window 0 and seen = ref 0 and last = ref (-1) in
  try source () with
  | effect Kmer code, k ->
    recent.(!seen mod window) <- code;
    incr seen;
    if !seen >= window then begin
      let least = Array.fold_left Int.min code recent in
      if least <> !last then (last := least; perform (Minimizer least))
    end;
    continue k ()

let sketch bases = kmers bases |> scramble |> minimizers

let build_index genomes =
  let index = Hashtbl.create 4096 in
  let enter owner genome =
    try sketch genome () with
    | effect Minimizer code, k -> Hashtbl.replace index code owner; continue k ()
  in
  Array.iteri enter genomes;
  index

let vote index bases =
  let votes = Array.make species 0 in
  match sketch bases () with
  | effect Minimizer code, k ->
    Option.iter (fun owner -> votes.(owner) <- votes.(owner) + 1) (Hashtbl.find_opt index code);
    continue k ()
  | () ->
    let most = Array.fold_left Int.max 0 votes in
    if most < 6 then None else Array.find_index (fun n -> n = most) votes

let classify index source () =
  try source () with
  | effect Fragment bases, k -> perform (Verdict (vote index bases)); continue k ()

let digest source =
  let total = ref 0 in
  match source () with
  | effect Verdict verdict, k ->
    total := (!total * 31 + 1 + Option.value verdict ~default:species) mod 1000000007;
    continue k ()
  | () -> !total

let run count =
  let seed = ref 1953 in
  try
    let genomes = Array.init species (fun _ -> String.init genome_length (fun _ -> random_base ())) in
    sequencer genomes count |> trim |> classify (build_index genomes) |> digest
  with
  | effect Uniform bound, k -> seed := !seed * 48271 mod 2147483647; continue k (!seed mod bound)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
