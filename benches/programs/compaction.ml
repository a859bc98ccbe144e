(* Twin of compaction.eff, with generators on effects. Each step of a generator is asked for only once. *)

open Effect
open Effect.Deep

module Generator = struct
  type 'a t = Step of (unit -> ('a * 'a t) option) [@@unboxed]

  let make (type a) (produce : (a -> unit) -> unit) : a t =
    let open struct type _ Effect.t += Yield : a -> unit Effect.t end in
    Step (fun () ->
      match produce (fun x -> perform (Yield x)) with
      | () -> None
      | effect Yield x, k -> Some (x, Step (fun () -> continue k ())))

  let next (Step step) = step ()
  let rec fold f total g = match next g with None -> total | Some (x, rest) -> fold f (f total x) rest
  let rec iter f g = match next g with None -> () | Some (x, rest) -> f x; iter f rest
  let filter_map f g = make (fun yield -> iter (fun x -> Option.iter yield (f x)) g)
end

type write = Put of int * int | Delete
type table = Leaf | Node of table * int * write * table
type block = { first : int; last : int; count : int; sum : int }

let rec insert key write = function
  | Leaf -> Node (Leaf, key, write, Leaf)
  | Node (left, here, old, right) ->
    if key < here then Node (insert key write left, here, old, right)
    else if key > here then Node (left, here, old, insert key write right)
    else Node (left, key, write, right)

let scan table =
  Generator.make (fun yield ->
    let rec walk = function
      | Leaf -> ()
      | Node (left, key, write, right) -> walk left; yield (key, write); walk right
    in
    walk table)

let merge (newer : (int * write) Generator.t) older =
  Generator.make (fun yield ->
    let rec loop left right =
      match (left, right) with
      | (None, None) -> ()
      | (Some (entry, rest), None) | (None, Some (entry, rest)) -> yield entry; Generator.iter yield rest
      | (Some (a, after_a), Some (b, after_b)) ->
        if fst a < fst b then (yield a; loop (Generator.next after_a) right)
        else if fst a > fst b then (yield b; loop left (Generator.next after_b))
        else (yield a; loop (Generator.next after_a) (Generator.next after_b))
    in
    loop (Generator.next newer) (Generator.next older))

(* Merges sources that are listed newest first. *)
let rec merge_all = function
  | [] -> Generator.make (fun _ -> ())
  | [only] -> only
  | sources ->
    let rec pairs = function a :: b :: rest -> merge a b :: pairs rest | rest -> rest in
    merge_all (pairs sources)

let live now (key, write) =
  match write with
  | Put (value, expiry) when expiry > now -> Some (key, value)
  | _ -> None

let blocks capacity entries =
  Generator.make (fun yield ->
    let start key value = Some { first = key; last = key; count = 1; sum = value } in
    let add current (key, value) =
      match current with
      | None -> start key value
      | Some block when block.count = capacity -> yield block; start key value
      | Some block -> Some { block with last = key; count = block.count + 1; sum = block.sum + value }
    in
    Option.iter yield (Generator.fold add None entries))

let generator seed =
  let state = ref seed in
  fun bound -> state := !state * 48271 mod 2147483647; !state mod bound

let random_table random writes =
  let rec fill table remaining =
    if remaining = 0 then table
    else
      let key = random 20000 in
      let value = random 1000 in
      let write = if random 8 = 0 then Delete else Put (value, random 400) in
      fill (insert key write table) (remaining - 1)
  in
  fill Leaf writes

let add_block total block = (total * 31 + block.first + block.last * 3 + block.sum) mod 1000000007

let run times =
  let random = generator 1913 in
  let tables = List.init 12 (fun age -> random_table random (200 + 100 * age)) in
  let compact total round =
    List.map scan tables
    |> merge_all
    |> Generator.filter_map (live (round mod 100))
    |> blocks 32
    |> Generator.fold add_block total
  in
  List.fold_left compact 0 (List.init times succ)

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
