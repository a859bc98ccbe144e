(* Writes fixed-size records to a file, then reads them in order and at random places. *)

type entry = { account : int; cents : int; memo : string }

let width = 24

let write channel { account; cents; memo } =
  let b = Bytes.make width ' ' in
  Bytes.set_int32_le b 0 (Int32.of_int account);
  Bytes.set_int64_le b 4 (Int64.of_int cents);
  Bytes.blit_string memo 0 b 12 (String.length memo);
  output_bytes channel b

let read channel =
  let s = really_input_string channel width in
  { account = Int32.to_int (String.get_int32_le s 0);
    cents = Int64.to_int (String.get_int64_le s 4);
    memo = String.trim (String.sub s 12 12) }

let session path day =
  let count = 20_000 and memos = [| "rent"; "groceries"; "salary"; "refund" |] in
  let oc = open_out_bin path in
  for i = 0 to count - 1 do
    write oc { account = i * day mod 100; cents = (i * 7919 mod 20011) - 9000; memo = memos.(i mod 4) }
  done;
  close_out oc;
  let ic = open_in_bin path and balances = Array.make 100 0 in
  (try
     while true do
       let e = read ic in
       if e.memo <> "refund" then balances.(e.account) <- balances.(e.account) + e.cents
     done
   with End_of_file -> ());
  let audit = ref 0 in
  for i = 1 to 20 do
    seek_in ic (i * day * 613 mod count * width);
    audit := !audit + (read ic).cents
  done;
  close_in ic;
  Array.fold_left max !audit balances + !audit

let () =
  let path = Filename.temp_file "ledger" ".bin" in
  at_exit (fun () -> Sys.remove path);
  let days = List.init (int_of_string Sys.argv.(1)) succ in
  Printf.printf "%d\n" (List.fold_left (fun sum day -> sum + session path day) 0 days)
