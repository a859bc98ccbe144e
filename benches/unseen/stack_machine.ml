(* Assembles a program for a stack machine, and runs it to add up greatest common divisors. *)

type instruction =
  | Push of int | Load of int | Store of int | Add | Sub | Mod
  | Jump of int | Jump_if_zero of int | Halt

type line = Label of string | Op of instruction | Goto of string | Goto_if_zero of string

let assemble lines =
  let note (labels, pc) = function Label l -> ((l, pc) :: labels, pc) | _ -> (labels, pc + 1) in
  let labels, _ = List.fold_left note ([], 0) lines in
  lines
  |> List.filter_map (function
       | Label _ -> None
       | Op i -> Some i
       | Goto l -> Some (Jump (List.assoc l labels))
       | Goto_if_zero l -> Some (Jump_if_zero (List.assoc l labels)))
  |> Array.of_list

let execute code memory =
  let rec step pc stack =
    match (code.(pc), stack) with
    | Push n, _ -> step (pc + 1) (n :: stack)
    | Load a, _ -> step (pc + 1) (memory.(a) :: stack)
    | Store a, v :: rest -> memory.(a) <- v; step (pc + 1) rest
    | Add, b :: a :: rest -> step (pc + 1) ((a + b) :: rest)
    | Sub, b :: a :: rest -> step (pc + 1) ((a - b) :: rest)
    | Mod, b :: a :: rest -> step (pc + 1) ((a mod b) :: rest)
    | Jump target, _ -> step target stack
    | Jump_if_zero target, v :: rest -> step (if v = 0 then target else pc + 1) rest
    | Halt, [ result ] -> result
    | _ -> failwith (Printf.sprintf "bad stack at %d" pc)
  in
  step 0 []

let program =
  [ Label "next"; Op (Load 0); Goto_if_zero "end"; Op (Load 0); Op (Store 1); Op (Push 720720); Op (Store 2);
    Label "gcd"; Op (Load 2); Goto_if_zero "found";
    Op (Load 1); Op (Load 2); Op Mod; Op (Load 2); Op (Store 1); Op (Store 2); Goto "gcd";
    Label "found"; Op (Load 3); Op (Load 1); Op Add; Op (Store 3);
    Op (Load 0); Op (Push 1); Op Sub; Op (Store 0); Goto "next";
    Label "end"; Op (Load 3); Op Halt ]

let () = Printf.printf "%d\n" (execute (assemble program) [| int_of_string Sys.argv.(1); 0; 0; 0 |])
