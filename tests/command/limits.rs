//! Programs past the limits of `docs/limits.md` get a located error; large ones within them work.

use crate::support::Project;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[track_caller]
fn is_refused(source: String) {
    let project = Project::new(source);
    for command in ["build", "check"] {
        project.effc(&[command, "main.eff"]).fails_with("main.eff:");
    }
}

#[test]
fn a_million_open_parentheses() {
    is_refused("(".repeat(1_000_000));
}

#[test]
fn a_type_that_doubles() {
    is_refused(
        "let x0 = 1\n".to_owned() + &lines(40, |i| format!("let x{} = (x{i}, x{i})", i + 1)),
    );
    let squares = lines(40, |i| format!("let f{} x = f{i} (f{i} x)", i + 1));
    is_refused(format!("let f0 x = (x, x)\n{squares}"));
}

#[test]
fn instances_that_double() {
    let chain = lines(40, |i| format!("let f{} x = f{i} (Some x); f{i} [x]", i + 1));
    is_refused(format!("let f0 x = ignore x\n{chain}let () = f40 1"));
}

#[test]
fn a_polymorphic_effect_at_endlessly_many_types() {
    is_refused(
        "effect Select : 'a list -> 'a
         let pairs f = handle f () with
           effect (Select xs) k -> k (fst (perform (Select (map (fun x -> (x, 1)) xs))))
         let () = print (pairs (fun () -> perform (Select [1])))"
            .into(),
    );
}

#[test]
fn a_file_that_is_too_long() {
    Project::new(" ".repeat(9 << 20)).effc(&["check", "main.eff"]).fails_with("main.eff");
}

#[test]
fn a_long_chain_of_lets() {
    let body = lines(5_000, |i| format!("let x{} = x{i} + length (arguments ()) + 1 in", i + 1));
    let project = Project::new(format!("let x0 = 0 in\n{body}x5000"));
    project.effc(&["run", "main.eff"]).prints("- : int = 5000\n");
}

#[test]
fn a_long_list() {
    let project = Project::new(format!("length [{}]", lines(100_000, |i| format!("{i};"))));
    for command in ["run", "eval"] {
        project.effc(&[command, "main.eff"]).prints("- : int = 100000\n");
    }
}
