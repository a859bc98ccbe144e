//! What each command does in a project.

use std::fs;

use super::needs;
use crate::support::Project;

#[test]
fn a_new_project_runs_and_passes_its_test_in_each_dialect() {
    for dialect in ["eff5", "eff3", "ocaml"] {
        let project = Project::new("");
        project.effc(&["new", "test", "--dialect", dialect]).succeeds();
        project
            .script("cd test/tests; effc check --deny-warnings; effc fmt --check; effc test >/dev/null; effc eval")
            .prints("Hello, world!\n");
    }
}

#[test]
fn a_new_project_replaces_nothing() {
    let project =
        Project::new("").with("app/src/greeting.eff", "mine").with("used/.gitignore", "mine");
    project.effc(&["new", "app"]).fails_with("`app/src/greeting.eff` already exists");
    assert!(!project.path("app/eff.toml").exists());
    project
        .script("cd used; effc new . >/dev/null; cat .gitignore ../app/src/greeting.eff")
        .prints("minemine");
    project.effc(&["new", "My-App"]).fails_with("as `my_app` does");
    project
        .script("effc new My-App --name mine >/dev/null; head -1 My-App/eff.toml")
        .prints("name = \"mine\"\n");
}

#[test]
fn programs_are_built_beside_each_other_and_run_by_name() {
    let files = [
        ("src/word.eff", "let text = \"shared\""),
        ("src/main.eff", "print_string Word.text"),
        ("bin/client.ml", "let () = print_string (App.Word.text ^ Sys.argv.(1))"),
        ("scratch/try.eff", "print_string Word.text"),
    ];
    let project = Project::new("").with_package("app", "", &files);
    project
        .script("cd app/src; effc build -O0; cd ../build; ls; ./app; ./client 1")
        .prints("app\nclient\nsharedshared1");
    project
        .script("effc eval app; effc eval app/scratch/try.eff; cd app; effc eval client -- 2")
        .prints("sharedsharedshared2");
    project.script("cd app; effc run clent").fails_with("did you mean `client`?");
    project
        .script("cd app; effc build -O0 -o eff.toml")
        .fails_with("is one of the program's own files");
    assert!(
        project.effc(&["run"]).stderr.contains("there is no `eff.toml` in this folder or above it")
    );
}

#[test]
fn a_library_is_checked_and_cannot_be_run() {
    let project = Project::new("").with_package("lib", "", &[("src/deep/one.eff", "let x = 1")]);
    project.effc(&["build", "lib"]).succeeds();
    project.effc(&["run", "lib"]).fails_with("`lib` is a library");
    project
        .with("lib/src/deep/two.eff", "let y = One.z")
        .effc(&["build", "lib"])
        .fails_with("unknown variable `One.z`");
}

#[test]
fn checking_finds_each_mistake_once_wherever_it_is() {
    let files = [
        ("src/shared.eff", "let x = in_shared"),
        ("src/main.eff", "Shared.x"),
        ("bin/other.eff", "Shared.x + in_bin"),
        ("src/unnamed.eff", "let x = in_unnamed"),
        ("tests/some/test.eff", "let x = Shared.x + in_test"),
    ];
    let outcome =
        Project::new("").with_package("app", "", &files).effc(&["check", "app"]).fails_with("");
    let errors: Vec<_> = outcome
        .stderr
        .lines()
        .filter_map(|line| line.strip_prefix("Error: unknown variable "))
        .collect();
    assert_eq!(errors, ["`in_shared`", "`in_bin`", "`in_unnamed`", "`in_test`"]);
}

#[test]
fn formatting_and_the_top_level_need_no_argument() {
    let project = (Project::new("").with_package("near", "", &[("src/near.eff", "let  x = 2")]))
        .with_package(
            "app",
            &needs(&["near"]),
            &[("src/own.eff", "let  x = 1"), ("tests/a.eff", "let  y = 1")],
        );
    project.script("cd app/src; echo 'Own.x + Near.x;;' | effc repl").prints("- : int = 3\n");
    project.script("cd app; effc fmt < src/own.eff").fails_with("say `effc fmt -`");
    project
        .script("cd app/src; effc fmt; cat own.eff ../tests/a.eff ../../near/src/near.eff")
        .prints("let x = 1\nlet y = 1\nlet  x = 2");
}

#[test]
fn the_cache_follows_c_sources_headers_manifests_and_new_files() {
    let c = "[c]\nsources = [\"-c/value.c\"]\nheader-folders = [\"first\", \"@second\"]\nlibraries = [\"m\"]\ndefines = [\"TENS=10\"]";
    let files = [
        ("-c/value.c", "#include <units.h>\nlong value(long base) { return base + TENS + UNITS; }"),
        ("@second/units.h", "#define UNITS 1"),
        ("src/near.eff", "external value : int -> int = \"value:long\""),
    ];
    let project = (Project::new("").with_package("near", c, &files).with_package("other", "", &[]))
        .with_package(
            "app",
            &needs(&["near"]),
            &[("src/main.eff", "print_int (Near.value (List.length [])); print_newline ()")],
        );
    let outcome = project.script(
        "export XDG_CACHE_HOME=$TOP/cache EFFC_CACHE_SIZE=64m; run() { effc run -O0 app; }; run; run
        echo '#define UNITS 2' > near/@second/units.h; run
        mkdir near/first; echo '#define UNITS 3' > near/first/units.h; run
        sed -i s/TENS=10/TENS=20/ near/eff.toml; run
        sed -i 's/base +/base + 100 +/' near/-c/value.c; run
        echo 'let length _ = 1000' > app/src/list.eff; run
        mkdir other/src; echo 'let value _ = 7' > other/src/near.eff; sed -i s/other/near/ other/eff.toml
        sed -i s,../near,../other, app/eff.toml; run",
    );
    outcome.prints("11\n11\n12\n13\n23\n123\n1123\n7\n");
    fs::write(project.path("near/-c/value.c"), "long value(").unwrap();
    project
        .with("near/src/main.eff", "")
        .effc(&["build", "-O0", "near"])
        .fails_with("cannot compile `near/-c/value.c`");
}
