open Printf
let int n = printf "%d " n
let bool b = printf "%b " b
let some = function Some n -> printf "Some %d " n | None -> printf "None "
let fails f = try ignore (f ()); printf "no exception " with problem -> printf "%s " (Printexc.to_string problem)
let text s = printf "%S " s
let bytes b = text (Bytes.to_string b)
let b = Bytes.of_string "hello"
let () = int (Bytes.length b); Bytes.set b 0 (Char.uppercase_ascii (Bytes.get b 0)); bytes b; bytes Bytes.empty; bytes (Bytes.make 2 'x'); int (Bytes.length (Bytes.create 3)); bytes (Bytes.init 3 (fun i -> Char.chr (97 + i))); print_newline ()
let () = (let c = Bytes.copy b in Bytes.fill c 1 2 '-'; bytes c; Bytes.blit c 0 c 1 3; bytes c; Bytes.blit_string "xyz" 1 c 3 2; bytes c; bool (Bytes.equal b c); int (Bytes.compare b c); bool (b = Bytes.copy b); bool (b == Bytes.copy b)); print_newline ()
let () = bytes (Bytes.sub b 1 2); text (Bytes.sub_string b 3 2); bytes (Bytes.extend b (-1) (-2)); bytes (Bytes.cat b b); bytes (Bytes.concat (Bytes.make 1 ',') [b; b]); bytes (Bytes.map Char.lowercase_ascii b); print_newline ()
let () = Bytes.iter print_char b; Bytes.iteri (fun i _ -> int i) b; bytes (Bytes.mapi (fun i c -> if i = 2 then '_' else c) b); bytes (Bytes.of_seq (Bytes.to_seq b)); int (Bytes.fold_left (fun t c -> t + Char.code c) 0 b); print_newline ()
let () = bool (Bytes.for_all (( <> ) 'l') b); bool (Bytes.exists (( = ) 'l') b); fails (fun () -> Bytes.get b 5); fails (fun () -> Bytes.sub b 4 2); fails (fun () -> Bytes.create (-1)); fails (fun () -> Bytes.blit b 3 b 0 3); print_newline ()
let () = (let w = Bytes.make 8 '\000' in Bytes.set_int32_be w 0 (-2l); Bytes.set_uint16_le w 4 513; bytes w; int (Bytes.get_int16_be w 2); printf "%Lx " (Bytes.get_int64_le w 0); fails (fun () -> Bytes.set_int64_le w 1 0L)); print_newline ()
let () = text (String.cat String.empty "a"); text (String.mapi (fun i c -> if i = 1 then '.' else c) "abc"); text (String.uncapitalize_ascii "AB"); text (String.of_seq (String.to_seq "seq")); Seq.iter (fun (i, _) -> int i) (String.to_seqi "ab"); print_newline ()
let () = int (String.index_from "abab" 1 'a'); int (String.rindex "abab" 'a'); int (String.rindex_from "abab" 1 'a'); some (String.rindex_from_opt "abab" 0 'b'); bool (String.contains_from "abab" 3 'a'); bool (String.starts_with ~prefix:"ab" "abc"); print_newline ()
let () = bool (String.equal "a" "a"); int (String.compare "a" "ab"); bool (String.hash "a" = Hashtbl.hash "a"); fails (fun () -> String.sub "a" 1 1); fails (fun () -> String.make (-1) 'a'); fails (fun () -> String.index_from "a" 2 'a'); print_newline ()
let () = bool (Char.equal 'a' 'b'); int (Char.compare 'a' 'e'); bool (Char.hash 'a' = Hashtbl.hash 'a'); print_newline ()
let buffer = Buffer.create 1
let () = Buffer.add_bytes buffer b; Buffer.add_seq buffer (String.to_seq "!?"); print_char (Buffer.nth buffer 5); text (String.of_seq (Buffer.to_seq buffer)); Buffer.reset buffer; fails (fun () -> Buffer.nth buffer 0); print_newline ()
