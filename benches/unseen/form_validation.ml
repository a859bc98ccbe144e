(* Validates sign-up forms with results and binding operators, and tallies the errors. *)

type error = Missing of string | Not_a_number of string | Out_of_range of int | Bad_email
type user = { name : string; age : int; email : string; newsletter : bool }

let ( let* ) = Result.bind
let field form key = Option.to_result ~none:(Missing key) (List.assoc_opt key form)
let number text = Option.to_result ~none:(Not_a_number text) (int_of_string_opt (String.trim text))
let within lo hi n = if lo <= n && n <= hi then Ok n else Error (Out_of_range n)

let email text =
  match String.split_on_char '@' text with
  | [ who; host ] when who <> "" && String.contains host '.' -> Ok (String.lowercase_ascii text)
  | _ -> Error Bad_email

let validate form =
  let* name = field form "name" |> Result.map String.capitalize_ascii in
  let* age = Result.bind (field form "age") number in
  let* age = within 18 99 age in
  let* email = Result.bind (field form "email") email in
  let newsletter = Option.bind (List.assoc_opt "newsletter" form) bool_of_string_opt = Some true in
  Ok { name; age; email; newsletter }

let form i =
  let name = List.nth [ "ada"; "grace"; "alan"; "edsger"; "barbara" ] (i mod 5) in
  List.filteri
    (fun j _ -> (i + j) mod 23 <> 0)
    [ ("name", name); ("newsletter", Bool.to_string (i mod 3 = 0));
      ("age", if i mod 17 = 0 then "old" else " " ^ Int.to_string (i * 7 mod 110));
      ("email", name ^ if i mod 13 = 0 then "@localhost" else "@Example.COM") ]

let weight = function Missing s | Not_a_number s -> String.length s | Out_of_range n -> n | Bad_email -> 1
let worth u = u.age + String.length u.email + Char.code u.name.[0] + Bool.to_int u.newsletter

let () =
  let total = ref 0 in
  for batch = 1 to int_of_string Sys.argv.(1) do
    let users, errors =
      List.init 200 (fun i -> form ((batch * 200) + i))
      |> List.partition_map (fun f -> Result.fold ~ok:Either.left ~error:Either.right (validate f))
    in
    total := List.fold_left ( + ) !total (List.map worth users @ List.map weight errors)
  done;
  Printf.printf "%d\n" !total
