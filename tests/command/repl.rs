//! `effc repl`, through pipes and on a pseudo-terminal.

use std::fs;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{EFFC, Outcome, Project, run};

fn repl_in(project: &Project, input: impl AsRef<[u8]>) -> Outcome {
    run(project.command(EFFC).arg("repl"), input)
}

fn repl(input: impl AsRef<[u8]>) -> Outcome {
    repl_in(&Project::new(""), input)
}

#[track_caller]
fn complains(outcome: &Outcome, words: &[&str]) {
    for words in words {
        assert!(outcome.stderr.contains(words), "no {words:?} in:\n{}", outcome.stderr);
    }
}

#[test]
fn phrases_are_echoed_and_the_last_needs_no_end() {
    repl("let x =\n  2;; let f y = y;;\neffect E : int;;\nhandle perform E with effect E k -> k x;;\nf x")
        .prints("val x : int = 2\nval f : 'a -> 'a = <fun>\n- : int = 2\n- : int = 2\n");
}

#[test]
fn what_waits_in_a_standard_formatter_is_written_after_each_phrase() {
    repl("let n = Format.printf \"a@ b@\\n\"; 1;; n")
        .prints("val n : int = 1\na\nb\n- : int = 1\n");
}

#[test]
fn strings_and_comments_end_no_phrase() {
    let outcome = repl("\"a;;\nb\" (* ;;\n *);; (* c ;;\n*) 1;;\r\n;;\n(* the end *)\n");
    assert_eq!(outcome.prints("- : string = \"a;;\\nb\"\n- : int = 1\n").stderr, "");
}

#[test]
fn errors_leave_earlier_definitions_intact() {
    let outcome = repl(
        "let x = 1;; let x = );; let x = \"\\q;;\";; let x = §;; let x = 2 let y = x + true;;\n\
         let x = 1 / 0;; x;; \"open",
    )
    .prints("val x : int = 1\n- : int = 1\n");
    complains(&outcome, &["<phrase 2>:1:9", "escape", "§", "mismatch", "Division", "never closed"]);
}

#[test]
fn a_phrase_that_fails_at_run_time_defines_nothing() {
    let outcome = repl("type t = A let y = failwith \"no\" + 1;;\ny;;\nA;;\n").prints("");
    complains(&outcome, &["Runtime error", "unknown variable `y`", "unknown constructor `A`"]);
}

#[test]
fn types_and_effects_can_be_declared_anew() {
    repl("type t = A;; effect E : int;; let a = A;; type t = B;; effect E : bool;; (a, B);;")
        .prints("val a : t = A\n- : t * t = (A, B)\n");
}

#[test]
fn a_module_runs_once_unless_it_fails() {
    let project = Project::new("")
        .with("good.eff", "let n = print_endline \"good\"; 0")
        .with("bad.eff", "let n = print_endline \"bad\"; 1 / 0");
    repl_in(&project, "Good.n + true;; 1 / Good.n;; Good.n;; Bad.n;; Bad.n;;")
        .prints("good\n- : int = 0\nbad\nbad\n");
}

#[test]
fn directives() {
    let project = Project::new("let answer = 42");
    let input = "#use \"main.eff\";;\n#use \"none.eff\";;\n#type print answer;;\n#quit;;\n1;;";
    let outcome = repl_in(&project, input).prints("val answer : int = 42\n- : unit\n");
    complains(&outcome, &["cannot read `none.eff`"]);
    assert!(repl("#help;;").succeeds().stdout.contains("#quit;;"));
    assert_eq!(repl("exit 3;; 1;;").status, Some(3));
}

#[test]
fn a_program_reads_the_lines_after_its_phrase() {
    repl("let a = read_line ();; read_line ();;\none;;\ntwo\na;;\n")
        .prints("val a : string = \"one;;\"\n- : string = \"two\"\n- : string = \"one;;\"\n");
}

#[test]
fn the_dialect_can_be_chosen() {
    let mut command = Command::new(EFFC);
    run(command.args(["repl", "--dialect", "eff3"]), "4611686018427387903 + 1;;")
        .prints("- : int = 4611686018427387904\n");
}

#[test]
fn the_session_outlasts_running_out_of_memory() {
    let input = "let rec f n = 1 + f n;; f 0;;\n\
                 let rec g n = if n = 0 then 0 else g (n - 1) in g 50000;;";
    let outcome = run(Command::new(EFFC).arg("repl").env("EFF_MAX_MEMORY", "16m"), input);
    complains(&outcome, &["out of memory"]);
    assert!(outcome.stdout.ends_with("- : int = 0\n"), "{outcome:?}");
}

#[test]
fn binary_input_is_refused() {
    repl(b"1;;\n\0\xff").fails_with("NUL bytes");
}

/// A running command, whose output is awaited before more is typed.
struct Dialogue {
    child: Child,
    output: Receiver<u8>,
}

impl Dialogue {
    fn start(mut command: Command) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer);
        let (sender, output) = mpsc::channel();
        let mut bytes = std::io::BufReader::new(reader).bytes().map_while(Result::ok);
        std::thread::spawn(move || bytes.try_for_each(|byte| sender.send(byte)));
        Self { child: command.spawn().unwrap(), output }
    }

    /// `script` makes the pseudo-terminal.
    fn on_terminal(project: &Project) -> Self {
        let mut command = project.command("script");
        command.args(["-qec", "exec \"$EFFC\" repl", "/dev/null"]).env("EFFC", EFFC);
        command.env("TERM", "xterm").env("SHELL", "/bin/sh");
        command.env("XDG_STATE_HOME", project.path("state"));
        let mut dialogue = Self::start(command);
        dialogue.sees("Ctrl-D").sees("# ");
        dialogue
    }

    fn types(&mut self, keys: &str) -> &mut Self {
        self.child.stdin.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    fn sees(&mut self, expected: &str) -> &mut Self {
        let mut seen = Vec::new();
        while !seen.ends_with(expected.as_bytes()) {
            // Only a hang takes this long.
            match self.output.recv_timeout(Duration::from_secs(60)) {
                Ok(byte) => seen.push(byte),
                Err(_) => panic!("no {expected:?} in {:?}", String::from_utf8_lossy(&seen)),
            }
        }
        self
    }

    /// Types a line at the prompt, and awaits an answer and the next prompt.
    #[track_caller]
    fn answers(&mut self, keys: &str, expected: &str) -> &mut Self {
        self.types(keys).sees(expected).sees("# ")
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Says "spinning", which its own text does not, and then never ends.
const SPIN: &str = "let x = let rec f () = f () in Out_channel.output_string Out_channel.stderr (\"spin\" ^ \"ning\"); f () + 1;;\n";

#[test]
fn a_signal_stops_the_evaluation_of_piped_input() {
    let mut command = Command::new(EFFC);
    command.arg("repl");
    let mut dialogue = Dialogue::start(command);
    dialogue.types("let x = 1;;\n").types(SPIN).sees("spinning");
    kill_process(Pid::from_child(&dialogue.child), Signal::INT).unwrap();
    dialogue.sees("Interrupted.\n").types("x;;\n").sees("- : int = 1\n");
}

#[test]
fn control_c_stops_an_evaluation_a_read_and_a_half_typed_phrase() {
    let project = Project::new("");
    let mut dialogue = Dialogue::on_terminal(&project);
    dialogue.answers("let x = 1;;\n", "val x");
    dialogue.types(SPIN).sees("spinning").answers("\x03", "Interrupted.");
    // The editor turns bracketed paste on when it starts to read.
    let reading = "\x1b[?2004h";
    dialogue.types("read_line ();;\n").sees(reading).answers("\x03", "Interrupted.");
    dialogue.types("read_line ();;\n").sees(reading).answers("yes\n", "- : string = \"yes\"");
    dialogue.types("100 +\n").sees(reading).answers("\x03", reading);
    dialogue.answers("x;;\n", "- : int = 1\r\n");
}

#[test]
fn lines_can_be_edited_and_recalled_in_a_later_session() {
    let project = Project::new("");
    Dialogue::on_terminal(&project).answers("* 7;;\x016 \n", "- : int = 42");
    assert!(fs::read_to_string(project.path("state/effc/history")).unwrap().contains("6 * 7;;"));
    Dialogue::on_terminal(&project).answers("\x1b[A\n", "- : int = 42");
}

#[test]
fn an_ill_typed_phrase_fixes_no_weak_type() {
    let outcome = repl("let r = ref [];; r := [1]; 1 + true;; r := [\"a\"]; !r;;").succeeds();
    assert!(outcome.stdout.ends_with("- : string list = [\"a\"]\n"), "{outcome:?}");
}

#[test]
fn lines_that_are_typed_ahead_are_all_read() {
    let project = Project::new("");
    Dialogue::on_terminal(&project).answers("let x = 6;;\nx *\n7;;\n", "- : int = 42");
}

#[test]
fn exceptions_and_modules_last_from_phrase_to_phrase() {
    let input = "exception E of int;; module M = struct let f n = raise (E n) end;; M.f 1;;
        module S = Set.Make (Int);; try M.f 2 with E n -> S.cardinal (S.singleton n);;";
    complains(&repl(input).prints("- : int = 1\n"), &["uncaught exception E 1"]);
}
