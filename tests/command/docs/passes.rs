//! Each pass has a page in `docs/passes`: a program, and what the pass first changes in it.

use std::collections::BTreeSet;
use std::fs;
use std::time::Instant;

use effc_front::pipeline;
use effc_middle::core;
use effc_middle::passes::{PassOptions, Runner};
use effc_middle::pipeline::{self as middle, Options};
use regex_lite::{Captures, Regex};

use super::{keep_current, read};
use crate::support::{Disk, Project, repository};

/// What the runner times besides passes.
const STAGES: [&str; 2] = ["monomorphise", "verify"];
/// Where the part of a page that this test writes begins.
const BEFORE: &str = "## Before\n";
/// A longer definition is shown by its ends.
const MOST_LINES: usize = 60;

#[test]
fn each_changes_its_example_as_its_page_shows() {
    let passes = passes();
    let pages = passes.iter().map(|pass| {
        let page = format!("docs/passes/{pass}.md");
        let text = read(&page);
        let written = text.split(BEFORE).next().unwrap().trim_end();
        let [before, after] = first_change(pass, &history(&example(written), &passes));
        let listings =
            format!("{BEFORE}\n```text\n{before}```\n\n## After\n\n```text\n{after}```\n");
        (page, format!("{written}\n\n{}", renumbered(&listings)))
    });
    keep_current(&Vec::from_iter(pages));
}

#[test]
fn the_index_and_the_pages_are_those_of_the_passes() {
    let expected = BTreeSet::from_iter(passes().iter().map(|pass| format!("{pass}.md")));
    let pages = fs::read_dir(repository().join("docs/passes")).unwrap();
    let pages = pages.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(BTreeSet::from_iter(pages.filter(|page| page != "README.md")), expected);
    let index = read("docs/passes/README.md");
    let unlisted = Vec::from_iter(expected.iter().filter(|it| !index.contains(&format!("({it})"))));
    assert!(unlisted.is_empty(), "docs/passes/README.md has no link to {unlisted:?}");
}

/// Every name that the runner is given, so that no list here can fall behind.
fn passes() -> Vec<String> {
    let (_, runner) = compile("", PassOptions { clock: Some(Instant::now), ..Default::default() });
    let names = runner.times.iter().map(|&(name, _)| name);
    names.filter(|name| !STAGES.contains(name)).map(String::from).collect()
}

/// The page's program. A line that ends in `(* 100 times *)` stands for so many.
fn example(page: &str) -> String {
    let (_, rest) = page.split_once("```eff\n").expect("the page has a program");
    let repeated = Regex::new(r".*\(\* (\d+) times \*\)\n").unwrap();
    let repeat = |line: &Captures<'_>| line[0].repeat(line[1].parse().unwrap());
    repeated.replace_all(rest.split("```").next().unwrap(), repeat).into()
}

/// Core as it is lowered, and the runner that has taken it on from there.
fn compile(source: &str, options: PassOptions) -> (String, Runner) {
    let project = Project::new(source);
    let parsed = pipeline::parse(&Disk, &project.path("main.eff"), None).unwrap();
    let checked = pipeline::check(parsed, &Disk, None, &Default::default());
    assert!(checked.diagnostics.is_empty(), "effc has errors or warnings for:\n{source}");
    let (program, sources) = (&checked.program, &checked.sources);
    let lowered = core::lower(program, sources, core::Options { debug: false }).ok().unwrap();
    let mut runner = Runner::new(options);
    let finished = middle::compile(program, sources, Options::USUAL, &mut runner);
    assert!(finished.is_ok(), "effc cannot compile:\n{source}");
    (core::print(&lowered), runner)
}

/// Each state of the program, with the name of what has made it.
fn history(source: &str, passes: &[String]) -> Vec<(String, String)> {
    let options = PassOptions { verify: true, dump_after: passes.into(), ..Default::default() };
    let (lowered, runner) = compile(source, options);
    let dumps = format!("monomorphise\n\n{lowered}{}", runner.dumps);
    let states = dumps.split("-- after ").map(|dump| dump.split_once("\n\n").unwrap());
    states.map(|(pass, core)| (pass.into(), core.into())).collect()
}

/// The definitions that the pass takes away, and those that it leaves in their place.
fn first_change(pass: &str, history: &[(String, String)]) -> [String; 2] {
    let turns = history.array_windows().filter(|[_, (name, _)]| name == pass);
    turns
        .map(|[(_, before), (_, after)]| [only_in(before, after), only_in(after, before)])
        .find(|sides| sides.iter().any(|side| !side.is_empty()))
        .unwrap_or_else(|| panic!("`{pass}` leaves its example unchanged"))
}

fn only_in(core: &str, other: &str) -> String {
    let shared = BTreeSet::from_iter(other.split_terminator("\n\n"));
    let own = core.split_terminator("\n\n").filter(|definition| !shared.contains(definition));
    Vec::from_iter(own.map(abridged)).join("\n")
}

fn abridged(definition: &str) -> String {
    let mut lines = Vec::from_iter(definition.lines().map(|line| format!("{line}\n")));
    if lines.len() > MOST_LINES {
        let middle = 4..lines.len() - 3;
        lines.splice(middle.clone(), [format!("    … {} lines\n", middle.len())]);
    }
    lines.concat()
}

/// Without what an edit of the library would change: the numbers after names count up from 0 as
/// they appear, and a position is only `@`.
fn renumbered(listings: &str) -> String {
    let mut seen = Vec::new();
    let number = |found: &Captures<'_>| {
        let Some(name) = found.get(1) else { return "@".into() };
        if !seen.contains(&found[0].to_string()) {
            seen.push(found[0].to_string());
        }
        format!("{}#{}", name.as_str(), seen.iter().position(|each| *each == found[0]).unwrap())
    };
    Regex::new(r"([^\s(]+)#\d+|@\d+").unwrap().replace_all(listings, number).into()
}
