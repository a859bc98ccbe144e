(* A scheduler whose recursion is at the type of each promise. *)
open Effect
open Effect.Deep

type 'a state = Waiting of ('a, unit) continuation list | Done of 'a
type 'a promise = 'a state ref
type _ Effect.t += Async : (unit -> 'a) -> 'a promise t | Await : 'a promise -> 'a t | Yield : unit t

let run main =
  let ready = Queue.create () in
  let later k v = Queue.push (fun () -> continue k v) ready in
  let next () = Option.iter (fun go -> go ()) (Queue.take_opt ready) in
  let rec fork : 'a. 'a promise -> (unit -> 'a) -> unit = fun promise body ->
    match_with body ()
      { retc = (fun v ->
          (match !promise with Waiting all -> List.iter (fun k -> later k v) all | Done _ -> ());
          promise := Done v;
          next ());
        exnc = raise;
        effc = fun (type b) (e : b t) ->
          match e with
          | Async body -> Some (fun (k : (b, _) continuation) -> let own = ref (Waiting []) in later k own; fork own body)
          | Yield -> Some (fun k -> later k (); next ())
          | Await other -> Some (fun k ->
            match !other with Done v -> continue k v | Waiting all -> other := Waiting (k :: all); next ())
          | _ -> None }
  in
  fork (ref (Waiting [])) main

let () = run @@ fun () ->
  let number = perform (Async (fun () -> perform Yield; 1.5)) in
  let text = perform (Async (fun () -> let x = perform (Await number) in (string_of_float x, [x]))) in
  let inner = perform (Async (fun () -> perform (Async (fun () -> 'c')))) in
  let (s, _) = perform (Await text) in
  Printf.printf "%s %c\n" s (perform (Await (perform (Await inner))))
