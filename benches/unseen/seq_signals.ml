(* Finds the crossings of two moving averages in a stream of prices, all with sequences. *)

let prices seed =
  Seq.unfold
    (fun (r, price) ->
      let r = r * 48271 mod 2147483647 in
      Some (price, (r, Int.max 100 (price + (r mod 21) - 10))))
    (seed, 5000)

let moving_average width s =
  let sums = Seq.scan ( + ) 0 s in
  Seq.map2 (fun later earlier -> (later - earlier) / width) (Seq.drop width sums) sums

type signal = Buy of int | Sell of int

let signals s =
  let above = Seq.map2 ( > ) (Seq.drop 15 (moving_average 5 s)) (moving_average 20 s) in
  Seq.zip above (Seq.drop 19 s)
  |> Seq.group (fun (a, _) (b, _) -> a = b)
  |> Seq.filter_map (fun run -> Option.map fst (Seq.uncons run))
  |> Seq.map (fun (rising, price) -> if rising then Buy price else Sell price)

let profit seed =
  prices seed |> Seq.take 1000 |> Seq.memoize |> signals
  |> Seq.drop_while (function Sell _ -> true | Buy _ -> false)
  |> Seq.fold_left (fun cash -> function Buy p -> cash - p | Sell p -> cash + p) 0

let () =
  Seq.ints 1
  |> Seq.take (int_of_string Sys.argv.(1))
  |> Seq.filter (fun seed -> seed mod 10 <> 0)
  |> Seq.map profit |> Seq.fold_left ( + ) 0 |> Printf.printf "%d\n"
