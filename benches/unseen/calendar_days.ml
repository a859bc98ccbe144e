(* Walks through the calendar, and prints the dates on which recurring events fall. *)

type weekday = Mon | Tue | Wed | Thu | Fri | Sat | Sun
type date = { year : int; month : int; day : int }
type rule = Weekly of weekday | Monthly of int | Last_of_month | Both of rule * rule | Except of rule * date list

let leap y = (y mod 4 = 0 && y mod 100 <> 0) || y mod 400 = 0

let days_in { year; month; _ } =
  match month with 2 -> if leap year then 29 else 28 | 4 | 6 | 9 | 11 -> 30 | _ -> 31

let tomorrow d =
  if d.day < days_in d then { d with day = d.day + 1 }
  else if d.month < 12 then { d with month = d.month + 1; day = 1 }
  else { year = d.year + 1; month = 1; day = 1 }

let weekday { year; month; day } =
  let y, m = if month < 3 then (year - 1, month + 12) else (year, month) in
  List.nth [ Sat; Sun; Mon; Tue; Wed; Thu; Fri ] ((day + (13 * (m + 1) / 5) + y + (y / 4) - (y / 100) + (y / 400)) mod 7)

let rec falls_on date = function
  | Weekly w -> weekday date = w
  | Monthly day -> date.day = day
  | Last_of_month -> date.day = days_in date
  | Both (a, b) -> falls_on date a && falls_on date b
  | Except (rule, dates) -> falls_on date rule && not (List.mem date dates)

let events =
  [ ("stand-up", Except (Weekly Mon, [ { year = 2001; month = 1; day = 1 }; { year = 2006; month = 12; day = 25 } ]));
    ("unlucky", Both (Weekly Fri, Monthly 13)); ("pay day", Last_of_month); ("rent", Monthly 1) ]

let () =
  let date = ref { year = 2000; month = 1; day = 1 } and sum = ref 0 in
  for _ = 1 to int_of_string Sys.argv.(1) do
    let d = !date in
    events
    |> List.iter (fun (name, rule) ->
           if falls_on d rule then
             let line = Printf.sprintf "%04d-%02d-%02d %-10s" d.year d.month d.day name in
             sum := ((!sum * 3) + Hashtbl.hash line) land 0xFFFFFFF);
    date := tomorrow d
  done;
  Printf.printf "%d\n" !sum
