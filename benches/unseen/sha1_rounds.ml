(* Stretches a password with the SHA-1 compression function, on 32-bit integers. *)

let ( +% ) = Int32.add
let ( ^% ) = Int32.logxor
let ( &% ) = Int32.logand
let ( |% ) = Int32.logor
let rotate x n = Int32.shift_left x n |% Int32.shift_right_logical x (32 - n)

let compress h block =
  let w = Array.make 80 0l in
  for t = 0 to 79 do
    w.(t) <- (if t < 16 then Bytes.get_int32_be block (4 * t) else rotate (w.(t - 3) ^% w.(t - 8) ^% w.(t - 14) ^% w.(t - 16)) 1)
  done;
  let a = ref h.(0) and b = ref h.(1) and c = ref h.(2) and d = ref h.(3) and e = ref h.(4) in
  for t = 0 to 79 do
    let f, k =
      if t < 20 then ((!b &% !c) |% (Int32.lognot !b &% !d), 0x5A827999l)
      else if t < 40 then (!b ^% !c ^% !d, 0x6ED9EBA1l)
      else if t < 60 then ((!b &% !c) |% (!b &% !d) |% (!c &% !d), 0x8F1BBCDCl)
      else (!b ^% !c ^% !d, 0xCA62C1D6l)
    in
    let next = rotate !a 5 +% f +% !e +% k +% w.(t) in
    e := !d; d := !c; c := rotate !b 30; b := !a; a := next
  done;
  Array.map2 ( +% ) h [| !a; !b; !c; !d; !e |]

let () =
  let block = Bytes.make 64 '\000' in
  Bytes.blit_string "correct horse battery staple" 0 block 20 28;
  let h = ref [| 0x67452301l; 0xEFCDAB89l; 0x98BADCFEl; 0x10325476l; 0xC3D2E1F0l |] in
  for _ = 1 to int_of_string Sys.argv.(1) do
    h := compress !h block;
    Array.iteri (fun i word -> Bytes.set_int32_be block (4 * i) word) !h
  done;
  Printf.printf "%08lx\n" !h.(0)
