(* A least-recently-used cache, as a functor over a table and a doubly linked list. *)

module Lru (Key : Hashtbl.HashedType) = struct
  module Table = Hashtbl.Make (Key)

  type 'a node = { key : Key.t; value : 'a; mutable newer : 'a node option; mutable older : 'a node option }
  type 'a t = { table : 'a node Table.t; limit : int; mutable newest : 'a node option; mutable oldest : 'a node option }

  let create limit = { table = Table.create limit; limit; newest = None; oldest = None }

  let unlink t n =
    (match n.newer with Some m -> m.older <- n.older | None -> t.newest <- n.older);
    match n.older with Some m -> m.newer <- n.newer | None -> t.oldest <- n.newer

  let push t n =
    n.newer <- None;
    n.older <- t.newest;
    (match t.newest with Some m -> m.newer <- Some n | None -> t.oldest <- Some n);
    t.newest <- Some n

  let get t key compute =
    match Table.find_opt t.table key with
    | Some n -> unlink t n; push t n; n.value
    | None ->
        if Table.length t.table >= t.limit then Option.iter (fun n -> unlink t n; Table.remove t.table n.key) t.oldest;
        let n = { key; value = compute key; newer = None; older = None } in
        Table.add t.table key n;
        push t n;
        n.value
end

module Pages = Lru (String)

let () =
  let names = Array.init 30_000 (fun i -> "/wiki/page_" ^ string_of_int i) in
  let cache = Pages.create 4096 and misses = ref 0 and served = ref 0 and r = ref 1 in
  let render name = incr misses; "<h1>" ^ String.uppercase_ascii name ^ "</h1>" in
  for _ = 1 to int_of_string Sys.argv.(1) do
    r := !r * 48271 mod 2147483647;
    let page = if !r mod 5 = 0 then !r / 5 mod 30_000 else !r / 5 mod 2500 in
    served := !served + String.length (Pages.get cache names.(page) render)
  done;
  Printf.printf "%d %d\n" !misses !served
