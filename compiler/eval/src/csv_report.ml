(* Writes sales to a CSV file, reads it back, and totals it by region and product. *)

module Key = struct
  type t = string * string
  let compare (a, b) (c, d) = match String.compare a c with 0 -> String.compare b d | order -> order
end

module Totals = Map.Make (Key)

type sale = { region : string; product : string; units : int; price : float }

let regions = [| "north"; "south"; "east"; "west"; "overseas" |]

let write_sales n oc =
  Out_channel.output_string oc "region,product,units,price\n";
  for i = 1 to n do
    Printf.fprintf oc "%s,item-%d,%d,%.2f\n" regions.(i * i mod 7 mod 5) (i * 37 mod 211) (1 + (i mod 9))
      (float (i * 53 mod 9973) /. 100.)
  done

let parse line =
  match String.split_on_char ',' line with
  | [ region; product; units; price ] -> (
      match (int_of_string_opt units, float_of_string_opt price) with
      | Some units, Some price -> Some { region; product; units; price }
      | _ -> None)
  | _ -> None

let add totals line =
  match parse line with
  | None -> totals
  | Some s ->
      let amount = float s.units *. s.price in
      Totals.update (s.region, s.product) (fun old -> Some (amount +. Option.value old ~default:0.)) totals

let () =
  let path = Filename.temp_file "sales" ".csv" in
  Out_channel.with_open_text path (write_sales (int_of_string Sys.argv.(1)));
  let totals = In_channel.with_open_text path (In_channel.fold_lines add Totals.empty) in
  Sys.remove path;
  Printf.printf "%d %.2f\n" (Totals.cardinal totals) (Totals.fold (fun _ -> ( +. )) totals 0.)
