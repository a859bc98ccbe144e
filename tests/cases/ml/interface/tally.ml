type t = int
let zero = 0
let bump ?(by = 1) n = n + by
let read n = n
