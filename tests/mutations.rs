//! Damages the test cases at random. The front end must answer each without a panic, and what it
//! still accepts must pass the checkers of the later stages.

use std::fs;
use std::path::{Path, PathBuf};

use effc::passes::{PassOptions, Runner};
use effc::pipeline::{self, Failure};
use effc::source::FileSystem;

const SPLINTERS: &str = "( ) [ ] { } (* *) \" ' \\ ;; ; , . | _ -> # : :: = - é \u{a0} \0 1e 0x \
    99999999999999999999 let rec in and fun function match with handle handler shallow effect \
    perform finally val new type of if then else when as open 'a Foo. #use";

struct OneFile(Vec<u8>);

impl FileSystem for OneFile {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        (path == Path::new("main.eff")).then(|| self.0.clone()).ok_or("it is not there".into())
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.read(path).ok().map(|_| path.into())
    }
}

#[test]
fn damaged_programs_never_break_the_compiler() {
    let count = std::env::var("MUTATIONS").map_or(3_000, |count| count.parse().unwrap());
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases");
    let mut programs: Vec<String> = fs::read_dir(cases)
        .unwrap()
        .flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "eff"))
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    programs.sort();
    let thread = std::thread::Builder::new().stack_size(effc::limits::COMPILER_STACK_BYTES);
    let campaign = move || {
        for seed in 0..count {
            let mut random = fastrand::Rng::with_seed(seed);
            let text = damage(&programs[random.usize(..programs.len())], &mut random);
            let outcome = std::panic::catch_unwind(|| compile(&text));
            assert!(outcome.is_ok(), "seed {seed}:\n{text}");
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

fn compile(text: &str) {
    let files = OneFile(text.into());
    let Ok(parsed) = pipeline::parse(&files, Path::new("main.eff"), None) else { return };
    let checker = pipeline::check(parsed, &files, None, &effc::types::Options::default());
    for diagnostic in &checker.diagnostics {
        assert!(!diagnostic.render(&checker.sources, false).is_empty());
    }
    if !checker.has_errors() {
        let mut runner = Runner::new(PassOptions { verify: true, ..PassOptions::default() });
        let options = pipeline::Options {
            optimise: false,
            debug: false,
            target: effc::llvm::Target::HOST,
            emit: None,
        };
        let core = pipeline::middle(&checker.program, &checker.sources, options, &mut runner);
        assert!(!matches!(core, Err(Failure::Fault(_))));
    }
}
