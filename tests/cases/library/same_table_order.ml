(* Random operations on tables of each kind, with a digest of every way to see their order. *)
module Try (T : Hashtbl.S) = struct
  let run name key number =
    let (state, seen) = (Random.State.make [| String.length name |], Buffer.create 16) in
    let below = Random.State.int state in
    let see k v = Buffer.add_string seen (Printf.sprintf "%d=%d " (number k) v) in
    for _ = 1 to 12 do
      let table = ref (T.create (below 3 * below 50)) and keys = 1 + below 300 in
      for turn = 1 to below 500 do
        let k = key (below keys) in
        match below 400 with
        | 0 -> T.reset !table
        | 1 -> T.clear !table
        | 2 | 3 -> table := T.copy !table
        | 4 -> table := T.of_seq (T.to_seq !table)
        | 5 | 6 -> T.filter_map_inplace (fun k v -> see k v; if v mod 5 = 0 then None else Some (v + 1)) !table
        | 7 -> T.iter (fun k v -> see k v; if v mod 7 = 0 then T.remove !table k) (T.copy !table)
        | n when n < 60 -> T.remove !table k
        | n when n < 200 -> T.add !table k turn
        | _ -> T.replace !table k turn
      done;
      T.iter see !table;
      Seq.iter (fun (k, v) -> see k v) (T.to_seq !table);
      see (key 0) (T.fold (fun _ v total -> 31 * total + v) !table (T.length !table));
      let { Hashtbl.num_buckets; bucket_histogram; _ } = T.stats !table in
      Array.iter (see (key num_buckets)) bucket_histogram
    done;
    Printf.printf "%s %s\n" name (Digest.to_hex (Digest.string (Buffer.contents seen)))
end

module Generic (Key : sig type t end) = struct
  include Hashtbl
  type key = Key.t
  type 'a t = (key, 'a) Hashtbl.t
  let create size = create size
end

module Texts = Try (Generic (String))
module Lists = Try (Generic (struct type t = int list end))
module Own = Try (Hashtbl.Make (struct type t = int let equal = ( = ) let hash n = -3 * (n / 2) end))

let () =
  Texts.run "strings" string_of_int int_of_string;
  Lists.run "long lists" (fun n -> List.init 12 (fun at -> if at = 0 then n mod 3 else 0) @ [n]) (fun key -> List.nth key 12);
  Own.run "functor" Fun.id Fun.id;
  let table = Hashtbl.create ~random:true 1 in
  List.iter (fun n -> Hashtbl.add table (n mod 7) n) (List.init 40 Fun.id);
  List.iter (Printf.printf "%d ") (Hashtbl.find_all (Hashtbl.rebuild ~random:true table) 3);
  Printf.printf "%d %d\n" (Hashtbl.seeded_hash 5 ("a", 1.5)) (Hashtbl.hash_param 2 9 [1; 2; 3])

(* The root is read even when no node may be. *)
let () = List.iter (fun (leaves, nodes) -> Printf.printf "%d\n" (Hashtbl.hash_param leaves nodes [1; 2])) [(1, 0); (0, 1); (5, -1)]
