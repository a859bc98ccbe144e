type pair = Pair of int * pair

(* The constructor would copy the parts of the tuple, before there are any. *)
let rec both = (7, Pair both)
