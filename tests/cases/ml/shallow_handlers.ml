(* A shallow handler takes one effect, and stays until then. *)
open Effect
open Effect.Shallow

type _ Effect.t += Send : int -> unit Effect.t | Receive : int Effect.t | Log : string -> unit Effect.t

let pipe producer consumer =
  let rec down : type a. (a, unit) continuation -> a -> (unit, unit) continuation -> unit = fun k v waiting ->
    continue_with k v { retc = Fun.id; exnc = raise; effc = fun (type b) (e : b t) ->
      match e with Receive -> Some (fun (k : (b, _) continuation) -> up waiting k) | _ -> None }
  and up k (waiting : (int, unit) continuation) =
    continue_with k () {
      retc = (fun () -> discontinue_with waiting End_of_file { retc = Fun.id; exnc = raise; effc = fun _ -> None });
      exnc = raise;
      effc = fun (type b) (e : b t) ->
        match e with Send n when n <> 2 -> Some (fun (k : (b, _) continuation) -> down waiting n k) | _ -> None }
  in
  down (fiber consumer) () (fiber producer)

let rec outermost : (unit, unit) handler =
  { retc = (fun () -> print_endline "done");
    exnc = (fun problem -> print_endline (Printexc.to_string problem));
    effc = fun (type b) (e : b t) ->
      match e with
      | Log s -> Some (fun (k : (b, _) continuation) -> print_endline s; continue_with k () outermost)
      | Send _ -> Some (fun k -> discontinue_with k Exit outermost)
      | _ -> None }

let producer () = for n = 1 to 3 do try perform (Send n) with Exit -> perform (Log "refused") done
let consumer () = try while true do perform (Log (string_of_int (perform Receive))) done with End_of_file -> perform (Log "end")

let rec count : type a. int -> (a, unit) continuation -> a -> int = fun n k v ->
  continue_with k v { retc = (fun () -> n); exnc = raise; effc = fun e -> Some (fun k -> count (n + 1) k (perform e)) }

let () =
  continue_with (fiber (pipe producer)) consumer outermost;
  continue_with (fiber (fun () -> print_int (count 0 (fiber (List.iter (fun s -> perform (Log s)))) ["a"; "b"]))) () outermost;
  discontinue_with (fiber print_int) Not_found outermost
