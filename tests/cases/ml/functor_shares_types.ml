(* A functor's result shares its argument's types, whichever way their members are reached. *)
module type S = sig
  type k
  type 'a t = Leaf | Node of 'a t * k * 'a | Rec of { mutable n : int; key : k }
  and r = { mutable items : k list; tree : int t }
  exception Bad of { why : k }
  exception Two of k * k
  module In : sig type u = A | B of k val show : u -> string end
  val k : k
  val show : k -> string
end
module Impl = struct
  type k = string
  type 'a t = Leaf | Node of 'a t * k * 'a | Rec of { mutable n : int; key : k }
  and r = { mutable items : k list; tree : int t }
  exception Bad of { why : k }
  exception Two of k * k
  module In = struct type u = A | B of k let show = function A -> "A" | B k -> k end
  let k = "k" let show s = s
end
module F (X : S) = struct
  include X
  module Y = X
  type 'a same = 'a X.t = Leaf | Node of 'a X.t * X.k * 'a | Rec of { mutable n : int; key : X.k }
  let rec size = function Leaf -> 0 | Node (l, _, _) -> 1 + size l | Rec r -> r.n <- r.n + 1; r.n
  let make () = { items = [k]; tree = Node (Rec { n = 1; key = k }, k, 3) }
  let relabel = function (Leaf as l) -> l | Node (_, k, _) -> Node (Leaf, k, "s") | Rec _ -> Leaf
  let fail () = raise (Bad { why = k })
  let rec loop = Node (loop, k, 1)
  let rec cyc = { items = [k]; tree = t } and t = Node (Leaf, k, 2)
  let catch f = try f () with Bad { why } -> show why | Two (a, _) -> show a
  let b = In.B k
end
module M = F (Impl)
module N = F (M)
module O = F (N.Y)
let () =
  let r = M.make () in
  r.M.items <- "z" :: r.Impl.items; r.O.items <- "y" :: r.N.Y.items;
  print_endline (String.concat "," r.items);
  print_int (O.size r.tree + N.size (Impl.Rec { n = 5; key = "a" }) + M.size (O.Y.Node (M.Leaf, "q", ())));
  (match r.tree with Impl.Leaf -> () | M.Node (O.Rec x, k, _) -> print_string (k ^ x.key); print_int x.n | N.Node _ | O.Y.Rec _ -> ());
  print_endline (O.catch M.fail ^ M.catch (fun () -> raise (O.Two ("p", "q"))) ^ (try O.fail () with Impl.Bad e -> e.why));
  print_endline (Impl.In.show O.b ^ (match M.b with O.In.A -> "" | N.In.B s -> s));
  print_endline (string_of_bool (M.Leaf = Impl.Leaf && compare M.In.A (O.In.B "") < 0 && { r with O.items = [] }.Impl.tree == r.M.tree));
  (match O.relabel O.loop with M.Node (_, k, s) -> print_endline (k ^ s) | _ -> ())
let uniq (type a) (cmp : a -> a -> int) (l : a list) =
  let module S = Set.Make (struct type t = a let compare = cmp end) in
  let module G (X : sig type t type 'b box = Box of t * 'b val v : t list end) = struct
    type w = W of X.t list
    let w = W X.v
    let boxes = List.map (fun x -> X.Box (x, 1)) X.v
  end in
  let module B = struct type t = a type 'b box = Box of t * 'b let v = S.elements (S.of_list l) end in
  let module R = G (B) in
  let R.W l = R.w in l @ List.map (fun (B.Box (x, _)) -> x) R.boxes
let () = List.iter print_int (uniq compare [3;1;3]); List.iter print_string (uniq compare ["b";"a"])
module type MONAD = sig type 'a t val return : 'a -> 'a t val bind : 'a t -> ('a -> 'b t) -> 'b t end
module Id = struct type 'a t = 'a let return x = x let bind x f = f x end
module StateT (S : sig type s end) (M : MONAD) = struct
  type 'a t = S.s -> ('a * S.s) M.t
  let return x s = M.return (x, s)
  let bind m f s = M.bind (m s) (fun (x, s) -> f x s)
  let get s = M.return (s, s) let put s _ = M.return ((), s)
  let lift m s = M.bind m (fun x -> M.return (x, s))
end
module OptT (M : MONAD) : sig include MONAD with type 'a t = 'a option M.t val lift : 'a M.t -> 'a t end = struct
  type 'a t = 'a option M.t
  let return x = M.return (Some x)
  let bind m f = M.bind m (function None -> M.return None | Some x -> f x)
  let lift m = M.bind m return
end
module Ops (M : MONAD) = struct
  let ( let* ) = M.bind
  let rec map_m f = function [] -> M.return [] | x :: r -> let* y = f x in let* r = map_m f r in M.return (y :: r)
  let cache = ref []
end
module IntState = StateT (struct type s = int end)
module St = IntState (Id)
module Op = OptT (St)
module Twice (T : functor (M : MONAD) -> MONAD) (M : MONAD) = T (T (M))
module Tw = Twice (OptT) (Id)
module P = Ops (Op)
module Q = Ops (Tw)
let () = P.cache := [Op.return 1]; ignore (Q.map_m Tw.return [1.0]);
  match P.map_m (fun x -> Op.bind (Op.lift St.get) (fun s -> Op.bind (Op.lift (St.put (s + x))) (fun () -> Op.return s))) [1;2;3] 10 with
  | Some l, s -> List.iter print_int (s :: l) | None, _ -> ()
module Const (X : sig type 'a t val make : unit -> 'a t val count : 'a t -> int end) = struct
  let weak = X.make ()
  let wrap (x : 'a) : 'a X.t list = [X.make ()]
  let n = X.count (weak : int X.t) + X.count (X.make () : string X.t)
end
module C = Const (struct type 'a t = int let make () = 4 let count n = n end)
let () = print_int (C.n + C.weak); let rec f x = if false then f (C.wrap x) else List.length x in print_int (f [1])
open Effect open Effect.Deep
module E (X : sig type t type _ Effect.t += Get : t Effect.t val v : t end) = struct
  type _ Effect.t += Put : X.t -> unit Effect.t
  let run f = match f () with x -> [x] | effect X.Get, k -> continue k X.v | effect Put v, k -> v :: continue k ()
  let prog () = perform (Put (perform X.Get)); X.v
end
module EI = struct type t = int type _ Effect.t += Get : t Effect.t let v = 9 end
module EE = E (EI)
let () = List.iter print_int (EE.run EE.prog);
  let module L = struct type t = string type _ Effect.t += Get : t Effect.t let v = "l" end in
  let module LE = E (L) in List.iter print_string (LE.run LE.prog)
