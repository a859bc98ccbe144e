//! Damages the test cases at random. The front end must answer each without a panic, the formatter
//! must keep whatever parses, and what is still accepted must pass the checkers of every pass,
//! and can be documented.

use std::fs;
use std::path::{Path, PathBuf};

use effc_base::source::{FileId, FileSystem, Language};
use effc_doc::site::{self, Group};
use effc_front::pipeline::{self, Purpose};
use effc_front::types::Dialect;
use effc_middle::passes::{PassOptions, Runner};
use effc_middle::pipeline::{self as middle, Failure, Options};

const SPLINTERS: &str = "( ) [ ] { } (* *) \" ' \\ ;; ; , . | _ -> # : :: = - é \u{a0} \0 1e 0x \
    99999999999999999999 let rec in and fun function match with handle handler shallow effect \
    perform finally val new type of if then else when as open 'a Foo. #use";

/// How far a damaged program has got.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Reach {
    Refused,
    Formatted,
    Optimised(Language),
}

struct OneFile(PathBuf, Vec<u8>);

impl FileSystem for OneFile {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        (path == self.0).then(|| self.1.clone()).ok_or("it is not there".into())
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.read(path).ok().map(|_| path.into())
    }
}

#[test]
fn damaged_programs_never_break_the_compiler() {
    let count = std::env::var("MUTATIONS").map_or(3_000, |count| count.parse().unwrap());
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases");
    let mut programs: Vec<(bool, String)> = fs::read_dir(cases)
        .unwrap()
        .flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| {
            path.extension().is_some_and(|extension| extension == "eff" || extension == "ml")
        })
        .filter_map(|path| Some((path.extension()? == "ml", fs::read_to_string(path).ok()?)))
        .collect();
    programs.sort();
    let thread = std::thread::Builder::new().stack_size(effc_base::limits::COMPILER_STACK_BYTES);
    let campaign = move || {
        let mut reached = Vec::new();
        for seed in 0..count {
            let mut random = fastrand::Rng::with_seed(seed);
            let (is_ocaml, whole) = &programs[random.usize(..programs.len())];
            let language = if *is_ocaml { Language::OCaml } else { Language::Eff };
            let text = damage(whole, &mut random);
            let outcome =
                std::panic::catch_unwind(|| [format(&text, language), compile(&text, language)]);
            reached.extend(outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{text}")));
        }
        for stage in
            [Reach::Formatted, Reach::Optimised(Language::Eff), Reach::Optimised(Language::OCaml)]
        {
            let times = reached.iter().filter(|each| **each == stage).count() as u64;
            assert!(times >= count / 200, "only {times} programs have been {stage:?}");
        }
    };
    thread.spawn(campaign).unwrap().join().unwrap();
}

fn damage(text: &str, random: &mut fastrand::Rng) -> String {
    let mut words: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
    for _ in 0..random.usize(1..=2) {
        let [here, there] = [(); 2].map(|()| random.usize(..words.len()));
        match random.u8(..5) {
            0 => words[here] = "",
            1 => words[here] = words[there],
            2 => words.swap(here, there),
            3 => words.truncate(here + 1),
            _ => {
                let splinters: Vec<&str> = SPLINTERS.split(' ').collect();
                words.splice(here..here, [splinters[random.usize(..splinters.len())], " "]);
            }
        }
    }
    words.concat()
}

fn format(text: &str, language: Language) -> Reach {
    let text =
        effc_base::source::decode(text.as_bytes()).ok().filter(|_| language == Language::Eff);
    let Some(text) = text.filter(|text| effc_syntax::parse(FileId(0), text, language).is_ok())
    else {
        return Reach::Refused;
    };
    // It checks that it has kept the tree and the comments.
    effc_syntax::format(FileId(0), &text, false).unwrap_or_else(|error| panic!("{}", error.title));
    Reach::Formatted
}

fn compile(text: &str, language: Language) -> Reach {
    let files = OneFile(format!("main.{}", language.extension()).into(), text.into());
    let Ok(parsed) = pipeline::parse(&files, &files.0, None) else { return Reach::Refused };
    let dialect = parsed.tree.as_ref().ok().map(Dialect::of);
    let purpose = if text.contains("assert") && text.len().is_multiple_of(2) {
        Purpose::Test
    } else {
        Purpose::Run
    };
    let checked =
        pipeline::check(parsed, &files, None, &pipeline::Options { purpose, ..Default::default() });
    for diagnostic in &checked.diagnostics {
        assert!(!diagnostic.render(&checked.sources, false).is_empty());
    }
    if checked.has_errors() {
        return Reach::Refused;
    }
    let mut runner = Runner::new(PassOptions { verify: true, ..PassOptions::default() });
    let core = middle::compile(&checked.program, &checked.sources, Options::USUAL, &mut runner);
    assert!(!matches!(core, Err(Failure::Fault(_))));
    document(&OneFile(files.0, text.replace("(* ", "(** ").into()), dialect);
    Reach::Optimised(language)
}

fn document(files: &OneFile, dialect: Option<Dialect>) {
    let options = pipeline::Options {
        modules: vec![files.0.clone()],
        purpose: Purpose::Document,
        ..Default::default()
    };
    let checked = pipeline::check(
        pipeline::parse_text("<main>".as_ref(), "", dialect),
        files,
        dialect,
        &options,
    );
    let group =
        Group { title: String::new(), description: None, modules: effc_doc::modules(&checked) };
    assert!(site::files(&[group]).iter().any(|file| file.name == "Main.html"));
}
