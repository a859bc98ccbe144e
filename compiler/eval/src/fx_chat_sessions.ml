(* Dialogues written in direct style, kept in a table between one message and the next. *)

open Effect
open Effect.Deep

type _ Effect.t += Ask : string -> string Effect.t
type reply = Question of string * (string, reply) continuation | Finished of int

let ask prompt = perform (Ask prompt)

let rec ask_number prompt =
  match int_of_string_opt (ask prompt) with Some n -> n | None -> ask_number "A number, please?"

let order_pizza () =
  let name = ask "Your name?" in
  let rec basket total =
    match ask ("Anything else, " ^ name ^ "?") with
    | "no" -> total
    | "pizza" -> basket (total + (900 * ask_number "How many?"))
    | "drink" -> basket (total + 250)
    | _ -> basket total
  in
  let total = basket 0 in
  if total > 0 && ask (Printf.sprintf "That is %d. Pay now?" total) <> "no" then total else 0

let start dialogue = match dialogue () with bill -> Finished bill | effect Ask prompt, k -> Question (prompt, k)
let messages = [| "pizza"; "2"; "drink"; "no"; "1"; "yes"; "pizza"; "3"; "hello" |]

let () =
  let sessions = Hashtbl.create 1024 and takings = ref 0 and sent = ref 0 and r = ref 1 in
  for _ = 1 to int_of_string Sys.argv.(1) do
    r := !r * 48271 mod 2147483647;
    let user = !r mod 2000 in
    let reply =
      match Hashtbl.find_opt sessions user with
      | Some k -> continue k messages.(!r / 2000 mod 9)
      | None -> start order_pizza
    in
    match reply with
    | Question (prompt, k) -> sent := !sent + String.length prompt; Hashtbl.replace sessions user k
    | Finished bill -> takings := !takings + bill; Hashtbl.remove sessions user
  done;
  Printf.printf "%d %d\n" !takings !sent
