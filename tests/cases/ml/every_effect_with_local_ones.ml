(* A clause for every effect sees local effects, and those that are declared after it. *)
open Effect
open Effect.Deep

let traced name body = try body () with effect e, k -> print_string name; continue k (perform e)

let with_state (type s) (first : s) body =
  let module L = struct type _ Effect.t += Get : s t | Set : s -> unit t end in
  let now = ref first in
  try body (fun () -> perform L.Get) (fun next -> perform (L.Set next)) with
  | effect L.Get, k -> continue k !now
  | effect (L.Set next), k -> now := next; continue k ()
  | effect e, k -> print_string "-"; continue k (perform e)

type _ Effect.t += Later : 'a list -> 'a t

let () =
  try
    with_state 1 @@ fun number set_number -> with_state "a" @@ fun text set_text -> traced "." @@ fun () ->
    set_number (number () + perform (Later [5]));
    set_text (text () ^ perform (Later ["b"]));
    let n = number () in
    Printf.printf " %d %s\n" n (text ())
  with effect (Later all), k -> continue k (List.hd all)
