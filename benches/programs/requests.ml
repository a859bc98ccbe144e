(* Twin of requests.eff, with the same coroutines and handlers. A refusal is an exception. *)

open Effect
open Effect.Deep

module Coroutine = struct
  type ('y, 'r) step = Yielded of 'y | Returned of 'r
  type ('i, 'y, 'r) t = { mutable next : ('i -> ('y, 'r) step) option }

  let create (type i y) (body : (y -> i) -> i -> 'r) : (i, y, 'r) t =
    let open struct type _ Effect.t += Pause : y -> i Effect.t end in
    let coroutine = { next = None } in
    let start first =
      match body (fun value -> perform (Pause value)) first with
      | result -> Returned result
      | effect Pause value, k -> coroutine.next <- Some (fun (input : i) -> continue k input); Yielded value
    in
    coroutine.next <- Some start;
    coroutine

  let resume coroutine value =
    match coroutine.next with
    | Some next -> coroutine.next <- None; next value
    | None -> invalid_arg "Coroutine.resume"
end

type request = { verb : string; target : string; headers : (string * string) list; digest : int }
type _ Effect.t += Byte : char Effect.t | Serve : request -> unit Effect.t

exception Refuse of int

let refuse status = raise_notrace (Refuse status)
let byte () = perform Byte
let mix total n = (total * 31 + n) mod 1000000007

(* Refuses with the status if the computation reads more than so many bytes. *)
let at_most limit status body =
  let left = ref limit in
  try body () with
  | effect Byte, k -> if !left = 0 then discontinue k (Refuse status) else (decr left; continue k (byte ()))

let until stop =
  let text = Buffer.create 16 in
  let rec more () =
    let c = byte () in
    if c = stop then Buffer.contents text else (Buffer.add_char text c; more ())
  in
  more ()

let line () = let text = until '\r' in if byte () = '\n' then text else refuse 400
let number text = match int_of_string_opt text with Some n -> n | None -> refuse 400

let rec headers () =
  match line () with
  | "" -> []
  | text ->
    match String.index_opt text ':' with
    | None -> refuse 400
    | Some colon ->
      let name = String.lowercase_ascii (String.sub text 0 colon) in
      let value = String.trim (String.sub text (colon + 1) (String.length text - colon - 1)) in
      (name, value) :: headers ()

let rec content digest size =
  if size = 0 then digest else content (mix digest (Char.code (byte ()))) (size - 1)

let rec chunks digest =
  let size = number ("0x" ^ line ()) in
  let digest = content digest size in
  if line () <> "" then refuse 400 else if size = 0 then digest else chunks digest

let body headers =
  match (List.assoc_opt "transfer-encoding" headers, List.assoc_opt "content-length" headers) with
  | (Some "chunked", _) -> chunks 0
  | (_, Some size) -> content 0 (number size)
  | _ -> 0

let rec session () =
  let verb = until ' ' in
  let target = at_most 48 414 (fun () -> until ' ') in
  if line () <> "HTTP/1.1" then refuse 505;
  let headers = at_most 200 431 headers in
  let digest = at_most 320 413 (fun () -> body headers) in
  perform (Serve { verb; target; headers; digest });
  match List.assoc_opt "connection" headers with Some "close" -> 200 | _ -> session ()

(* A coroutine that is resumed with each packet, and returns the last status. *)
let connection () =
  Coroutine.create (fun wait first ->
    let packet = ref first and position = ref 0 in
    try session () with
    | effect Byte, k ->
      if !position = String.length !packet then (packet := wait (); position := 0);
      let c = !packet.[!position] in
      incr position;
      continue k c
    | Refuse status -> status)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let folders = [|"/api"; "/v2"; "/users"; "/images"; "/search"; "/notifications"|]
let extras = [|"Accept: text/html"; "User-Agent: probe/1.4"; "Cache-Control: no-cache"; "Cookie: id=81c4f0"|]

let traffic random =
  let out = Buffer.create 1024 in
  let add = Buffer.add_string out in
  let add_line text = add text; add "\r\n" in
  let payload size = add (String.make size (Char.chr (97 + random 26))) in
  for left = random 6 downto 0 do
    let kind = random 4 in
    add (if kind < 2 then "GET " else "POST ");
    for _ = 0 to random 5 do add folders.(random 6) done;
    add_line (if random 100 = 0 then " HTTP/0.9" else " HTTP/1.1");
    add_line "Host: example.org";
    for _ = 1 to random 7 do add_line extras.(random 4) done;
    if left = 0 then add_line "Connection: close";
    match kind with
    | 2 -> let size = random 200 in add_line ("Content-Length: " ^ string_of_int size ^ "\r\n"); payload size
    | 3 ->
      add_line "Transfer-Encoding: chunked\r\n";
      for _ = 0 to random 6 do
        let blocks = 1 + random 5 in
        add_line (string_of_int blocks ^ "0"); payload (16 * blocks); add_line ""
      done;
      add_line "0\r\n"
    | _ -> add_line ""
  done;
  Buffer.contents out

(* Gives each open connection a packet in turn, until all have closed, and sums their statuses. *)
let batch random =
  let clients = Queue.create () in
  for _ = 1 to 16 do Queue.add (connection (), traffic random, 0) clients done;
  let rec deliver statuses =
    match Queue.take_opt clients with
    | None -> statuses
    | Some (parser, text, sent) ->
      let size = Int.min (1 + random 120) (String.length text - sent) in
      match Coroutine.resume parser (String.sub text sent size) with
      | Coroutine.Yielded () -> Queue.add (parser, text, sent + size) clients; deliver statuses
      | Coroutine.Returned status -> deliver (statuses + status)
  in
  deliver 0

let run batches =
  let random = generator 8080 and total = ref 0 in
  let note n = total := mix !total n in
  match for _ = 1 to batches do note (batch random) done with
  | () -> !total
  | effect Serve { verb; target; headers; digest }, k ->
    note (String.length verb + String.length target + List.length headers + digest);
    continue k ()

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
