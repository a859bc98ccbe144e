(* Simulates the tills of a shop with purely functional queues and immutable state. *)

module Fifo = struct
  type 'a t = { front : 'a list; back : 'a list; length : int }

  let empty = { front = []; back = []; length = 0 }
  let push x q = { q with back = x :: q.back; length = q.length + 1 }

  let rec pop = function
    | { front = []; back = []; _ } -> None
    | { front = []; back; length } -> pop { front = List.rev back; back = []; length }
    | { front = x :: front; back; length } -> Some (x, { front; back; length = length - 1 })
end

type customer = { arrived : int; items : int }
type till = { line : customer Fifo.t; busy_until : int }
type shop = { tills : till list; waited : int; served : int; luck : int }

let join customer tills =
  let shortest = List.fold_left (fun n t -> Int.min n t.line.Fifo.length) max_int tills in
  let rec place = function
    | [] -> []
    | t :: rest when t.line.Fifo.length = shortest -> { t with line = Fifo.push customer t.line } :: rest
    | t :: rest -> t :: place rest
  in
  place tills

let serve now (waited, served) till =
  match if till.busy_until > now then None else Fifo.pop till.line with
  | None -> ((waited, served), till)
  | Some (c, line) -> ((waited + now - c.arrived, served + 1), { line; busy_until = now + c.items })

let tick shop now =
  let luck = shop.luck * 48271 mod 2147483647 in
  let tills = if luck mod 100 < 56 then join { arrived = now; items = 1 + (luck / 100 mod 20) } shop.tills else shop.tills in
  let (waited, served), tills = List.fold_left_map (serve now) (shop.waited, shop.served) tills in
  { tills; waited; served; luck }

let () =
  let opening = { tills = List.init 6 (fun _ -> { line = Fifo.empty; busy_until = 0 }); waited = 0; served = 0; luck = 17 } in
  let shop = Seq.fold_left tick opening (Seq.init (int_of_string Sys.argv.(1)) Fun.id) in
  Printf.printf "%d %d\n" shop.served shop.waited
