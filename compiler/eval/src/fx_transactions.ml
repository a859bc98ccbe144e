(* Books journeys in nested transactions, whose handler undoes the writes when one fails. *)

open Effect
open Effect.Deep

type _ Effect.t += Set : int ref * int -> unit Effect.t

exception Sold_out

let ( <~ ) cell v = perform (Set (cell, v))

let atomically body =
  let journal = ref [] in
  match body () with
  | result -> result
  | exception e ->
      List.iter (fun (cell, old) -> cell <~ old) !journal;
      raise e
  | effect Set (cell, v), k ->
      journal := (cell, !cell) :: !journal;
      cell <~ v;
      continue k ()

let seats = Array.init 200 (fun _ -> ref 20)
let revenue = ref 0

let reserve party flight =
  let free = seats.(flight mod 200) in
  if !free < party then raise Sold_out;
  free <~ !free - party;
  revenue <~ !revenue + (party * (120 - !free))

let journey party legs =
  atomically (fun () ->
      List.iter
        (fun leg ->
          try atomically (fun () -> reserve party leg)
          with Sold_out -> atomically (fun () -> reserve party (leg + 1); reserve party (leg + 50)))
        legs)

let () =
  let refused = ref 0 in
  (try
     for i = 1 to int_of_string Sys.argv.(1) do
       seats.(i * 7 mod 200) <~ 9;
       try journey (1 + (i mod 4)) [ i * 13; i * i mod 1009; (i / 3) + 5 ] with Sold_out -> incr refused
     done
   with effect Set (cell, v), k -> cell := v; continue k ());
  Printf.printf "%d %d\n" !revenue !refused
