(* Removes the high frequencies from a signal with a recursive Fourier transform. *)

let rec fft sign a =
  let n = Array.length a in
  if n = 1 then a
  else
    let half offset = fft sign (Array.init (n / 2) (fun i -> a.((2 * i) + offset))) in
    let even = half 0 and odd = half 1 in
    let twiddle k z = Complex.mul (Complex.polar 1. (sign *. 2. *. Float.pi *. float k /. float n)) z in
    let turned = Array.mapi twiddle odd in
    Array.append (Array.map2 Complex.add even turned) (Array.map2 Complex.sub even turned)

let low_pass cutoff samples =
  let n = Array.length samples in
  samples
  |> Array.map (fun re -> { Complex.re; im = 0. })
  |> fft (-1.)
  |> Array.mapi (fun k z -> if min k (n - k) > cutoff then Complex.zero else z)
  |> fft 1.
  |> Array.map (fun z -> z.Complex.re /. float n)

let () =
  let energy = ref 0. in
  for frame = 1 to int_of_string Sys.argv.(1) do
    let signal = Array.init 1024 (fun i -> float (((i * i) + (frame * i)) mod 101) /. 50. -. 1.) in
    energy := Array.fold_left (fun sum x -> sum +. (x *. x)) !energy (low_pass (20 + (frame mod 100)) signal)
  done;
  Printf.printf "%.3f\n" !energy
