(* Lets heat spread over a plate from a moving source, by finite differences. *)

module A = Float.Array

let rows = 96
let cols = 128
let at r c = (r * cols) + c

let diffuse ~rate src dst =
  for r = 1 to rows - 2 do
    for c = 1 to cols - 2 do
      let here = A.get src (at r c) in
      let around = A.get src (at (r - 1) c) +. A.get src (at (r + 1) c) +. A.get src (at r (c - 1)) +. A.get src (at r (c + 1)) in
      A.set dst (at r c) (here +. (rate *. (around -. (4. *. here))))
    done
  done

let () =
  let steps = int_of_string Sys.argv.(1) in
  let rec simulate t now next peak =
    if t = steps then Printf.printf "%.3f %.3f\n" (A.fold_left ( +. ) 0. now) peak
    else begin
      A.set now (at (20 + (t / 50 mod 50)) (10 + (t / 7 mod 100))) 500.;
      diffuse ~rate:0.2 now next;
      simulate (t + 1) next now (if t mod 20 = 0 then A.fold_left Float.max peak next else peak)
    end
  in
  simulate 0 (A.make (rows * cols) 20.) (A.make (rows * cols) 20.) 0.
