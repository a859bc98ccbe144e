(* Checks that the tags of generated markup nest, and finds the first that does not. *)

exception Mismatch of int * string

let names = [| "div"; "p"; "span"; "table"; "li"; "em" |]

let rec element out seed depth =
  let name = names.(seed mod 6) in
  Printf.bprintf out "<%s>" name;
  if depth = 0 then Buffer.add_string out "some plain text"
  else for i = 0 to 1 + (seed mod 2) do element out (((seed * 31) + i) mod 100003) (depth - 1) done;
  Printf.bprintf out "</%s>" (if seed mod 1009 = 0 then "b" else name)

let check text =
  let opened = Stack.create () and deepest = ref 0 in
  let rec from i =
    match String.index_from_opt text i '<' with
    | None -> !deepest
    | Some start ->
        let stop = String.index_from text start '>' in
        if text.[start + 1] = '/' then begin
          let name = String.sub text (start + 2) (stop - start - 2) in
          if Stack.pop_opt opened <> Some name then raise (Mismatch (start, name))
        end
        else begin
          Stack.push (String.sub text (start + 1) (stop - start - 1)) opened;
          deepest := max !deepest (Stack.length opened)
        end;
        from stop
  in
  from 0

let () =
  let sum = ref 0 in
  for page = 1 to int_of_string Sys.argv.(1) do
    let out = Buffer.create 1024 in
    element out page 6;
    sum := !sum + try check (Buffer.contents out) with Mismatch (at, name) -> at + String.length name
  done;
  Printf.printf "%d\n" !sum
