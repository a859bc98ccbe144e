//! The listings of the page that follows a handler through the compiler.
//!
//! An `eff` block there is `main.eff` until the next one. A `console` block is a command, and then
//! what it prints. If the command ends in a comment, that names the definitions to keep.

use regex_lite::{Regex, escape};

use super::{keep_current, read};
use crate::support::Project;

const PAGE: &str = "docs/walkthrough.md";

#[test]
fn its_listings_are_what_the_compiler_prints() {
    let (mut pieces, mut project) = (Vec::new(), Project::new(""));
    for piece in read(PAGE).split("```") {
        if let Some(source) = piece.strip_prefix("eff\n") {
            project = Project::new(source);
        }
        pieces.push(match piece.strip_prefix("console\n$ ").and_then(|it| it.lines().next()) {
            Some(command) => format!("console\n$ {command}\n{}", listing(&project, command)),
            None => piece.into(),
        });
    }
    keep_current(&[(PAGE.into(), pieces.join("```"))]);
}

fn listing(project: &Project, command: &str) -> String {
    let outcome = project.shell(&command.replacen("effc ", "\"$EFFC\" ", 1)).succeeds();
    let printed = outcome.stdout + &outcome.stderr;
    let Some((_, names)) = command.split_once(" # ") else { return printed };
    // A pass can run several times, and the page shows the first.
    let first = printed.split("\n-- after ").next().unwrap();
    Vec::from_iter(names.split(", ").flat_map(|name| definitions(first, name))).join("\n")
}

/// All those of a name, whatever their numbers; or with `name[2]`, the second of them.
fn definitions<'a>(printed: &'a str, choice: &str) -> Vec<&'a str> {
    let (name, place) = choice.trim_end_matches(']').split_once('[').unwrap_or((choice, ""));
    let name = escape(name);
    let forms = [
        // The two trees, and Core.
        format!(r"^(let |let rec |cps )?(fn )?{name}(#?\d+)?([( ].*)?\n( .*\n)+"),
        // The machine language, and LLVM's.
        format!(r#"^\w.*[ @]"?(Main\.(\w+\.)?)?{name}(\.\d+)?"?\(.*\{{\n(.*\n)*?\}}\n"#),
        // Assembly.
        format!(r#"^"?(Main\.(\w+\.)?)?{name}(\.\d+)?"?:\n((\t|\.LBB).*\n)+"#),
    ];
    let form = Regex::new(&format!("(?m){}", forms.join("|"))).unwrap();
    let mut found = Vec::from_iter(form.find_iter(printed).map(|each| each.as_str()));
    if let Ok(place) = place.parse::<usize>() {
        found = found.into_iter().skip(place - 1).take(1).collect();
    }
    assert!(!found.is_empty(), "there is no `{choice}` in:\n{printed}");
    found
}
