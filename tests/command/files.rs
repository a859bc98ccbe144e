//! No text is lost to a failure, a dropped continuation or `File.in_memory`, compiled or not.

use crate::support::Project;

const ABANDON: &str = "effect Stop : unit
let stop () = perform Stop
let abandon body = handle body () with effect Stop _ -> ()
let output = Out_channel.output_string
";

#[track_caller]
fn prints_with_few_descriptors(source: &str, expected: &str) {
    let project = Project::new(format!("{ABANDON}{source}"));
    project.effc(&["build", "main.eff", "-o", "main"]).succeeds();
    for command in ["./main", "$EFFC eval main.eff"] {
        project.shell(&format!("ulimit -n 32; {command} && cat log")).prints(expected);
    }
}

#[test]
fn an_abandoned_buffer_lands_before_what_is_written_later() {
    prints_with_few_descriptors(
        r#"let earlier = Out_channel.open_text "log"
        let () = abandon (fun () -> Out_channel.with_open_text "log" (fun c -> output c "old old"; stop ()))
        let () = output earlier "new"; Out_channel.close earlier"#,
        "new old",
    );
}

#[test]
fn abandoned_channels_give_up_their_descriptors_and_live_ones_keep_their_place() {
    prints_with_few_descriptors(
        r#"let churn () =
          for n = 1 to 100 do
            abandon (fun () -> Out_channel.with_open_text "scratch" (fun c -> output c (to_string n); stop ()));
            abandon (fun () -> In_channel.with_open_text "scratch" (fun _ -> stop ()))
          done
        let () = File.write "lines" "a\nb\n"
        let () = Out_channel.with_open_text "log" (fun log ->
          In_channel.with_open_text "lines" (In_channel.fold_lines (fun () line -> output log line; churn ()) ()))
        let read_removed c = churn (); Sys.remove "lines"; In_channel.input_all c
        let () = print (File.read "scratch", Exception.attempt (fun () -> In_channel.with_open_text "lines" read_removed))"#,
        r#"("100", Ok "a\nb\n")ab"#,
    );
}

#[test]
fn a_failure_closes_the_file() {
    prints_with_few_descriptors(
        r#"let failing with_open path use = ignore (Exception.attempt (fun () -> with_open path (fun c -> use c; failwith "bad")))
        let () = for _ = 1 to 200 do failing In_channel.with_open_text "/dev/null" ignore done
        let () = failing Out_channel.with_open_text "log" (fun c -> output c "x"); print_string (File.read "log")"#,
        "xx",
    );
}

#[test]
fn files_in_memory_leave_the_real_ones_alone() {
    prints_with_few_descriptors(
        r#"let () = File.write "log" "real"
        let change () =
          File.write "log" "a"; File.append "log" "b"; perform (Write ("log", "c"));
          print_string (File.read "log");
          Out_channel.with_open_text "log" (fun c -> output c "d");
          Sys.remove "log"; Sys.file_exists "log"
        let () = print (File.in_memory [("log", "mock")] change)"#,
        "abc(false, [])real",
    );
}

#[test]
fn the_collector_closes_channels_that_nothing_reaches() {
    prints_with_few_descriptors(
        r#"let () = File.write "log" ""
        let kept = Out_channel.open_append "log"
        let () = for i = 1 to 200 do
          ignore (In_channel.open_text "/dev/null");
          output (Out_channel.open_append "log") (if i mod 100 = 0 then "x" else "")
        done
        let () = output kept "y""#,
        "xxy",
    );
}

#[test]
fn a_channel_may_be_made_again_from_its_number() {
    prints_with_few_descriptors(
        r#"let number = match Out_channel.open_text "log" with Out_channel.Channel (_, n) as c -> output c "a"; n
        let () = for _ = 1 to 100 do ignore (In_channel.open_text "/dev/null") done
        let () = output (Out_channel.Channel ("renamed", number)) "b""#,
        "ab",
    );
}

#[test]
fn channels_that_are_reached_stay_open() {
    prints_with_few_descriptors(
        r#"let () = File.write "log" ""
        let rec hoard all = match In_channel.open_text "/dev/zero" with c -> hoard (c :: all) | exception Sys.Error _ -> all
        let () = print (forall (fun c -> In_channel.input_char c = Some '\000') (hoard []))"#,
        "true",
    );
}
