//! The cache of compiled modules, and the progress of a long build.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use crate::support::{Outcome, Project, repository};

/// Each program is a module, with the small size and the result that `sizes.tsv` gives it.
struct Programs {
    project: Project,
    result: String,
}

impl Programs {
    fn first(count: usize) -> Self {
        let folder = repository().join("benches/programs");
        let sizes = fs::read_to_string(folder.join("sizes.tsv")).unwrap();
        let (mut project, mut main, mut result) = (Project::new(""), String::new(), String::new());
        for row in sizes.lines().skip(1).take(count) {
            let columns: Vec<_> = row.split('\t').collect();
            let (file, (initial, rest)) = (format!("{}.eff", columns[0]), columns[0].split_at(1));
            project = project.with(&file, fs::read(folder.join(&file)).unwrap());
            let size = format!("{} + length (arguments ())", columns[1]);
            let run = format!("{}{rest}.run ({size})", initial.to_uppercase());
            main += &format!("let () = print_endline (to_string ({run}))\n");
            result += &format!("{}\n", columns[2]);
        }
        Self { project: project.with("main.eff", main), result }
    }

    /// Runs a line of `sh` with the cache in the project's own folder.
    fn shell(&self, line: &str) -> Outcome {
        let setting = "unset EFFC_CACHE_SIZE; export XDG_CACHE_HOME=$PWD/cache";
        self.project.shell(&format!("{setting}; {line}"))
    }

    /// Builds with the cache's modules and without, which must give the same.
    #[track_caller]
    fn build(&self, flags: &str) {
        let build = format!("$EFFC build main.eff {flags}");
        self.shell("find . -name '*.record' -delete").succeeds();
        let line = format!("{build} && {build} --no-cache -o cold && cmp main cold && ./main");
        assert_eq!(self.shell(&line).prints(&self.result).stderr, "");
    }

    fn entries(&self) -> BTreeSet<PathBuf> {
        let found = self.shell("find $PWD -name '*.module'").succeeds();
        found.stdout.lines().map(PathBuf::from).collect()
    }

    /// An entry that is compiled again is a new file.
    fn files(&self) -> String {
        self.shell("find cache -name '*.module' -printf '%i %p\\n' | sort").succeeds().stdout
    }
}

#[test]
fn a_second_build_compiles_nothing_and_gives_the_same_bytes() {
    let programs = Programs::first(3);
    for flags in ["-O2", "-O0", "-g", "-O2 -g", "--skip-pass llvm"] {
        let known = programs.entries().len();
        programs.shell(&format!("$EFFC build main.eff {flags}")).succeeds();
        assert!(programs.entries().len() > known, "{flags} used another's modules");
        let files = programs.files();
        programs.build(flags);
        assert_eq!(programs.files(), files, "{flags}");
    }
}

/// Runs `main.eff` with a cache. Says too whether a record was written, as one is whenever a stage runs.
fn run_cached(project: &Project, flags: &str) -> (Outcome, bool) {
    let records = || project.shell("find . -name '*.record' -printf '%i %p\\n' | sort").stdout;
    let setting = "unset EFFC_CACHE_SIZE CC; export XDG_CACHE_HOME=$PWD/cache";
    let (before, outcome) =
        (records(), project.shell(&format!("{setting}; $EFFC run main.eff -O0 {flags}")));
    (outcome, records() != before)
}

#[test]
fn a_build_with_nothing_changed_runs_no_stage_and_shows_its_warnings() {
    let project = Project::new("let first (x :: _) = x\nlet () = print_string (first [\"hello\"])");
    let (cold, has_worked) = run_cached(&project, "");
    let warnings = cold.prints("hello").stderr;
    assert!(has_worked && warnings.contains("Warning"), "{warnings}");
    let (warm, has_worked) = run_cached(&project, "");
    assert_eq!((warm.prints("hello").stderr, has_worked), (warnings, false));
    run_cached(&project, "--deny-warnings").0.fails_with("there are warnings");
    let refused = "XDG_CACHE_HOME=$PWD/cache $EFFC build main.eff -O0 -o alias";
    project.shell(&format!("ln main.eff alias; {refused}")).fails_with("own files");
    project.shell("for each in cache/effc/*/*.record; do truncate -s -1 $each; done").succeeds();
    let (mended, has_worked) = run_cached(&project, "");
    mended.prints("hello");
    assert!(has_worked);
}

#[test]
fn a_build_sees_each_file_that_changes_appears_or_goes() {
    let project = Project::new("let () = print_string Word.text");
    for (change, printed) in [
        ("mkdir far; echo 'let text = \"one\"' >far/word.eff", "one"),
        (
            "touch -r far/word.eff then; sed -i s/one/two/ far/word.eff; touch -r then far/word.eff",
            "two",
        ),
        ("echo 'let text = \"near\"' >word.eff", "near"),
        ("rm word.eff", "two"),
    ] {
        project.shell(change).succeeds();
        run_cached(&project, "-I far").0.prints(printed);
    }
    project.shell("echo 'val other : int' >far/word.effi").succeeds();
    run_cached(&project, "-I far").0.fails_with("other");
}

#[test]
fn a_source_that_is_a_pipe_is_read_once() {
    let project = Project::new("");
    for word in ["one", "two"] {
        let run = "XDG_CACHE_HOME=$PWD/cache $EFFC run /dev/stdin -O0";
        let line =
            format!("unset EFFC_CACHE_SIZE; echo 'let () = print_string \"{word}\"' | {run}");
        project.shell(&line).prints(word);
    }
}

#[test]
fn c_code_is_linked_anew_though_the_program_is_unchanged() {
    let project = Project::new(
        "external answer : int -> C.long = \"answer\"\nlet () = print_string (to_string (answer 0))",
    );
    run_cached(&project, "").0.fails_with("the C function `answer` was not found");
    for (number, flags) in [("1", "a.o"), ("2", "a.o"), ("3", "-L . -l a"), ("4", "-L . -l a")] {
        let source = format!("long answer(long n) {{ return {number}; }}");
        project
            .shell(&format!("echo '{source}' >a.c && cc -c a.c && ar rcs liba.a a.o"))
            .succeeds();
        let (outcome, has_compiled) = run_cached(&project, flags);
        outcome.prints(number);
        assert!(!has_compiled);
    }
    run_cached(&project, "").0.fails_with("the C function `answer` was not found");
}

#[test]
fn copies_that_differ_only_in_what_they_name_are_compiled_once() {
    let [few, many] = [2, 40].map(|count| {
        let copy = |n| {
            format!(
                "let rec say{n} n = if n > 0 then (say{n} (n - 1); print_string \"{n} \"; say{n} (n - 2))\n"
            )
        };
        let calls: String = (0..count).map(|n| format!("say{n}; ")).collect();
        let main = format!("let () = iter (fun say -> say (1 + length (arguments ()))) [{calls}]");
        let project = Project::new(&((0..count).map(copy).collect::<String>() + &main));
        let line = "unset EFFC_CACHE_SIZE; XDG_CACHE_HOME=$PWD/cache $EFFC run main.eff";
        project.shell(line).prints(&(0..count).map(|n| format!("{n} ")).collect::<String>());
        project.shell("cat cache/effc/*/*.module | wc -c").succeeds().stdout.trim().parse::<usize>().unwrap()
    });
    assert!(many < 2 * few, "{few} and {many} bytes");
}

#[test]
fn an_early_edit_leaves_most_modules_as_they_were() {
    // It adds lines, a type, a string, a variable, an operation, a handler and functions.
    let addition = "type steps = Last | Step of int * steps
        effect Further : int -> bool
        let limit = length (arguments ())
        let rec steps n = if perform (Further n) then Step (n, steps (n + 1)) else Last
        let describe n = handle to_string (steps n) with effect (Further n) k -> k (n < limit) ^ k false\n";
    let ending = "let run size = if size < 0 then failwith (describe size) else run size";
    // Optimised code fills more modules.
    for (flags, count) in [("-O2", 12), ("-O0", 28), ("-g", 28)] {
        let programs = Programs::first(count);
        programs.shell(&format!("$EFFC build main.eff {flags}")).succeeds();
        let (before, path) = (programs.entries().len(), programs.project.path("calculator.eff"));
        fs::write(&path, format!("{addition}{}{ending}", fs::read_to_string(&path).unwrap()))
            .unwrap();
        programs.build(flags);
        let compiled = programs.entries().len() - before;
        assert!((1..=before / 2).contains(&compiled), "{flags}: {compiled} of {before}");
    }
}

#[test]
fn a_damaged_entry_is_compiled_again() {
    let programs = Programs::first(1);
    programs.build("-O0");
    let path = programs.entries().pop_first().unwrap();
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 4] ^= 1;
    programs.build("-g");
    let another = programs.entries().into_iter().find(|other| *other != path).unwrap();
    for damaged in [&flipped, &whole[..whole.len() / 2], &[], &fs::read(another).unwrap()] {
        fs::write(&path, damaged).unwrap();
        programs.build("-O0");
        assert!(fs::read(&path).unwrap() == whole);
    }
    for make in ["mkfifo", "mkdir"] {
        programs.shell(&format!("rm '{0}' && {make} '{0}'", path.display())).succeeds();
        programs.build("-O0");
    }
}

#[test]
fn a_folder_that_cannot_be_written_is_ignored() {
    let programs = Programs::first(1);
    for obstacle in ["echo mine >cache", "mkdir -m 500 cache", "ln -s nowhere/at/all cache"] {
        programs.shell(&format!("rm -rf cache && {obstacle}")).succeeds();
        programs.build("-O0");
    }
}

#[test]
fn the_cache_keeps_to_its_size_and_removes_only_its_own_files() {
    let programs = Programs::first(3);
    // As interrupted builds might leave them, these fill every shelf.
    let fill = "for shelf in $(seq 0 63); do
                  shelf=cache/effc/$(printf %02x $shelf) && mkdir -p $shelf && echo mine >$shelf/notes
                  truncate -s 256k $shelf/.tmp.module && touch -d yesterday $shelf/notes $shelf/.tmp.module
                done";
    programs.shell(fill).succeeds();
    let old = programs.entries();
    programs.shell("EFFC_CACHE_SIZE=16m $EFFC build main.eff").succeeds();
    let entries = programs.entries();
    assert!(!entries.is_subset(&old));
    assert!(entries.iter().map(|path| path.metadata().unwrap().len()).sum::<u64>() <= 16 << 20);
    programs.shell("cat cache/effc/*/notes").prints(&"mine\n".repeat(64));
    programs.shell("EFFC_CACHE_SIZE=lots $EFFC build main.eff").fails_with("EFFC_CACHE_SIZE");
}

#[test]
fn builds_can_share_a_cache_and_be_killed() {
    let programs = Programs::first(3);
    let line = "$EFFC build main.eff -o killed & killed=$!
                for name in a b c; do $EFFC build main.eff -o $name & done
                until [ -d cache ]; do sleep 0.01; done
                kill -KILL $killed; wait";
    programs.shell(&format!("export TMPDIR=$PWD; {line}")).succeeds();
    programs.build("-O2");
    programs.shell("cmp a cold && cmp b cold && cmp c cold").succeeds();
}

#[test]
fn the_cache_is_in_the_home_folder_by_default_and_can_be_turned_off() {
    let programs = Programs::first(1);
    programs.shell("$EFFC run main.eff -O0 --no-cache").prints(&programs.result);
    programs.shell("EFFC_CACHE_SIZE=0 $EFFC build main.eff -O0").succeeds();
    programs.shell("env -u XDG_CACHE_HOME -u HOME $EFFC build main.eff -O0").succeeds();
    assert!(programs.entries().is_empty());
    // A relative path is no setting, as the XDG specification says.
    programs.shell("XDG_CACHE_HOME=cache HOME=$PWD/home $EFFC build main.eff -O0").succeeds();
    let (entries, folder) = (programs.entries(), programs.project.path("home/.cache/effc"));
    let folder = folder.canonicalize().unwrap();
    assert!(!entries.is_empty() && entries.iter().all(|path| path.starts_with(&folder)));
}

#[test]
fn a_long_build_shows_progress_on_a_terminal_only() {
    let linker = "#!/bin/sh\ncase \"$*\" in *program0.o*) sleep 3;; esac\nexec cc \"$@\"\n";
    let project = Project::new("let () = print_string \"hello\"").with("linker", linker);
    let setting = "chmod +x linker; export CC=$PWD/linker TERM=xterm SHELL=/bin/sh";
    let piped = project.shell(&format!("{setting}; $EFFC run main.eff")).prints("hello");
    assert_eq!(piped.stderr, "");
    let line = format!("{setting}; script -qec '\"$EFFC\" run main.eff' /dev/null");
    let shown = project.shell(&line).succeeds().stdout;
    assert!(shown.ends_with(" s] Linking\r\x1b[Khello"), "{shown:?}");
    assert!(!shown.contains("[0 s]") && !shown.contains("[1 s]"), "{shown:?}");
}
