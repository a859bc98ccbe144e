module Step : sig external next : int -> int = "%succint" end = struct external next : int -> int = "%succint" end

type ('a, 'b) both = 'a * 'b

let say text x = print_string text; x;
[@@inline never]

let pair : _ both = (Step.next 1, "two")
let chosen = ref ( + )

let () =
  Printf.printf "%d %g %g %g\n" (fst pair) 0x1.8p1 0xAp-2 (-0x1p-1074);
  ignore ((if say "f" true then succ else pred) (say "a" 1));
  ignore ((print_string "f"; succ) (say "a" 1));
  print_int (!chosen (chosen := ( - ); 5) 3);
  (try Fun.protect ~finally:(fun () -> raise Exit) ignore with problem -> print_endline (Printexc.to_string problem));
  let first = Random.State.make [| 1 |] in
  let second = Random.State.copy first in
  let drawn = Random.State.int first 1000000 in
  ignore (Random.bits ());
  Printf.printf "%b\n" (drawn = Random.State.int second 1000000);
  let before = Gc.allocated_bytes () in
  Printf.printf "%b\n" (Gc.allocated_bytes () >= before)
