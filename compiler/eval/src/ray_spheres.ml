(* Traces rays through a scene of matt and mirrored spheres. *)

module V = struct
  type t = { x : float; y : float; z : float }
  let make x y z = { x; y; z }
  let add a b = make (a.x +. b.x) (a.y +. b.y) (a.z +. b.z)
  let scale k a = make (k *. a.x) (k *. a.y) (k *. a.z)
  let sub a b = add a (scale (-1.) b)
  let dot a b = (a.x *. b.x) +. (a.y *. b.y) +. (a.z *. b.z)
  let unit a = scale (1. /. sqrt (dot a a)) a
end

type surface = Matt of float | Mirror
type sphere = { centre : V.t; radius : float; surface : surface }

let scene =
  { centre = V.make 0. (-1001.) 0.; radius = 1000.; surface = Matt 0.5 }
  :: List.init 9 (fun i ->
         { centre = V.make (float (i mod 3 * 2) -. 2.) 0. (float (4 + (i / 3 * 2))); radius = 0.8;
           surface = (if i mod 2 = 0 then Mirror else Matt (float i /. 9.)) })

let hit origin direction s =
  let v = V.sub s.centre origin in
  let b = V.dot v direction in
  let d = (b *. b) -. V.dot v v +. (s.radius *. s.radius) in
  if d < 0. || b -. sqrt d < 1e-6 then None else Some (b -. sqrt d, s)

let closest origin direction =
  List.fold_left
    (fun best s ->
      match (best, hit origin direction s) with
      | Some (t, _), Some (t', _) when t <= t' -> best
      | _, None -> best
      | _, nearer -> nearer)
    None scene

let light = V.unit (V.make 1. 3. (-2.))

let rec trace depth origin direction =
  match closest origin direction with
  | None -> 0.2
  | Some (t, s) -> (
      let p = V.add origin (V.scale t direction) in
      let normal = V.unit (V.sub p s.centre) in
      match s.surface with
      | Mirror when depth > 0 -> 0.9 *. trace (depth - 1) p (V.sub direction (V.scale (2. *. V.dot direction normal) normal))
      | Mirror -> 0.
      | Matt shade -> if Option.is_some (closest p light) then 0.05 else shade *. Float.max 0. (V.dot normal light))

let () =
  let rows = int_of_string Sys.argv.(1) and sum = ref 0 in
  for row = 0 to rows - 1 do
    for column = 0 to 499 do
      let direction = V.unit (V.make ((float column /. 500.) -. 0.5) (0.3 -. (float row /. float rows)) 1.) in
      sum := !sum + int_of_float (255. *. trace 4 (V.make 0. 1. 0.) direction)
    done
  done;
  Printf.printf "%d\n" !sum
