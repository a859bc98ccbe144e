//! The example tools, on input that is not as clean as their `.in` files.

use crate::support::{Project, repository};

#[test]
fn the_json_tool_skips_a_byte_order_mark_and_locates_mistakes() {
    let project = Project::new("")
        .with("marked.json", "\u{FEFF}[]")
        .with("wrong.json", "{\r\n  \"é\": tru }");
    let source = repository().join("examples/json/main.eff");
    project.effc(&["build", source.to_str().unwrap(), "-o", "json"]).succeeds();
    project.shell("./json marked.json").prints("[]\n");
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
