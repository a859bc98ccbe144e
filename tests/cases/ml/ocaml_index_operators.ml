let ( .%() ) = Dynarray.get
let ( .%()<- ) = Dynarray.set
let ( .?[] ) table key = Hashtbl.find_opt table key
let ( .@{}<- ) table key value = Hashtbl.replace table key value

module type Named = sig val name : string end
module Twice : Named -> Named = functor (X : Named) -> struct let name = X.name ^ X.name end
module Short : sig module L = List end = struct module L = List end
module Memo = Ephemeron.K1.Make (String)

let () =
  let row = Dynarray.of_list [ 1; 2; 3 ] and table = Hashtbl.create 1 in
  row.%(0) <- row.%(1) + succ row.%(2);
  table.@{"a", 1} <- row.%(0);
  print_int (Option.get table.?["a", 1] + Short.L.length [ () ]);
  let module Both = Twice (struct let name = "ab" end) in
  let memo = Memo.create 1 in
  Memo.add memo Both.name 4;
  Printf.kprintf print_endline " %d" (Memo.find memo Both.name)
