let () = Printf.printf "%d\n" Tally.(read (bump ~by:2 (bump zero)))
