(* Reads lines of weather readings with Scanf, and keeps running statistics for each station. *)

type stats = { mutable count : int; mutable mean : float; mutable squares : float; mutable latest : int }

let stations = [| "oslo"; "lima"; "cairo"; "perth"; "quito"; "hanoi"; "turin" |]

let line i =
  if i mod 97 = 0 then "# calibration"
  else Printf.sprintf "%02d:%02d %s temp=%d.%d flags=%x" (i / 60 mod 24) (i mod 60) stations.(i mod 7) ((i * i mod 53) - 10) (i mod 10) (i land 255)

let table : (string, stats) Hashtbl.t = Hashtbl.create 16

let record hour minute station temperature flags =
  if not (Hashtbl.mem table station) then Hashtbl.add table station { count = 0; mean = 0.; squares = 0.; latest = 0 };
  if flags land 0x11 <> 0x11 then begin
    let s = Hashtbl.find table station in
    let delta = temperature -. s.mean in
    s.count <- s.count + 1;
    s.mean <- s.mean +. (delta /. float s.count);
    s.squares <- s.squares +. (delta *. (temperature -. s.mean));
    s.latest <- (60 * hour) + minute
  end

let () =
  let skipped = ref 0 in
  for i = 1 to int_of_string Sys.argv.(1) do
    try Scanf.sscanf (line i) "%d:%d %s temp=%f flags=%x" record with Scanf.Scan_failure _ | Failure _ -> incr skipped
  done;
  let spread name = let s = Hashtbl.find table name in sqrt (s.squares /. float s.count) +. float s.latest in
  Printf.printf "%d %.4f\n" !skipped (Array.fold_left (fun sum name -> sum +. spread name) 0. stations)
