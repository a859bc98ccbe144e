//! Code grows no faster than the program. `benches/compile_time.rs` times the same shapes.

use crate::support::Project;

fn instructions(file: &str, source: String) -> usize {
    let project = Project::new("").with(file, source);
    let machine =
        project.effc(&["build", file, "--emit", "llvm", "--skip-pass", "llvm"]).succeeds();
    machine.stdout.lines().filter(|line| line.starts_with("  ")).count()
}

#[test]
fn a_table_of_constants_is_data() {
    const CELL: &str = "type cell = { mutable held : float }";
    let shapes: [fn(usize) -> String; 7] = [
        |n| format!("-{n}"),
        |n| format!("(-{n}, -.{n}.5, [| -1 |])"),
        |n| format!("{n}.5"),
        |n| format!("\"{n}\""),
        |n| format!("(Some {n}, \"a\", [1.5])"),
        |n| format!("[| {n}; 1 |]"),
        |n| format!("Some ({{ held = {n}.5 }}, [| \"a\" |])"),
    ];
    for (shape, file) in shapes.iter().flat_map(|shape| [(shape, "main.ml"), (shape, "main.eff")]) {
        let [few, many] = [100, 1000].map(|size| {
            let elements = (0..size).map(shape).collect::<Vec<_>>().join("; ");
            let last = "let () = print_int (Hashtbl.hash table.(Array.length Sys.argv))";
            instructions(file, format!("{CELL}\nlet table = [| {elements} |]\n{last}"))
        });
        assert!(many < few + 100, "{few} and {many} instructions for {} in {file}", shape(1));
    }
}

#[test]
fn a_handler_of_all_exceptions_does_not_grow_with_their_number() {
    let [few, many] = [20, 200].map(|size| {
        let step = |n| {
            format!(
                "exception E{n}\nlet () = try Fun.protect ~finally:print_newline (fun () -> \
                 if Array.length Sys.argv = {n} then raise E{n}) with _ -> print_int {n}\n"
            )
        };
        instructions("main.ml", (0..size).map(step).collect())
    });
    assert!(many < 12 * few, "{few} and {many} instructions");
}
