(* Computes factorials and powers with lists of decimal limbs, and sums their digits. *)

let base = 10_000

let rec of_int n = if n = 0 then [] else (n mod base) :: of_int (n / base)

let rec add ?(carry = 0) a b =
  match (a, b) with
  | [], [] -> of_int carry
  | [], rest | rest, [] -> if carry = 0 then rest else add rest [ carry ]
  | x :: a, y :: b ->
      let sum = x + y + carry in
      (sum mod base) :: add ~carry:(sum / base) a b

let scale k a =
  let rec go carry = function
    | [] -> of_int carry
    | x :: rest ->
        let product = (x * k) + carry in
        (product mod base) :: go (product / base) rest
  in
  go 0 a

let multiply a b = List.fold_right (fun limb sum -> add (scale limb a) (0 :: sum)) b []
let rec factorial n = if n = 0 then [ 1 ] else scale n (factorial (n - 1))

let rec power a n =
  if n = 0 then [ 1 ]
  else
    let half = power (multiply a a) (n / 2) in
    if n mod 2 = 1 then multiply a half else half

let to_string a = String.concat "" (List.rev_map (Printf.sprintf "%04d") a)
let digit_sum s = String.fold_left (fun sum c -> sum + Char.code c - Char.code '0') 0 s

let () =
  let total = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    total := !total + digit_sum (to_string (add (factorial (300 + (i mod 50))) (power (of_int (2 + (i mod 97))) 250)))
  done;
  print_int !total;
  print_newline ()
