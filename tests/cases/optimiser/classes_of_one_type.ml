(* Values of one type get a type for each class. What can meet must keep one layout, and must be seen to overlap. *)
type account = { mutable balance : int; owner : string; fees : (int -> int) list }

let rec charge turns first second =
  if turns > 0 then begin
    first.balance <- first.balance + 10;
    second.balance <- List.fold_left (fun sum fee -> fee sum) second.balance second.fees;
    charge (turns - 1) first second
  end

let rec clear turns (source : int list array) (target : int list array) total =
  if turns = 0 then total
  else begin
    let before = List.length source.(0) in
    target.(0) <- [];
    clear (turns - 1) source target (total + before + List.length source.(0))
  end

let () =
  let ann = { balance = 1; owner = "ann"; fees = [pred; (fun n -> n * 2)] } in
  let bob = { balance = 2; owner = "bob"; fees = [] } in
  let apart = { balance = 3; owner = "only its name is read"; fees = [succ] } in
  charge 3 ann (if Array.length Sys.argv = 1 then ann else bob);
  charge 2 bob ann;
  let lists = [| [1; 2; 3] |] in
  let cleared = clear 2 lists (if Array.length Sys.argv = 1 then lists else [| [] |]) 0 in
  Printf.printf "%d %d %d %s\n" ann.balance bob.balance cleared apart.owner
