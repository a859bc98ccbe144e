(* Twin of sentences.eff. Choices are resumed twice there, so this is a plain backtracking search: a rule
   takes the words left, and calls its last argument on each reading. The dictionary is the same effect. *)

open Effect
open Effect.Deep

type number = Singular | Plural
type category = Article | Adjective | Noun of number | Verb of number | Preposition | Conjunction | Relative
type tree = Word of string | Phrase of tree * tree

type _ Effect.t += Categories : string -> category list Effect.t

let word category words next =
  match words with
  | text :: rest when List.mem category (perform (Categories text)) -> next (Word text) rest
  | _ -> ()

(* The head, with any number of modifiers attached on its right. *)
let rec modified head modifier words next =
  next head words;
  modifier words (fun extra words -> modified (Phrase (head, extra)) modifier words next)

let pair first second words next =
  first words (fun left words -> second words (fun right words -> next (Phrase (left, right)) words))

let rec nominal number words next =
  word (Noun number) words next;
  pair (word Adjective) (nominal number) words next

let rec noun_phrase words next =
  let extend number head words =
    let modifier words next =
      prepositional words next;
      pair (word Relative) (verb_phrase number) words next
    in
    modified head modifier words (fun phrase words ->
      next phrase number words;
      pair (word Conjunction) any_noun_phrase words (fun rest words ->
        next (Phrase (phrase, rest)) Plural words))
  in
  pair (word Article) (nominal Singular) words (extend Singular);
  nominal Plural words (extend Plural);
  pair (word Article) (nominal Plural) words (extend Plural)

and any_noun_phrase words next = noun_phrase words (fun phrase _ words -> next phrase words)
and prepositional words next = pair (word Preposition) any_noun_phrase words next

and verb_phrase number words next =
  word (Verb number) words (fun verb words ->
    modified verb prepositional words next;
    any_noun_phrase words (fun phrase words -> modified (Phrase (verb, phrase)) prepositional words next))

let readings words =
  let found = ref [] in
  noun_phrase words (fun subject number words ->
    verb_phrase number words (fun predicate -> function
      | [] -> found := Phrase (subject, predicate) :: !found
      | _ -> ()));
  List.rev !found

let vocabulary = [
  (Article, [|"the"; "some"; "that"|]);
  (Adjective, [|"old"; "green"; "light"; "fast"; "quiet"|]);
  (Noun Singular, [|"man"; "duck"; "park"; "telescope"; "light"; "watch"; "fish"|]);
  (Noun Plural, [|"men"; "ducks"; "parks"; "flies"; "boats"; "watches"; "fish"|]);
  (Verb Singular, [|"sees"; "ducks"; "parks"; "flies"; "watches"; "likes"|]);
  (Verb Plural, [|"see"; "duck"; "park"; "man"; "watch"; "like"; "fish"|]);
  (Preposition, [|"in"; "with"; "near"; "like"|]);
  (Conjunction, [|"and"; "or"|]);
  (Relative, [|"that"; "which"|])
]

let with_dictionary body =
  let table = Hashtbl.create 64 in
  let enter (category, words) = Array.iter (fun text -> Hashtbl.add table text category) words in
  List.iter enter vocabulary;
  try body () with
  | effect Categories text, k -> continue k (Hashtbl.find_all table text)

(* The number of words, and the total distance from the start of each phrase to that of its second part. *)
let rec measure = function
  | Word _ -> (1, 0)
  | Phrase (left, right) ->
    let (m, a) = measure left and (n, b) = measure right in
    (m + n, a + b + m)

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let invent random =
  let said = ref [] in
  let say category =
    let words = List.assoc category vocabulary in
    said := words.(random (Array.length words)) :: !said
  in
  let thing number =
    if number = Singular || random 2 = 0 then say Article;
    for _ = 1 to random 3 do say Adjective done;
    say (Noun number)
  in
  let any_number () = if random 2 = 0 then Singular else Plural in
  let extras count =
    for _ = 1 to count do
      (match random 6 with
       | 0 -> say Conjunction
       | 1 -> say Relative; say (Verb (any_number ()))
       | _ -> say Preposition);
      thing (any_number ())
    done
  in
  let number = any_number () in
  thing number;
  extras (random 2);
  say (Verb number);
  thing (any_number ());
  extras (random 5);
  List.rev !said

let mix total n = (total * 31 + n) mod 1000000007

let run count =
  let random = generator 1957 in
  let analyse total _ =
    let words = invent random in
    let trees = readings words in
    let best = List.fold_left (fun best tree -> Int.min best (snd (measure tree))) 9999 trees in
    mix (mix total (List.length trees)) best
  in
  with_dictionary (fun () -> List.fold_left analyse 0 (List.init count succ))

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
