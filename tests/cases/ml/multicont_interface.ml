(* All of Multicont's interface. *)
open Effect

type _ Effect.t += Flip : bool t

let flips () = try let first = perform Flip in Printf.sprintf "%b,%b" first (perform Flip) with Exit -> "exit"

let deep () =
  let open Multicont.Deep in
  Deep.match_with flips () { retc = (fun s -> [s]); exnc = raise; effc = fun (type a) (e : a t) ->
    match e with
    | Flip -> Some (fun (k : (a, _) Deep.continuation) ->
      drop_continuation (clone_continuation k);
      let cloned = Deep.continue (clone_continuation k) true in
      let r = promote k in
      let resumed = resume r false in
      cloned @ resumed @ abort r Exit)
    | _ -> None }

let rec shallow : (string, string list) Shallow.handler =
  { retc = (fun s -> [s]); exnc = raise; effc = fun (type a) (e : a t) ->
    match e with
    | Flip -> Some (fun (k : (a, _) Shallow.continuation) ->
      let r = Multicont.Shallow.promote k in
      let all = List.concat_map (fun b -> Multicont.Shallow.resume_with r b shallow) [true; false] in
      all @ Multicont.Shallow.abort_with r Exit shallow)
    | _ -> None }

let () =
  print_endline (String.concat " " (deep ()));
  print_endline (String.concat " " (Shallow.continue_with (Shallow.fiber flips) () shallow))
