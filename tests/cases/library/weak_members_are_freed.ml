(* The keys would take 400 MB in all. Each one's data refers back to it. *)
module Key = struct
  type t = int * bytes
  let equal (a, x) (b, y) = a = b && Bytes.length x = Bytes.length y
  let hash = fst
end

module Shared = Weak.Make (Key)
module Notes = Ephemeron.K1.Make (Key)

let () =
  let (shared, notes, recent) = (Shared.create 1, Notes.create 1, Array.make 1000 (0, Bytes.empty)) in
  let lost = ref 0 in
  for n = 0 to 200_000 do
    let (key, older) = (Shared.merge shared (n, Bytes.make 2000 'x'), recent.(n mod 1000)) in
    Notes.replace notes key (key, n);
    if n >= 1000 && not (Shared.find shared older == older && snd (Notes.find notes older) = n - 1000) then incr lost;
    recent.(n mod 1000) <- key
  done;
  Printf.printf "%d\n" !lost
