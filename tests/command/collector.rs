//! The collector on heaps that are larger than any random program's.

use crate::support::Project;

/// Keeps objects of sizes on both sides of each of the collector's thresholds, and replaces them at random, so that
/// the old generation grows, shrinks and is written to while it is being marked. Each object can be checked.
const CHURN: &str = r#"
type thing = Words of int * int array | Links of int * thing array | Text of int * bytes | Cells of int * int list
let state = ref (int_of_string Sys.argv.(1))
let below n = state := (!state * 25214903917 + 11) land 0xFFFFFFFFFFFF; (!state lsr 17) mod n
let thresholds = [| 16; 256; 2048; 4096; 32768; 262144; 1048576; 4194304 |]
let size () = max 8 (thresholds.(min (below 8) (below 12)) + 8 * (below 9 - 4) + below 2)
let kept = Array.make 400 (Cells (0, []))
let make stamp =
  let bytes = size () in
  match below 4 with
  | 0 -> Words (stamp, Array.make (bytes / 8) stamp)
  | 1 -> Links (stamp, Array.make (bytes / 8) (Cells (stamp, [stamp])))
  | 2 -> Text (stamp, Bytes.make bytes (Char.chr (stamp land 255)))
  | _ -> Cells (stamp, List.init (bytes / 64) (fun _ -> stamp))
let rec is_whole = function
  | Words (stamp, all) -> all.(0) = stamp && all.(Array.length all - 1) = stamp
  | Links (_, all) -> is_whole all.(0) && is_whole all.(Array.length all - 1)
  | Text (stamp, text) -> Char.code (Bytes.get text (Bytes.length text - 1)) = stamp land 255
  | Cells (stamp, all) -> List.for_all (( = ) stamp) all
let () =
  for stamp = 1 to 6000 do
    let at = below 400 in
    assert (is_whole kept.(at));
    (match kept.(below 400) with
     | Links (_, all) -> all.(below 2 * (Array.length all - 1)) <- Cells (stamp, [stamp; stamp])
     | _ -> ());
    kept.(at) <- make stamp;
    if below 1500 = 0 then Array.fill kept 0 400 (Cells (0, []));
    if below 1000 = 0 then Gc.full_major ()
  done;
  print_string (string_of_bool (Array.for_all is_whole kept))
"#;

#[test]
fn objects_of_every_size_survive_while_marking_runs() {
    let project = Project::new("").with("main.ml", CHURN);
    project.effc(&["build", "main.ml"]).succeeds();
    for seed in 0..12 {
        let nursery = ["", "EFF_NURSERY_SIZE=64k", "EFF_NURSERY_SIZE=1m"][seed % 3];
        project.shell(&format!("{nursery} ./main {seed}")).prints("true");
    }
}
