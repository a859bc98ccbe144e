(* A functor's signature may speak of the types that the signature around it has made. *)
module Walk : sig
  type direction = Up | Down
  type 'a path
  val length : 'a path -> int
  module type RULES = sig type place val direction : direction val start : place path val move : place -> place end
  val single : 'a -> 'a path
  module Make (R : RULES) (Limit : sig val steps : int end) : sig
    exception Stuck of R.place path
    val go : unit -> direction * R.place path
  end
end = struct
  module Inner : sig
    type 'a t
    val of_list : 'a list -> 'a t
    val to_list : 'a t -> 'a list
    module Grow (X : sig type place val move : place -> place end) : sig val grow : X.place t -> X.place t end
  end = struct
    type 'a t = 'a list
    let of_list all = all let to_list all = all
    module Grow (X : sig type place val move : place -> place end) = struct let grow all = X.move (List.hd all) :: all end
  end
  type direction = Up | Down
  type 'a path = 'a Inner.t
  let length path = List.length (Inner.to_list path)
  let single x = Inner.of_list [x]
  module type RULES = sig type place val direction : direction val start : place path val move : place -> place end
  module Make (R : RULES) (Limit : sig val steps : int end) = struct
    include Inner.Grow (R)
    exception Stuck of R.place path
    let rec walk n path = if n = 0 then path else walk (n - 1) (grow path)
    let go () = if R.direction = Down then raise (Stuck R.start) else (R.direction, walk Limit.steps R.start)
  end
end

module Numbers = Walk.Make (struct type place = int let direction = Walk.Up let start = Walk.single 1 let move = succ end) (struct let steps = 3 end)
module Paths = Walk.Make (struct
  type place = Walk.direction Walk.path
  let direction = Walk.Down let start = Walk.(single (single Up)) let move = Fun.id
end) (struct let steps = 0 end)

let () = match Numbers.go () with Walk.Up, path -> print_int (Walk.length path) | Down, _ -> ()
let () = try ignore (Paths.go ()) with Paths.Stuck path -> print_int (Walk.length path)
