(* Counts inversions and answers rank queries with a Fenwick tree, in contest style. *)

let n = int_of_string Sys.argv.(1)
let size = 1 lsl 16
let tree = Array.make (size + 1) 0

let update i delta =
  let i = ref i in
  while !i <= size do
    tree.(!i) <- tree.(!i) + delta;
    i := !i + (!i land - !i)
  done

let prefix i =
  let i = ref i and s = ref 0 in
  while !i > 0 do
    s := !s + tree.(!i);
    i := !i land (!i - 1)
  done;
  !s

let kth k =
  let pos = ref 0 and k = ref k in
  for b = 15 downto 0 do
    let next = !pos + (1 lsl b) in
    if tree.(next) < !k then (pos := next; k := !k - tree.(next))
  done;
  !pos + 1

let window = Array.make 5000 0
let x = ref 88172645
let ans = ref 0

let () =
  for i = 0 to n - 1 do
    x := (!x lxor (!x lsl 13)) land 0xFFFFFFFF;
    x := !x lxor (!x lsr 17);
    x := (!x lxor (!x lsl 5)) land 0xFFFFFFFF;
    let v = 1 + (!x mod size) in
    if i >= 5000 then update window.(i mod 5000) (-1);
    window.(i mod 5000) <- v;
    update v 1;
    let held = min (i + 1) 5000 in
    ans := (!ans + held - prefix v + kth ((held + 1) / 2)) mod 1_000_000_007
  done;
  Printf.printf "%d\n" !ans
