//! Snapshots of what the compiler says about each program in `tests/diagnostics`.

use std::fs;

use crate::support::{Project, repository};

#[test]
fn diagnostics() {
    let folder = repository().join("tests/diagnostics");
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(&folder);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "eff") {
            let outcome = Project::new(fs::read(&path).unwrap()).effc(&["check", "main.eff"]);
            let said = format!("exit {}\n{}", outcome.status.unwrap(), outcome.stderr);
            let name = path.file_stem().unwrap().to_str().unwrap();
            settings.bind(|| insta::assert_snapshot!(name, said));
        }
    }
}

/// The first thing that is said of each, without the quoted source.
#[test]
fn newcomers_mistakes() {
    let folder = repository().join("tests/diagnostics");
    let mut said = String::new();
    for mistake in fs::read_to_string(folder.join("mistakes.txt")).unwrap().split("== ").skip(1) {
        let (name, program) = mistake.split_once('\n').unwrap();
        let outcome = Project::new(program).effc(&["check", "--deny-warnings", "main.eff"]);
        assert_eq!(outcome.status, Some(1), "{name}");
        said += &format!("\n== {name}\n");
        for line in outcome.stderr.lines().take_while(|line| !line.ends_with('╯')) {
            let words = line
                .split_once("─ ")
                .or(line.split_once("│ Help"))
                .filter(|_| !line.contains("╭─["));
            match words {
                Some((_, words)) if !words.trim().is_empty() => {
                    said += &format!("  {}\n", words.trim_start_matches([' ', ':']))
                }
                _ if line.starts_with(char::is_alphabetic) => said += &format!("{line}\n"),
                _ => {}
            }
        }
    }
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(&folder);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!("mistakes", said));
}

#[test]
fn check_reports_each_broken_phrase() {
    let outcome =
        Project::new("let a = (1 +\nlet b = 2\nlet c = [1; ;]\n").effc(&["check", "main.eff"]);
    assert_eq!(outcome.stderr.matches("syntax error").count(), 2, "{}", outcome.stderr);
}

#[test]
fn every_warning_can_be_denied() {
    let project = Project::new("let x = handle 1 with _ -> 0");
    project.effc(&["check", "main.eff"]).succeeds();
    project.effc(&["check", "--deny-warnings", "main.eff"]).fails_with("replaces every result");
}

#[test]
fn the_manual_page_and_the_completions_know_the_flags() {
    let project = Project::new("");
    assert!(project.effc(&["man"]).stdout.contains(r"\-\-no\-cache"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(project.effc(&["completions", shell]).stdout.contains("no-cache"), "{shell}");
    }
}
