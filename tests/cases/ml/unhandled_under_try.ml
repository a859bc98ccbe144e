(* `Unhandled` is raised where the effect is performed, though another caller's handler never resumes it. *)
open Effect.Deep

type _ Effect.t += Offer : int -> unit Effect.t

let note n = print_int n; print_char ' '
let offer n = try Effect.perform (Offer n) with Effect.Unhandled (Offer _) -> note n

let () =
  match 2 with
  | 2 when true -> offer 1
  | _ -> (try offer 5 with Exit -> () | effect (Offer 0), k -> continue k ())

let rec first _ x = try (try offer 1; [||] with effect (Offer _), _ -> [||]).(0) with Invalid_argument text -> print_string text; x
let () = note (first [] (fun _ -> 1) 1)
