(* Checkout logic that reaches its clock, prices and log through effects, run under test doubles. *)

open Effect
open Effect.Deep

type level = Debug | Info
type _ Effect.t += Now : int Effect.t | Price : string -> int option Effect.t | Log : level * (unit -> string) -> unit Effect.t

let log level message = perform (Log (level, message))

let line_total (product, quantity) =
  match perform (Price product) with
  | None -> log Info (fun () -> "unknown product " ^ product); 0
  | Some price ->
      log Debug (fun () -> Printf.sprintf "%d of %s at %d" quantity product price);
      let happy_hour = perform Now / 60 mod 24 = 17 in
      price * quantity * (if happy_hour then 80 else 100) / 100

let checkout basket =
  let started = perform Now in
  let total = List.fold_left (fun sum line -> sum + line_total line) 0 basket in
  let elapsed = perform Now - started in
  log Debug (fun () -> Printf.sprintf "checked out in %d" elapsed);
  total + elapsed

let with_clock (start : int) f =
  let time = ref start in
  try f () with effect Now, k -> incr time; continue k !time

let with_prices (prices : (string * int) list) f =
  try f () with effect Price product, k -> continue k (List.assoc_opt product prices)

let with_log threshold sink f =
  try f () with effect Log (level, message), k ->
    if level >= threshold then Buffer.add_string sink (message ());
    continue k ()

let () =
  let prices = [ ("tea", 320); ("bread", 210); ("jam", 450); ("milk", 130) ] in
  let products = [| "tea"; "milk"; "jam"; "bread"; "milk"; "tea"; "caviar" |] and total = ref 0 in
  for test = 1 to int_of_string Sys.argv.(1) do
    let basket = List.init (2 + (test mod 9)) (fun i -> (products.((test + (i * i)) mod 7), 1 + i)) and sink = Buffer.create 16 in
    let bill = with_log (if test mod 100 = 0 then Debug else Info) sink @@ fun () ->
      with_clock test @@ fun () -> with_prices prices @@ fun () -> checkout basket in
    total := !total + bill + Buffer.length sink
  done;
  Printf.printf "%d\n" !total
