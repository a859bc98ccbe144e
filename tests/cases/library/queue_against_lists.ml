(* Random operations on a few queues, each beside a list of what it should hold. *)

let seed = ref 7
let draw bound = seed := (!seed * 1103515245 + 12345) land 0x3FFFFFFF; (!seed lsr 8) mod bound
let queues = Array.init 3 (fun _ -> Queue.create ())
let models = Array.make 3 []
let mistakes = ref 0
let sum = ref 0
let expect holds = if not holds then incr mistakes

let step n =
  let i = draw 3 in
  let j = (i + 1 + draw 2) mod 3 in
  let q = queues.(i) in
  (match draw 20 with
   | 0 -> expect (List.of_seq (Queue.to_seq q) = models.(i))
   | 1 -> expect (Queue.fold (fun later x -> x :: later) [] q = List.rev models.(i))
   | 2 -> Queue.transfer q queues.(j); models.(j) <- models.(j) @ models.(i); models.(i) <- []
   | 3 when draw 4 = 0 -> queues.(j) <- Queue.copy q; models.(j) <- models.(i)
   | 4 when draw 8 = 0 -> Queue.clear q; models.(i) <- []
   | choice when choice < 13 -> Queue.add n q; models.(i) <- models.(i) @ [n]
   | _ ->
     match Queue.take_opt q, models.(i) with
     | Some x, y :: rest -> expect (x = y); sum := !sum + x; models.(i) <- rest
     | None, [] -> ()
     | _ -> expect false);
  expect (Queue.length q = List.length models.(i) && Queue.peek_opt q = List.nth_opt models.(i) 0)

let () =
  for n = 1 to 20000 do step n done;
  Printf.printf "%d mistakes, %d\n" !mistakes !sum
