(* Filters in the manner of a shell, joined by pipes that hand over one line at a time. *)

open Effect
open Effect.Deep

type _ Effect.t += Read : string option Effect.t | Write : string -> unit Effect.t
type upstream = Ended | Line of string * (unit, upstream) continuation

let read () = perform Read
let write line = perform (Write line)

let ( >> ) producer consumer () =
  let pull = ref (fun () -> match producer () with () -> Ended | effect Write line, k -> Line (line, k)) in
  try consumer ()
  with effect Read, k -> (
    match !pull () with
    | Ended -> pull := (fun () -> Ended); continue k None
    | Line (line, rest) -> pull := continue rest; continue k (Some line))

let rec each f () = match read () with Some line -> f line; each f () | None -> ()
let grep c = each (fun line -> if String.contains line c then write line)
let cut field = each (fun line -> write (List.nth (String.split_on_char ' ' line) field))
let upper = each (fun line -> write (String.uppercase_ascii line))

let uniq () =
  let last = ref "" in
  each (fun line -> if line <> !last then write line; last := line) ()

let log =
  [| "GET /index 200"; "GET /about 200"; "POST /login 302"; "GET /missing 404"; "GET /index 304"; "PUT /file 500"; "GET /cart 200" |]

let () =
  let n = int_of_string Sys.argv.(1) and lines = ref 0 and chars = ref 0 in
  let cat () = for i = 1 to n do write log.(i * i mod 1013 mod 7) done in
  let wc = each (fun line -> incr lines; chars := !chars + String.length line) in
  (cat >> grep 'G' >> cut 1 >> uniq >> upper >> wc) ();
  Printf.printf "%d %d\n" !lines !chars
