//! The manual stays true: its programs print what it says, and its reference matches the library.

mod passes;
mod reference;
mod walkthrough;

use std::{env, fs};

use crate::support::{Project, repository};

#[test]
fn the_tutorials_programs_print_what_it_says() {
    run_programs("docs/tutorial.md");
}

/// A listing that starts with a file's name is saved, a `sh` block is run, and a `text` block is part of the output.
#[test]
fn the_tutorials_project_can_be_followed() {
    let page = read("docs/tutorial.md");
    let chapter = page.split("\n## ").find(|chapter| chapter.starts_with("A project")).unwrap();
    let (mut script, mut outputs) = (String::new(), Vec::new());
    for block in chapter.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", lines) => script += lines,
            ("text", output) => outputs.push(output),
            (_, listing) => {
                let name = listing.split_whitespace().nth(1).unwrap();
                script += &format!("cat > {name} <<'END'\n{listing}END\n");
            }
        }
    }
    let printed = Project::new("").script(&format!("exec 2>&1\n{script}"));
    let mut rest = printed.stdout.as_str();
    for output in outputs {
        rest = rest.split_once(output).unwrap_or_else(|| panic!("no\n{output}in\n{rest}")).1;
    }
    assert_eq!(printed.status, Some(0), "{rest}");
}

#[test]
fn the_language_pages_programs_print_what_it_says() {
    run_programs("docs/language.md");
}

#[test]
fn the_ocaml_pages_programs_print_what_it_says() {
    run_programs("docs/ocaml.md");
}

#[test]
fn the_c_pages_programs_print_what_it_says() {
    run_programs("docs/c.md");
}

#[test]
fn the_concurrency_pages_programs_print_what_it_says() {
    run_programs("docs/concurrency.md");
}

#[test]
fn the_tests_pages_first_tests_fail_as_it_says() {
    let page = read("docs/tests.md");
    let blocks: Vec<_> =
        page.split("```").skip(1).step_by(2).filter_map(|it| it.split_once('\n')).collect();
    let project =
        Project::new("").with("eff.toml", "name = \"sum\"").with("tests/sum.eff", blocks[0].1);
    let printed = project.effc(&["test", "--seed", "1"]).stdout;
    assert_eq!(format!("$ effc test --seed 1\n{printed}"), blocks[1].1);
}

/// Each page has the text beside it, or is given it if `UPDATE_DOCS` is 1.
fn keep_current(pages: &[(String, String)]) {
    let mut stale = Vec::new();
    for (page, text) in pages {
        if env::var_os("UPDATE_DOCS").is_some_and(|value| value == "1") {
            fs::write(repository().join(page), text).unwrap();
        }
        if read(page) != *text {
            stale.push(page);
        }
    }
    assert!(stale.is_empty(), "{stale:?} would change: run this test with UPDATE_DOCS=1");
}

fn read(page: &str) -> String {
    fs::read_to_string(repository().join(page)).unwrap_or_else(|error| panic!("{page}: {error}"))
}

/// Each `eff` or `ml` block is a program, and the `text` block after it is its output. A block that starts
/// with `(* name.eff *)` is instead a module of the next program.
fn run_programs(page: &str) {
    let text = read(page);
    let fenced = text.split("```").skip(1).step_by(2);
    let mut blocks = fenced.map(|block| block.split_once('\n').unwrap());
    let mut project = Project::new("");
    let mut programs = 0;
    while let Some((language, source)) =
        blocks.find(|(language, _)| matches!(*language, "eff" | "ml"))
    {
        if let Some(name) = module_file(source) {
            project = project.with(name, source);
            continue;
        }
        let Some(("text", expected)) = blocks.next() else {
            panic!("{page} gives no output for:\n{source}");
        };
        let main = format!("main.{language}");
        let outcome = project.with(&main, source).effc(&["run", "--deny-warnings", &main]);
        let actual = (outcome.status, outcome.stdout.as_str());
        assert_eq!(actual, (Some(0), expected), "in {page}:\n{source}\n{}", outcome.stderr);
        project = Project::new("");
        programs += 1;
    }
    assert!(programs > 0, "{page} has no programs");
}

fn module_file(source: &str) -> Option<&str> {
    let name = source.lines().next()?.strip_prefix("(* ")?.strip_suffix(" *)")?;
    name.ends_with(".eff").then_some(name)
}
