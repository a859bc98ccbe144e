(* Deals and ranks poker hands, comparing ranks structurally. *)

type suit = Clubs | Diamonds | Hearts | Spades
type card = { rank : int; suit : suit }

type hand =
  | High of int list | Pair of int list | Two_pair of int list | Trips of int list
  | Straight of int | Flush of int list | Full_house of int list | Quads of int list | Straight_flush of int

let deck = Array.init 52 (fun i -> { rank = 2 + (i / 4); suit = [| Clubs; Diamonds; Hearts; Spades |].(i mod 4) })
let seed = ref 11

let shuffle () =
  for i = 51 downto 1 do
    seed := !seed * 16807 mod 2147483647;
    let j = !seed mod (i + 1) and card = deck.(i) in
    deck.(i) <- deck.(j);
    deck.(j) <- card
  done

let rec runs = function
  | [] -> []
  | r :: rest -> ( match runs rest with (n, r') :: more when r = r' -> (n + 1, r) :: more | more -> (1, r) :: more)

let classify cards =
  let descending l = List.sort (Fun.flip compare) l in
  let shape, ranks = List.split (descending (runs (descending (List.map (fun c -> c.rank) cards)))) in
  let flush = List.for_all (fun c -> c.suit = (List.hd cards).suit) cards in
  match (shape, ranks) with
  | [ 4; 1 ], _ -> Quads ranks
  | [ 3; 2 ], _ -> Full_house ranks
  | 3 :: _, _ -> Trips ranks
  | [ 2; 2; 1 ], _ -> Two_pair ranks
  | 2 :: _, _ -> Pair ranks
  | _, [ high; _; _; _; low ] when high - low = 4 -> if flush then Straight_flush high else Straight high
  | _ -> if flush then Flush ranks else High ranks

let () =
  let score = ref 0 in
  for _ = 1 to int_of_string Sys.argv.(1) do
    shuffle ();
    let hands = List.init 8 (fun seat -> (classify (Array.to_list (Array.sub deck (5 * seat) 5)), seat)) in
    let best, seat = List.fold_left max (List.hd hands) hands in
    score := !score + seat + if best > Trips [] then 10 else 0
  done;
  Printf.printf "%d\n" !score
