(* Restocks a warehouse, in the style of someone who prefers labelled arguments. *)

open StdLabels

type item = { sku : string; mutable stock : int; reorder_at : int; tags : string list }

let make_sku i =
  let b = Bytes.make 8 '0' and digits = string_of_int i in
  BytesLabels.blit_string ~src:digits ~src_pos:0 ~dst:b ~dst_pos:(8 - String.length digits) ~len:(String.length digits);
  Bytes.fill b ~pos:0 ~len:2 (Char.chr (65 + (i mod 4)));
  Bytes.to_string b

let catalogue =
  ArrayLabels.init 300 ~f:(fun i ->
      let tags = StringLabels.split_on_char ~sep:' ' (if i mod 3 = 0 then "fragile glass" else "bulk dry boxed") in
      { sku = make_sku i; stock = 50; reorder_at = 10 + (i mod 15); tags })

let sell ?(quantity = 1) ~sku () =
  match Array.find_opt catalogue ~f:(fun item -> String.equal item.sku sku) with
  | Some item when item.stock >= quantity -> item.stock <- item.stock - quantity; quantity
  | _ -> 0

let restock ~amount =
  Array.to_list catalogue
  |> List.filter ~f:(fun item -> item.stock < item.reorder_at)
  |> ListLabels.sort ~cmp:(fun a b -> compare (a.stock, a.sku) (b.stock, b.sku))
  |> List.map ~f:(fun item ->
         item.stock <- (item.stock + if List.mem "fragile" ~set:item.tags then amount / 2 else amount);
         String.sub item.sku ~pos:1 ~len:7)
  |> String.concat ~sep:";"

let () =
  let total = ref 0 in
  for day = 1 to int_of_string Sys.argv.(1) do
    let sold =
      List.init ~len:60 ~f:(fun k -> make_sku (((day * 31) + (k * k)) mod 320))
      |> List.mapi ~f:(fun k sku -> if k mod 2 = 0 then sell ~sku () else sell ~quantity:(k mod 9) ~sku ())
    in
    total := List.fold_left sold ~init:!total ~f:( + ) + String.length (restock ~amount:40)
  done;
  Printf.printf "%d\n" !total
