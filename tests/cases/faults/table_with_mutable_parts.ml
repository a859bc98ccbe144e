(* A large constant has its own mutable parts each time that it is evaluated. *)
type row = { mutable n : int; w : float; cells : int array array; tag : string array option }

let make () = [|
  { n = 0; w = 0.5; cells = [| [| 0 |]; [||] |]; tag = Some [| "r0" |] };
  { n = 1; w = 1.5; cells = [| [| 1 |]; [||] |]; tag = Some [| "r1" |] };
  { n = 2; w = 2.5; cells = [| [| 2 |]; [||] |]; tag = Some [| "r2" |] };
  { n = 3; w = 3.5; cells = [| [| 3 |]; [||] |]; tag = Some [| "r3" |] };
  { n = 4; w = 4.5; cells = [| [| 4 |]; [||] |]; tag = Some [| "r4" |] };
  { n = 5; w = 5.5; cells = [| [| 5 |]; [||] |]; tag = Some [| "r5" |] };
  { n = 6; w = 6.5; cells = [| [| 6 |]; [||] |]; tag = Some [| "r6" |] };
  { n = 7; w = 7.5; cells = [| [| 7 |]; [||] |]; tag = Some [| "r7" |] };
  { n = 8; w = 8.5; cells = [| [| 8 |]; [||] |]; tag = Some [| "r8" |] };
  { n = 9; w = 9.5; cells = [| [| 9 |]; [||] |]; tag = Some [| "r9" |] };
  { n = 10; w = 10.5; cells = [| [| 10 |]; [||] |]; tag = Some [| "r10" |] };
  { n = 11; w = 11.5; cells = [| [| 11 |]; [||] |]; tag = Some [| "r11" |] };
  { n = 12; w = 12.5; cells = [| [| 12 |]; [||] |]; tag = Some [| "r12" |] };
  { n = 13; w = 13.5; cells = [| [| 13 |]; [||] |]; tag = Some [| "r13" |] };
  { n = 14; w = 14.5; cells = [| [| 14 |]; [||] |]; tag = Some [| "r14" |] };
  { n = 15; w = 15.5; cells = [| [| 15 |]; [||] |]; tag = Some [| "r15" |] };
  { n = 16; w = 16.5; cells = [| [| 16 |]; [||] |]; tag = Some [| "r16" |] };
  { n = 17; w = 17.5; cells = [| [| 17 |]; [||] |]; tag = Some [| "r17" |] };
  { n = 18; w = 18.5; cells = [| [| 18 |]; [||] |]; tag = Some [| "r18" |] };
  { n = 19; w = 19.5; cells = [| [| 19 |]; [||] |]; tag = Some [| "r19" |] };
  { n = 20; w = 20.5; cells = [| [| 20 |]; [||] |]; tag = Some [| "r20" |] };
  { n = 21; w = 21.5; cells = [| [| 21 |]; [||] |]; tag = Some [| "r21" |] };
  { n = 22; w = 22.5; cells = [| [| 22 |]; [||] |]; tag = Some [| "r22" |] };
  { n = 23; w = 23.5; cells = [| [| 23 |]; [||] |]; tag = Some [| "r23" |] };
  { n = 24; w = 24.5; cells = [| [| 24 |]; [||] |]; tag = Some [| "r24" |] };
  { n = 25; w = 25.5; cells = [| [| 25 |]; [||] |]; tag = Some [| "r25" |] };
  { n = 26; w = 26.5; cells = [| [| 26 |]; [||] |]; tag = Some [| "r26" |] };
  { n = 27; w = 27.5; cells = [| [| 27 |]; [||] |]; tag = Some [| "r27" |] };
  { n = 28; w = 28.5; cells = [| [| 28 |]; [||] |]; tag = Some [| "r28" |] };
  { n = 29; w = 29.5; cells = [| [| 29 |]; [||] |]; tag = Some [| "r29" |] };
  { n = 30; w = 30.5; cells = [| [| 30 |]; [||] |]; tag = Some [| "r30" |] };
  { n = 31; w = 31.5; cells = [| [| 31 |]; [||] |]; tag = Some [| "r31" |] };
  { n = 32; w = 32.5; cells = [| [| 32 |]; [||] |]; tag = Some [| "r32" |] };
  { n = 33; w = 33.5; cells = [| [| 33 |]; [||] |]; tag = Some [| "r33" |] };
  { n = 34; w = 34.5; cells = [| [| 34 |]; [||] |]; tag = Some [| "r34" |] };
  { n = 35; w = 35.5; cells = [| [| 35 |]; [||] |]; tag = Some [| "r35" |] };
  { n = 36; w = 36.5; cells = [| [| 36 |]; [||] |]; tag = Some [| "r36" |] };
  { n = 37; w = 37.5; cells = [| [| 37 |]; [||] |]; tag = Some [| "r37" |] };
  { n = 38; w = 38.5; cells = [| [| 38 |]; [||] |]; tag = Some [| "r38" |] };
  { n = 39; w = 39.5; cells = [| [| 39 |]; [||] |]; tag = Some [| "r39" |] };
|]

let show row = Printf.printf "%d %g %d %s\n" row.n row.w row.cells.(0).(0) (Option.get row.tag).(0)

let () =
  let tables = List.init 300 (fun _ -> make ()) in
  let first = List.hd tables in
  first.(7).n <- -1; first.(7).cells.(0).(0) <- -2; (Option.get first.(7).tag).(0) <- "new";
  Gc.full_major ();
  List.iter show [first.(7); first.(39); (List.nth tables 299).(7); (make ()).(0)]
