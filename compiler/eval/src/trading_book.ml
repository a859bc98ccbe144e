(* Matches buy and sell orders by price and then by time. *)

module Prices = Map.Make (Int)

type side = Buy | Sell
type order = { side : side; limit : int; mutable left : int }

let bids : order Queue.t Prices.t ref = ref Prices.empty
let asks : order Queue.t Prices.t ref = ref Prices.empty
let turnover = ref 0

let rest order =
  let book = if order.side = Buy then bids else asks in
  if not (Prices.mem order.limit !book) then book := Prices.add order.limit (Queue.create ()) !book;
  Queue.push order (Prices.find order.limit !book)

let rec submit order =
  let book, best, crosses =
    match order.side with
    | Buy -> (asks, Prices.min_binding_opt !asks, fun price -> price <= order.limit)
    | Sell -> (bids, Prices.max_binding_opt !bids, fun price -> price >= order.limit)
  in
  match best with
  | Some (price, level) when crosses price ->
      let other = Queue.peek level in
      let traded = min order.left other.left in
      turnover := !turnover + (traded * price);
      order.left <- order.left - traded;
      other.left <- other.left - traded;
      if other.left = 0 then ignore (Queue.pop level);
      if Queue.is_empty level then book := Prices.remove price !book;
      if order.left > 0 then submit order
  | _ -> rest order

let () =
  let r = ref 12345 in
  let draw n = r := !r * 69621 mod 2147483647; !r mod n in
  for i = 1 to int_of_string Sys.argv.(1) do
    let side = if draw 2 = 0 then Buy else Sell in
    let limit = 1000 + abs ((i / 500 mod 200) - 100) + draw 60 + if side = Buy then -5 else 5 in
    submit { side; limit; left = 1 + draw 100 }
  done;
  Printf.printf "%d %d\n" !turnover (Prices.fold (fun _ level n -> n + Queue.length level) !bids 0)
