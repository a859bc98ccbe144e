//! What the manual pages say of terminals, signals, sockets and files.

use std::fs;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use rustix::pty::{self, OpenptFlags};

use crate::support::{Project, run};

fn ocaml(text: &str) -> Project {
    let project = Project::new("").with("main.ml", text);
    project.effc(&["build", "main.ml"]).succeeds();
    project
}

/// Runs `main` with its output on a terminal that no one reads, and that may have gone.
fn on_terminal(project: &Project, is_gone: bool) -> bool {
    let master =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&master).unwrap();
    let terminal =
        pty::ioctl_tiocgptpeer(&master, OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    let _kept = (!is_gone).then_some(master);
    project
        .command("timeout")
        .args(["120", "./main"])
        .stdout(Stdio::from(terminal))
        .status()
        .unwrap()
        .success()
}

#[test]
fn a_childs_broken_pipe_does_not_end_a_program_whose_terminal_has_gone() {
    let project = Project::built(
        r#"ignore (Process.run ~input:(String.make 1000000 'x') ["true"]); File.write "finished" """#,
    );
    assert!(on_terminal(&project, true) && project.path("finished").exists());
}

#[test]
fn a_full_terminal_lets_a_timeout_through() {
    let flood = "while true do Flow.write Flow.stdout (String.make 999 'x' ^ \"\\n\") done";
    assert!(on_terminal(
        &Project::built(&format!("ignore (Clock.with_timeout 0.3 (fun () -> {flood}))")),
        false
    ));
}

#[test]
fn a_reader_hears_that_its_channel_has_been_closed() {
    let project = Project::new(
        r#"let () = Task.scope (fun scope ->
             let channel = In_channel.open_text "pipe" in
             Task.spawn scope (fun () -> In_channel.close channel);
             try ignore (In_channel.input_line channel) with Sys.Error why -> print_string why)"#,
    );
    for command in ["run", "eval"] {
        let line = format!("rm -f pipe; mkfifo pipe; exec 5<>pipe; $EFFC {command} main.eff");
        project.shell(&line).prints("pipe: Bad file descriptor");
    }
}

#[test]
fn a_signal_that_the_parent_has_blocked_is_caught() {
    let project = Project::built(
        r#"let () = Task.scope (fun scope ->
             let catcher = Signal.catch scope [Signal.Terminate] in
             ignore (Process.run ["sh"; "-c"; "kill -TERM $PPID"]);
             print (Signal.next catcher))"#,
    );
    project.shell("env --block-signal=TERM ./main").prints("Terminate");
}

#[test]
fn a_path_that_fills_a_unix_address_harms_no_one() {
    let client = "#include <string.h>\n#include <sys/socket.h>\n#include <sys/un.h>
        int main(void) {
            struct sockaddr_un own = {AF_UNIX}, server = {AF_UNIX, \"server\"};
            int s = socket(AF_UNIX, SOCK_STREAM, 0);
            memset(own.sun_path, 'b', sizeof own.sun_path);
            return bind(s, (void *)&own, sizeof own) || connect(s, (void *)&server, sizeof server);
        }";
    let project = Project::built(
        r#"let () = Task.scope (fun scope ->
             (try ignore (Net.listen scope (Net.Unix (String.make 108 'a'))) with Io.Error _ -> print_string "refused ");
             let listener = Net.listen scope (Net.Unix "server") in
             ignore (Process.run ["./client"]);
             print (Net.peer (Net.accept scope listener) = Net.Unix (String.make 108 'b')))"#,
    );
    project
        .with("client.c", client)
        .shell("cc client.c -o client && ./main")
        .prints("refused true");
}

#[test]
fn a_server_outlasts_a_lack_of_descriptors_before_its_first_wait() {
    let project = Project::built(
        r#"let () = Task.scope (fun scope ->
             let (listener, served) = (Net.listen scope (Net.Unix "server"), ref 0) in
             while not (Sys.file_exists "go") do () done;
             Net.serve listener (fun _ -> incr served; if !served = 60 then Net.close listener);
             print !served)"#,
    );
    std::thread::scope(|threads| {
        threads.spawn(|| project.shell("ulimit -n 32; ./main").prints("60"));
        let clients: Vec<_> =
            std::iter::repeat_with(|| UnixStream::connect(project.path("server")))
                .flatten()
                .take(60)
                .collect();
        fs::write(project.path("go"), clients.len().to_string()).unwrap();
    });
}

#[test]
fn a_replaced_file_keeps_its_link_its_group_and_its_attributes() {
    let project = Project::built(
        r#"File.replace "link" "new"; Task.run (fun () -> File.replace "data" "newer")"#,
    )
    .with("data", "old");
    let _ = std::os::unix::fs::chown(project.path("data"), None, Some(6000));
    // The owner and user 5001 may read and write.
    let entries = [(1_u16, 6_u16, -1_i32), (2, 6, 5001), (4, 0, -1), (16, 6, -1), (32, 0, -1)];
    let entries = entries.map(|(tag, rights, id)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    let (name, acl) = ("system.posix_acl_access", [vec![2, 0, 0, 0], entries.concat()].concat());
    let _ = rustix::fs::setxattr(project.path("data"), name, &acl, rustix::fs::XattrFlags::empty());
    let access = || {
        let size = rustix::fs::getxattr(project.path("data"), name, &mut [0_u8; 256][..]);
        (size, project.shell("stat -c '%g %a' data").stdout)
    };
    let before = access();
    project
        .shell("mkdir far; ln -s far/file link; ./main && test -L link && cat far/file data")
        .prints("newnewer");
    assert_eq!(access(), before);
}

#[test]
fn no_path_leaves_files_in_memory() {
    let project = Project::new(
        r#"print (snd (File.in_memory [("other", "x")] (fun () -> Folder.rename "other" "real")))"#,
    );
    project
        .with("real", "old")
        .with("other", "!")
        .shell("$EFFC run main.eff && cat real other")
        .prints(r#"[("real", "x")]old!"#);
}

#[test]
fn ocaml_opens_a_file_with_the_flags_that_it_is_given() {
    let project = ocaml(
        r#"let () = close_in (open_in_gen [Open_rdonly; Open_nonblock] 0 "pipe");
             let channel = open_out_gen [Open_wronly; Open_creat; Open_excl] 0o444 "result" in
             output_string channel "text"; close_out channel"#,
    );
    project.shell("mkfifo pipe && ./main && stat -c %a result && cat result").prints("444\ntext");
}

#[test]
fn ocaml_finds_its_executable_and_hears_that_its_output_has_failed() {
    let project = ocaml(
        "let () = try print_endline Sys.executable_name with Sys_error _ -> close_out_noerr stdout; exit 3",
    );
    let printed = run(project.command("sh").args(["-c", "PATH=$PWD main"]), "").succeeds().stdout;
    assert_eq!(printed.trim_end(), project.path("main").canonicalize().unwrap().to_str().unwrap());
    assert_eq!(project.shell("./main >/dev/full").status, Some(3));
}
