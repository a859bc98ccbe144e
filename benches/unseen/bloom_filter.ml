(* Measures the false positives of a Bloom filter over URLs, with 64-bit hashes. *)

module Bloom : sig
  type t
  val create : int -> t
  val add : t -> string -> unit
  val mem : t -> string -> bool
end = struct
  type t = { bits : Bytes.t; size : int64 }

  let create n = { bits = Bytes.make n '\000'; size = Int64.of_int (8 * n) }

  let fnv s =
    String.fold_left
      (fun h c -> Int64.mul (Int64.logxor h (Int64.of_int (Char.code c))) 0x100000001b3L)
      0xcbf29ce484222325L s

  let scramble z = Int64.(mul (logxor z (shift_right_logical z 29)) 0xbf58476d1ce4e5b9L)

  let places t s =
    let a = fnv s in
    let b = scramble a in
    List.init 5 (fun i -> Int64.(to_int (unsigned_rem (add a (mul (of_int i) b)) t.size)))

  let add t s =
    places t s
    |> List.iter (fun p -> Bytes.set_uint8 t.bits (p / 8) (Bytes.get_uint8 t.bits (p / 8) lor (1 lsl (p mod 8))))

  let mem t s = List.for_all (fun p -> Bytes.get_uint8 t.bits (p / 8) land (1 lsl (p mod 8)) <> 0) (places t s)
end

let url i = "https://example.org/item/" ^ string_of_int i

let () =
  let n = int_of_string Sys.argv.(1) in
  let filter = Bloom.create n and hits = ref 0 in
  for i = 1 to n do Bloom.add filter (url (2 * i)) done;
  for i = 1 to 2 * n do
    if Bloom.mem filter (url i) then incr hits
  done;
  Printf.printf "%d\n" (!hits - n)
