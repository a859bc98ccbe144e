//! Warnings of unhandled effects, and `check --types`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Outcome, Project, repository};

const EFFECTS: &str = "effect Ask : int\neffect Log : string -> unit\n";
const ANSWER: &str = "let answer f = handle f () with effect Ask k -> k 1\n";

fn check(source: &str) -> Outcome {
    Project::new(format!("{EFFECTS}{source}")).effc(&["check", "main.eff"]).succeeds()
}

/// The effects that the program is warned of.
#[track_caller]
fn assert_warns(source: &str, expected: &[&str]) {
    let stderr = check(source).stderr;
    let titles = stderr.lines().filter(|line| line.ends_with("may not be handled"));
    let names: Vec<_> = titles.filter_map(|title| title.split('`').nth(1)).collect();
    assert_eq!(names, expected, "for\n{source}\n{stderr}");
}

#[track_caller]
fn assert_types(source: &str, expected: &[&str]) {
    let project = Project::new(format!("{EFFECTS}{source}"));
    let stdout = project.effc(&["check", "--types", "main.eff"]).succeeds().stdout;
    assert_eq!(stdout.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn a_warning_shows_the_perform_and_the_calls() {
    let source = "let inner () = perform Ask\nlet outer () = inner () + 1\n;; print (outer ())";
    let stderr = check(source).stderr;
    for words in [
        "Warning: the effect `Ask` may not be handled",
        "main.eff:3:16",
        "this performs `Ask`",
        "let outer () = inner () + 1",
        "it passes through here",
        "print (outer ())",
        "it reaches the top level through here",
    ] {
        assert!(stderr.contains(words), "no {words:?} in:\n{stderr}");
    }
}

#[test]
fn an_effect_from_the_library_is_blamed_on_the_call() {
    let stderr = check(";; Thread.yield ()").stderr;
    assert!(stderr.contains("main.eff:3:4") && stderr.contains("this call performs"), "{stderr}");
}

#[test]
fn warnings_can_be_denied() {
    let project = Project::new(format!("{EFFECTS};; perform Ask"));
    for command in ["check", "build"] {
        project.effc(&[command, "--deny-warnings", "main.eff"]).fails_with("`Ask` may not be");
    }
}

#[test]
fn effects_are_followed_through_values() {
    for source in [
        ";; map (fun x -> x + perform Ask) [1]",
        ";; for i = 1 to 2 do print (perform Ask) done",
        "let (f, _) = ((fun () -> perform Ask), 1);; f ()",
        "type t = { run : unit -> int };; let r = { run = fun () -> perform Ask };; r.run ()",
        ";; match [Some (fun () -> perform Ask)] with [Some f] | [_; Some f] -> f () | _ -> 0",
        "let f = answer (fun () -> fun () -> perform Ask);; f ()",
        "let h = handler effect (Log _) k -> k ();; with h handle perform Ask",
        ";; handle perform Ask with effect Ask k -> k (perform Ask)",
        ";; handle 1 with effect Ask k -> k 1 | x -> perform Ask",
        ";; Generator.to_list (Generator.make (fun yield -> yield (perform Ask)))",
        ";; State.run 0 (fun state -> State.put state (perform Ask))",
        ";; Search.all (fun () -> Search.between 0 (perform Ask))",
    ] {
        assert_warns(&format!("{ANSWER}{source}"), &["Ask"]);
    }
}

#[test]
fn an_effect_with_no_handler_at_all_is_followed_through_cells_and_threads() {
    assert_warns("let r = ref (fun () -> 0);; r := (fun () -> perform Ask);; !r ()", &["Ask"]);
    assert_warns(";; Thread.run (fun () -> Thread.spawn (fun () -> perform (Log \"\")))", &["Log"]);
    assert_warns("type t = effect operation flip : unit -> bool end;; (new t)#flip ()", &["flip"]);
}

#[test]
fn handled_effects_are_quiet() {
    for source in [
        "let unused () = perform Ask",
        ";; answer (fun () -> map (fun _ -> perform Ask) [1]);; map (fun x -> x) [1]",
        "let each = iter ignore;; let call = id (fun f -> f () + 0)
         ;; answer (fun () -> call (fun () -> perform Ask));; call (fun () -> 1)",
        "let quiet () = handler effect (Log _) k -> k ();; let h = quiet ()
         ;; answer (fun () -> with h handle perform Ask);; with h handle 1",
        "let both call = answer (fun () -> call (fun () -> perform Ask)) + call (fun () -> 1)
         ;; both (fun f -> f ())",
        "let table = [fun f -> f () + 0];; let call f = hd table f
         ;; answer (fun () -> call (fun () -> perform Ask));; call (fun () -> 1)",
        "let r = ref (fun () -> 0);; !r ();; r := (fun () -> perform Ask);; answer !r",
        "type t = { asks : unit -> int; pure : unit -> int }
         let r = { asks = (fun () -> perform Ask); pure = (fun () -> 1) };; r.pure ()",
        "let rec under hs f = match hs with [] -> f () | h :: rest -> with h handle under rest f
         ;; under [handler effect Ask k -> k 1] (fun () -> perform Ask)",
        ";; with (shallow handler effect Ask k -> k 1) handle perform Ask",
        ";; answer (fun () -> Thread.run (fun () -> Thread.spawn (fun () -> print (perform Ask))))
         ;; Thread.run (fun () -> Thread.spawn Thread.yield)",
    ] {
        assert_warns(&format!("{ANSWER}{source}"), &[]);
    }
}

#[test]
fn defaults_and_the_failures_of_the_library_are_quiet() {
    assert_warns(";; print (hd [1 / 0] + Queue.take (Queue.create ()) + Random.int 3)", &[]);
    assert_warns("effect Mine : empty;; absurd (perform Mine) + 1", &["Mine"]);
}

#[test]
fn the_examples_and_benchmarks_give_no_warning() {
    fn collect(folder: &Path, files: &mut Vec<PathBuf>) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                collect(&path, files);
            } else if path.extension().is_some_and(|extension| extension == "eff") {
                files.push(path);
            }
        }
    }
    let mut files = Vec::new();
    collect(&repository().join("examples"), &mut files);
    collect(&repository().join("benches"), &mut files);
    assert!(files.len() > 20);
    let project = Project::new("");
    for file in files {
        project.effc(&["check", "--deny-warnings", file.to_str().unwrap()]).succeeds();
    }
}

#[test]
fn types_show_effects() {
    assert_types(
        "let add x y = x + y
         let ( +? ) x y = print x; y + perform Ask
         let twice f x = f (f x)
         let never f = [f; fun () -> ()] = []
         let run f = handle f () with effect Ask k -> perform (Log \"asked\"); k 1
         let half f = f () + handle f () with effect Ask k -> k 1
         let later f = (f () + 1, fun () -> handle f () with effect Ask k -> k 1)
         let logged = handler effect (Log text) k -> print_string text; k ()
         let numbers = Generator.make (fun yield -> yield (perform Ask))
         ;; add 1 2",
        &[
            "val add : int -> int -> int",
            "val ( +? ) : 'a -> int ->{Ask, Print} int",
            "val twice : ('a ->{e} 'a) -> 'a ->{e} 'a",
            "val never : (unit -> unit) -> bool",
            "val run : (unit ->{Ask, e} 'a) ->{Log, e} 'a",
            "val half : (unit ->{e} int) ->{e} int",
            "val later : (unit ->{e} int) ->{e} int * (unit ->{e - Ask} int)",
            "val logged : 'a {Log}=>{Print} 'a",
            "val numbers : int Generator.t{Ask}",
        ],
    );
}

#[test]
fn types_are_grouped_by_file() {
    Project::new("let two () = Part.one () + 1")
        .with("part.eff", "effect One : int\nlet one () = perform One")
        .effc(&["check", "--types", "main.eff"])
        .prints(
            "(* part.eff *)\nval one : unit ->{One} int\n\
             (* main.eff *)\nval two : unit ->{One} int\n",
        );
}

#[test]
fn large_programs_are_analysed_to_the_end() {
    let chain = |line: fn(usize) -> String| (1..20_000).map(line).collect::<String>();
    let functions = chain(|n| format!("let f{n} g = f{} g + 1\n", n - 1));
    let lets = chain(|n| format!("let f{n} () = f{} () + 1 in\n", n - 1));
    let group = chain(|n| format!("and f{n} g = f{} g + 1\n", n - 1));
    for source in [
        format!("let rec f0 g = g ()\n{group};; f19999 (fun () -> perform Ask)"),
        format!("let f0 g = g ()\n{functions};; f19999 (fun () -> perform Ask)"),
        format!(";; let f0 () = perform Ask in\n{lets}f19999 ()"),
        format!(";; hd [{}(fun () -> perform Ask)] ()", "(fun () -> 1);\n".repeat(100_000)),
    ] {
        assert!(check(&source).stderr.contains("`Ask` may not be handled"));
    }
}

#[test]
fn exceptions_show_in_signatures_and_get_no_warning() {
    let source = "exception Stop
        let stop () = raise Stop
        let throw e = raise e
        let quiet f = try f () with Stop -> 0
        let all f = try f () with _ -> 0
        module M = struct let ask ~by () = by * perform Ask end";
    let expected = [
        "val stop : unit ->{Stop} 'a",
        "val throw : exn ->{exn} 'a",
        "val quiet : (unit ->{Stop, e} int) ->{e} int",
        "val all : (unit ->{exn, e} int) ->{e} int",
        "val M.ask : by:int -> unit ->{Ask} int",
    ];
    assert_types(source, &expected);
    assert_warns("exception Stop let () = raise Stop", &[]);
}

#[test]
fn effects_are_followed_through_the_newer_forms() {
    assert_warns("let n = try perform Ask with _ -> 0", &["Ask"]);
    assert_warns("let n = Lazy.force (lazy (perform Ask))", &["Ask"]);
    assert_warns(
        "type r = { mutable f : unit -> int } let r = { f = fun () -> 0 } ;; r.f <- (fun () -> perform Ask); r.f ()",
        &["Ask"],
    );
    let sealed = "module M : sig type t val make : (unit -> int) -> t val run : t -> int end =
        struct type t = unit -> int let make f = f let run f = f () end
        let job = M.make (fun () -> perform Ask)";
    assert_warns(&format!("{sealed} let n = M.run job"), &["Ask"]);
    assert_warns(&format!("{sealed} {ANSWER} let n = answer (fun () -> M.run job)"), &[]);
}
