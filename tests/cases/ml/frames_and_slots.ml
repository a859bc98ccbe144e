(* What a machine could get wrong by keeping variables in slots and tuples in their constructors. *)
type pair = Pair of (int * int) | Loop of (int * pair)
type _ Effect.t += Ask : int -> bool Effect.t

let say name value = Printf.printf "%s %b\n" name value
let whole = function Pair both -> both | Loop _ -> (0, 0)

let () =
  let n = int_of_string "1" in
  let both = (n, 2) in
  let written = Pair (n, 2) and given = Pair both in
  say "given" (whole given == both);
  say "equal" (written = given && compare given (Pair (n, 3)) < 0);
  say "hashed" (Hashtbl.hash written = Hashtbl.hash given);
  say "taken twice" (whole written == whole written);
  say "still equal" (written = Pair (n, 2))

let () =
  let rec loop = Loop (7, loop) in
  match loop with
  | Loop (_, Loop ((first, _) as inner)) -> say "cyclic" (first = 7 && snd inner == loop)
  | _ -> ()

(* A guard that calls, in a match whose value is awaited. *)
let rec depth n = if n = 0 then 0 else 1 + depth (n - 1)

let classify flag n =
  100
  + match flag with
    | true -> 1
    | false when Effect.perform (Ask n) -> depth n + 10
    | false -> depth n + 20

let () =
  match List.map (classify false) [ 1; 2 ] with
  | all -> List.iter (Printf.printf "%d\n") all
  | effect Ask n, k -> Effect.Deep.continue k (n = 1)

(* Each closure has its own index, and a loop stops at the largest integer. *)
let () =
  let made = ref [] in
  for i = max_int - 2 to max_int do made := (fun () -> max_int - i) :: !made done;
  for i = min_int + 1 downto min_int do made := (fun () -> i - min_int + depth 5) :: !made done;
  for _ = 1 to 0 do made := [] done;
  List.iter (fun f -> Printf.printf "%d " (f ())) !made;
  print_newline ()

(* A failure in an operand leaves the other operands unfinished. *)
let () =
  let cell = ref 0 and row = [| 1; 2 |] in
  let pick i =
    try (incr cell; row.(i)) + (10 / i) with Invalid_argument _ -> -1 | Division_by_zero -> -2
  in
  List.iter (fun i -> Printf.printf "%d " (pick i)) [ 0; 1; 2 ];
  Printf.printf "%d\n" !cell
