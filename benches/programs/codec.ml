(* Twin of codec.eff, with the same stages and the same shallow handlers. *)

open Effect
open Effect.Shallow

type _ Effect.t += Give : int -> unit Effect.t | Take : int option Effect.t | Sent : int -> unit Effect.t

let give x = perform (Give x)
let take () = perform Take

(* `pull` runs the consumer until it needs a value, and `push` runs the producer until it has one. *)
let rec pull : type a r. (unit, unit) continuation -> (a, r) continuation -> a -> r =
  fun producer consumer input ->
  continue_with consumer input
    { retc = Fun.id; exnc = raise;
      effc = (fun (type b) (request : b Effect.t) ->
        match request with
        | Take -> Some (fun (k : (b, r) continuation) -> push k producer)
        | _ -> None) }

and push : type r. (int option, r) continuation -> (unit, unit) continuation -> r =
  fun consumer producer ->
  continue_with producer ()
    { retc = (fun () -> starve consumer); exnc = raise;
      effc = (fun (type b) (request : b Effect.t) ->
        match request with
        | Give x -> Some (fun (k : (b, unit) continuation) -> pull k consumer (Some x))
        | _ -> None) }

and starve : type r. (int option, r) continuation -> r =
  fun consumer ->
  continue_with consumer None
    { retc = Fun.id; exnc = raise;
      effc = (fun (type b) (request : b Effect.t) ->
        match request with
        | Take -> Some (fun (k : (b, r) continuation) -> starve k)
        | _ -> None) }

let ( >-> ) producer consumer () = pull (fiber producer) (fiber consumer) ()

let rec each action = match take () with Some x -> action x; each action | None -> ()
let rec fold f total = match take () with Some x -> fold f (f total x) | None -> total

let width = 64
let height = 48

(* Gives `output x above` for each x, where `above` is what `pixel` made of the value one row earlier. *)
let by_rows output pixel () =
  let above = Array.make width 0 in
  let step column x =
    let y = output x above.(column) in
    above.(column) <- pixel x y;
    give y;
    (column + 1) mod width
  in
  ignore (fold step 0)

let predict = by_rows (fun x above -> (x - above) land 15) (fun x _ -> x)
let restore = by_rows (fun x above -> (x + above) land 15) (fun _ y -> y)

(* Each run becomes two positive numbers: its value plus one, and its length. *)
let count_runs () =
  let rec extend value count =
    match take () with
    | Some x when x = value -> extend value (count + 1)
    | next -> give (value + 1); give count; start next
  and start = function Some value -> extend value 1 | None -> () in
  start (take ())

let expand_runs () = each (fun value -> for _ = 1 to Option.get (take ()) do give (value - 1) done)

let write_gamma () =
  let rec code n = if n = 1 then give 1 else (give 0; code (n / 2); give (n land 1)) in
  each code

(* The zeros that pad the last byte are the start of a code that never ends. *)
let read_gamma () =
  let rec digits n left = if left = 0 then n else digits (2 * n + Option.get (take ())) (left - 1) in
  let step zeros bit = if bit = 0 then zeros + 1 else (give (digits 1 zeros); 0) in
  ignore (fold step 0)

let pack () =
  let rec fill byte bits =
    if bits = 8 then (give byte; fill 0 0)
    else
      match take () with
      | Some bit -> fill (2 * byte + bit) (bits + 1)
      | None -> if bits > 0 then give (byte lsl (8 - bits))
  in
  fill 0 0

let unpack () = each (fun byte -> for place = 7 downto 0 do give ((byte lsr place) land 1) done)
let wire () = each (fun byte -> perform (Sent byte); give byte)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

(* Each row is the last one with a few strokes of grey drawn over it. *)
let scanner random () =
  let row = Array.make width 0 in
  for _ = 1 to height do
    for _ = 1 to random 5 do
      let start = random (width - 8) in
      let size = 1 + random 8 in
      Array.fill row start size (random 16)
    done;
    Array.iter give row
  done

let mix total n = (total * 31 + n) mod 1000000007
let encoder = predict >-> count_runs >-> write_gamma >-> pack
let decoder = unpack >-> read_gamma >-> expand_runs >-> restore

let run pages =
  let random = generator 1980 and sent = ref 0 in
  let page total _ = (scanner random >-> encoder >-> wire >-> decoder >-> fun () -> fold mix total) () in
  match List.fold_left page 0 (List.init pages succ) with
  | received -> mix received !sent
  | effect Sent byte, k -> sent := mix !sent byte; Deep.continue k ()

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
