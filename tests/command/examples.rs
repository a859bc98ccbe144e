//! The examples that are projects, and the tools on input that is not as clean as their `.in` files.

use std::fs;

use crate::support::{Project, repository};

/// A copy of the examples, in which to build.
fn examples() -> Project {
    let project = Project::new("");
    let copy =
        project.command("cp").arg("-r").arg(repository().join("examples/.")).arg(".").status();
    assert!(copy.unwrap().success());
    project
}

#[test]
fn each_project_passes_its_tests() {
    let examples = examples();
    let entries = fs::read_dir(examples.path("")).unwrap().map(|entry| entry.unwrap().path());
    let projects: Vec<_> = entries.filter(|folder| folder.join("eff.toml").exists()).collect();
    assert!(projects.len() >= 5);
    for folder in projects {
        let outcome = examples
            .script(&format!("cd '{}'; effc check --deny-warnings; effc test", folder.display()));
        assert_eq!(
            outcome.status,
            Some(0),
            "{}: {}{}",
            folder.display(),
            outcome.stdout,
            outcome.stderr
        );
    }
}

#[test]
fn the_job_queues_test_finds_a_log_that_is_not_synced() {
    let outcome = examples().script(
        "cd jobq; sed -i 's/Open_file.sync log.file/()/' src/wal.eff; effc test acknowledged >&2",
    );
    outcome.fails_with("a job is lost");
}

#[test]
fn the_job_queues_client_fills_its_server() {
    let outcome = examples().script(
        "cd jobq; effc build -O0; mkfifo address; timeout 120 build/jobqd jobs.log 0 > address & read address < address
        build/jobq ${address#*:} 20; kill $!; wait $!",
    );
    outcome.prints("{\"ready\":20,\"done\":0}\n");
}

#[test]
fn the_weather_is_near_its_last_reading() {
    let estimate: f64 =
        examples().effc(&["run", "weather"]).succeeds().stdout.trim().parse().unwrap();
    assert!((estimate - 10.0 * (299.0_f64 / 20.0).sin()).abs() < 0.2, "{estimate}");
}

#[test]
fn the_json_tool_skips_a_byte_order_mark_and_locates_mistakes() {
    let project = Project::new("")
        .with("marked.json", "\u{FEFF}[]")
        .with("wrong.json", "{\r\n  \"é\": tru }");
    let source = repository().join("examples/json");
    project.effc(&["build", source.to_str().unwrap(), "-o", "json"]).succeeds();
    project.shell("./json marked.json").prints("[]\n");
    let nested = project.shell(r#"printf %s '{"a": ["é\n", -2.50e+3], "b": {}}' | ./json"#);
    nested.prints("{\n  \"a\": [\n    \"é\\n\",\n    -2.50e+3\n  ],\n  \"b\": {}\n}\n");
    project.shell("./json wrong.json").fails_with("wrong.json:2:11: expected true");
    project.shell("./json absent.json").fails_with("absent.json");
}

#[test]
fn the_word_counter_skips_marks_and_refuses_utf16() {
    let project = Project::new("")
        .with("marked.txt", "\u{FEFF}Café “café”\u{A0}café—it\r\n")
        .with("wide.txt", b"\xFF\xFEi\0t\0");
    let source = repository().join("examples/wordfreq/main.eff");
    project.effc(&["build", source.to_str().unwrap(), "-o", "wordfreq"]).succeeds();
    project.shell("./wordfreq marked.txt marked.txt").prints("6 café\n2 it\n");
    project.shell("./wordfreq wide.txt").fails_with("wide.txt: this is not UTF-8");
}

#[test]
fn notes_are_kept_in_sqlite_and_found_by_a_callback() {
    let examples = examples();
    let found = examples.script(
        "cd notes; effc build; for title in café tea cake; do build/notes add $title \"some $title\"; done
        build/notes grep '^ca' | cut -d ' ' -f 2-; build/notes --limit 1 grep a | wc -l",
    );
    found.prints("café        |some café\ncake        |some cake\n1\n");
    examples.script("cd notes; build/notes grep '('").fails_with("bad regular expression: (");
}
