(* Compresses text by LZW with a table of strings, and expands it again. *)

let compress text =
  let codes = Hashtbl.create 1024 in
  for c = 0 to 255 do Hashtbl.add codes (String.make 1 (Char.chr c)) c done;
  let output = ref [] and current = ref "" in
  String.iter
    (fun c ->
      let longer = !current ^ String.make 1 c in
      if Hashtbl.mem codes longer then current := longer
      else begin
        output := Hashtbl.find codes !current :: !output;
        Hashtbl.add codes longer (Hashtbl.length codes);
        current := String.make 1 c
      end)
    text;
  List.rev (Hashtbl.find codes !current :: !output)

let expand = function
  | [] -> ""
  | first :: codes ->
      let phrases = Dynarray.init 256 (fun c -> String.make 1 (Char.chr c)) and out = Buffer.create 1024 in
      let emit previous code =
        let phrase = if code < Dynarray.length phrases then Dynarray.get phrases code else previous ^ String.sub previous 0 1 in
        Dynarray.add_last phrases (previous ^ String.sub phrase 0 1);
        Buffer.add_string out phrase;
        phrase
      in
      Buffer.add_string out (Dynarray.get phrases first);
      ignore (List.fold_left emit (Dynarray.get phrases first) codes);
      Buffer.contents out

let words = [| "to"; "be"; "or"; "not"; "that"; "is"; "the"; "question"; "whether"; "nobler"; "in"; "mind"; "suffer" |]

let () =
  let size = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    let text = String.concat " " (List.init 5000 (fun j -> words.(((j * j) + (i * j)) mod 1009 mod 13))) in
    let packed = compress text in
    assert (String.equal (expand packed) text);
    size := !size + List.length packed
  done;
  Printf.printf "%d\n" !size
