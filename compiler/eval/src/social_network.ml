(* Grows a large network of people with posts, and recommends friends of friends. *)

type post = { author : int; text : string; mutable likes : int }
type person = { id : int; name : string; mutable friends : person list; mutable feed : post list }

let state = ref 3

let pick n =
  state := ((!state * 25214903917) + 11) land 0xFFFFFFFFFFFF;
  (!state lsr 17) mod n

let befriend a b =
  if a != b && not (List.memq b a.friends) then begin
    a.friends <- b :: a.friends;
    b.friends <- a :: b.friends
  end

let publish p =
  let post = { author = p.id; text = p.name ^ " has news"; likes = 0 } in
  List.iter (fun f -> f.feed <- post :: List.filteri (fun i _ -> i < 7) f.feed) p.friends

let recommend p =
  List.concat_map (fun f -> f.friends) p.friends
  |> List.filter (fun q -> q != p && not (List.memq q p.friends))
  |> List.map (fun q -> q.id)
  |> List.sort_uniq compare

let () =
  let n = int_of_string Sys.argv.(1) in
  let people = Array.init n (fun id -> { id; name = "user" ^ string_of_int id; friends = []; feed = [] }) in
  Array.iter (fun p -> for _ = 1 to 3 do befriend p people.((p.id + pick 500) mod n) done) people;
  Gc.full_major ();
  let score = ref 0 in
  for _ = 1 to 3 * n do
    let p = people.(pick n) in
    match pick 4 with
    | 0 -> score := !score + List.length (recommend p)
    | 1 -> List.iter (fun post -> post.likes <- post.likes + 1; score := !score + post.likes + (post.author land 1)) p.feed
    | _ -> publish p
  done;
  let read p = List.fold_left (fun sum post -> sum + String.length post.text) 0 p.feed in
  Printf.printf "%d\n" (Array.fold_left (fun sum p -> sum + read p) !score people)
