type node = { name : string; mutable uses : int }

module Shared = Weak.Make (struct type t = int list let equal = ( = ) let hash = Hashtbl.hash end)
module Notes = Ephemeron.K1.Make (struct type t = node let equal = ( == ) let hash node = Hashtbl.hash node.name end)
module Key = struct type t = string let equal = String.equal let hash = Hashtbl.hash end
module Pairs = Ephemeron.K2.Make (Key) (Key)

let pairs = Pairs.create 1
let weak = Weak.create 3
let shared = Shared.create 1
let notes = Notes.create 1
let numbers = Weak.create 1
let node n = { name = string_of_int n; uses = n }

(* The first key's data is the only way to the second key. *)
let[@inline never] fill kept first =
  Weak.set weak 0 (Some first);
  Weak.set weak 1 (Some (node first.uses));
  List.iter (fun list -> ignore (Shared.merge shared list)) kept;
  for n = 1 to 500 do
    ignore (Shared.merge shared (List.init 3 (( + ) n)));
    Notes.replace notes (node n) (node n)
  done;
  let other = string_of_int (-first.uses) in
  List.iter (fun key -> Pairs.add pairs key 1) [(first.name, other); (other, first.name); (first.name, first.name)];
  let second = node (first.uses + 1) in
  Notes.add notes second (node (first.uses + 2));
  Notes.add notes first second

let () =
  let size = Array.length Sys.argv in
  let (kept, first) = (List.init 5 (fun n -> List.init (n + size) Fun.id), node (1000 * size)) in
  fill kept first;
  Weak.set numbers 0 (Some 7);
  Gc.full_major ();
  Gc.full_major ();
  Printf.printf "%b %b %b %d\n" (Weak.check weak 0) (Weak.check weak 1) (Weak.check weak 2) (Option.get (Weak.get numbers 0));
  Printf.printf "%d %d\n" (Shared.count shared) (Notes.stats_alive notes).num_bindings;
  Printf.printf "%b\n" (List.for_all (fun list -> Shared.merge shared (List.map Fun.id list) == list) kept);
  Printf.printf "%d %d\n" (Pairs.stats_alive pairs).num_bindings (Pairs.find pairs (first.name, first.name));
  print_endline (Notes.find notes (Notes.find notes first)).name;
  let pair = Ephemeron.K1.make first 1.5 in
  Printf.printf "%b %b\n" (Ephemeron.K1.query pair first = Some 1.5) (Ephemeron.K1.query pair (node first.uses) = None);
  try Weak.set weak 3 None with Invalid_argument text -> print_endline text
