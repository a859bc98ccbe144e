(* The bits of an int64 survive wherever it is held, also those that are a signalling NaN's. *)

type _ Effect.t += Pause : unit Effect.t

let edges = [ 0L; 1L; -1L; 7L; Int64.min_int; Int64.max_int; 0x7FF0000000000001L; 0xFFF4000000000000L ]

let () =
  let each a b =
    if b <> 0L then
      Printf.printf "%Lx %Lx %Lx %Lx " (Int64.div a b) (Int64.rem a b) (Int64.unsigned_div a b) (Int64.unsigned_rem a b);
    Printf.printf "%d %b\n" (compare a b) (a = b)
  in
  List.iter (fun a -> List.iter (each a) edges) edges;
  let held n = match (let m = Int64.lognot n in Effect.perform Pause; Int64.lognot m) with
    | kept -> kept
    | effect Pause, k -> Sys.opaque_identity (Effect.Deep.continue k ())
  in
  let kind = function 0x7FF0000000000001L -> "odd" | 0L -> "zero" | -0x8000000000000000L -> "least" | _ -> "other" in
  Array.iter (fun n -> Printf.printf "%Lx %s %g\n" (held n) (kind n) (Int64.to_float n)) (Array.of_list edges)
