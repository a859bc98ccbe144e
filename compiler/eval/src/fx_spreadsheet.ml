(* Recalculates a spreadsheet on demand: a formula asks for cells, and the handler memoises. *)

open Effect
open Effect.Deep

type address = int * int
type formula = Value of int | Ref of address | Sum of address * address | Scale of int * formula | Larger of formula * formula
type _ Effect.t += Cell : address -> int Effect.t

let rec evaluate = function
  | Value n -> n
  | Ref a -> perform (Cell a)
  | Scale (percent, f) -> evaluate f * percent / 100
  | Larger (f, g) -> max (evaluate f) (evaluate g)
  | Sum ((r1, c1), (r2, c2)) ->
      let total = ref 0 in
      for r = r1 to r2 do
        for c = c1 to c2 do total := !total + perform (Cell (r, c)) done
      done;
      !total

let recalculate sheet goal =
  let known = Array.map (Array.map (fun _ -> None)) sheet in
  let rec value (r, c) : int =
    match known.(r).(c) with
    | Some v -> v
    | None ->
        let v = try evaluate sheet.(r).(c) with effect Cell a, k -> continue k (value a) in
        known.(r).(c) <- Some v;
        v
  in
  value goal

let () =
  let formula r c =
    if r < 3 || c = 0 then Value (100 + (r * c))
    else if (r + c) mod 3 = 0 then Scale (17, Sum ((r - 3, c - 1), (r - 1, c)))
    else Larger (Ref (r - 1, c), Scale (101, Ref (r, c - 1)))
  in
  let sheet = Array.init_matrix 60 12 formula and total = ref 0 in
  for edit = 1 to int_of_string Sys.argv.(1) do
    sheet.(edit mod 60).(0) <- Value (edit mod 1000);
    total := !total + recalculate sheet (59, 11)
  done;
  Printf.printf "%d\n" !total
