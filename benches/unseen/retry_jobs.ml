(* Runs unreliable jobs with retries and clean-ups, and keeps counters and a log of the failures. *)

exception Timeout of int
exception Rejected of { code : int; reason : string }

let () =
  Printexc.register_printer (function
    | Timeout ms -> Some (Printf.sprintf "timed out after %d ms" ms)
    | Rejected { code; reason } -> Some (reason ^ " (" ^ string_of_int code ^ ")")
    | _ -> None)

let attempts = Atomic.make 0
let connections = Atomic.make 0
let logged = Atomic.make 0
let log e = ignore (Atomic.fetch_and_add logged (String.length (Printexc.to_string e)))

let with_connection f =
  Atomic.incr connections;
  Fun.protect ~finally:(fun () -> Atomic.decr connections) f

let request key =
  Atomic.incr attempts;
  match key * Atomic.get attempts mod 65521 mod 101 with
  | luck when luck < 12 -> raise (Timeout (luck * 50))
  | 12 -> raise (Rejected { code = 403; reason = "forbidden" })
  | 13 -> failwith "connection reset"
  | luck -> 1000 / (luck mod 40)

let rec retry times f =
  match with_connection f with
  | result -> result
  | exception (Timeout _ | Failure _) when times > 1 -> retry (times - 1) f

let job id = List.fold_left (fun sum part -> sum + retry 3 (fun () -> request (id + part))) 0 [ 1; 2; 3; 4; 5 ]

let () =
  let total = ref 0 in
  for id = 1 to int_of_string Sys.argv.(1) do
    try total := !total + job id with Division_by_zero -> decr total | e -> log e
  done;
  assert (Atomic.get connections = 0);
  Printf.printf "%d %d\n" !total (Atomic.get logged)
