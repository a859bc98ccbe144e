//! Dependencies, from folders and from repositories in local folders.

use std::fs;

use super::needs;
use crate::support::Project;

/// `app` prints `Far.x`, which is 1 at the tag `v1` and 2 at the tip.
fn with_far(keys: &str) -> Project {
    let dependencies = format!("[dependencies]\nfar = {{ {keys} }}");
    let project = (Project::new("").with_package("far", "", &[("src/far.eff", "let x = 1")]))
        .with_package("app", &dependencies, &[("src/main.eff", "print_int Far.x")]);
    project.script("release far v1; echo 'let x = 2' > far/src/far.eff; release far v2").succeeds();
    project
}

const TAGGED: &str = r#"git = "../far", tag = "v1""#;

#[test]
fn a_tag_a_branch_or_a_commit_is_fetched_and_then_needs_no_git() {
    for (keys, value) in
        [(TAGGED, "1"), (r#"git = "../far", branch = "main""#, "2"), (r#"git = "../far""#, "2")]
    {
        with_far(keys).script("effc check app; rm -rf far; without_git eval app").prints(value);
    }
    let project = with_far(r#"git = "file://TOP/far", commit = "ID""#);
    project.script(r#"sed -i "s,TOP,$TOP,; s/ID/$(git -C far rev-parse v1^{})/" app/eff.toml; effc eval app"#).prints("1");
}

#[test]
fn the_lock_file_holds_a_moved_tag_until_an_update() {
    let outcome = with_far(TAGGED).script(
        "export XDG_CACHE_HOME=$TOP/cache EFFC_CACHE_SIZE=64m
        cd app; effc run -O0; cp eff.lock first; echo 'let x = 3' > ../far/src/far.eff; release far v1
        rm -rf build; effc eval; cmp eff.lock first
        git config --global protocol.version 0; rm -rf build; effc eval
        effc update; effc run -O0; cp first eff.lock; without_git eval
        sed -i s/v1/v2/ eff.toml; effc eval; grep -c v2 eff.lock",
    );
    outcome.prints("1113121\n");
}

#[test]
fn an_update_moves_only_what_it_names() {
    let project =
        with_far(r#"git = "../far""#).with_package("other", "", &[("src/other.eff", "let x = 10")]);
    let outcome = project.with("app/src/main.eff", "print_int (Far.x + Other.x)").script(
        r#"release other v1; cd app; echo 'other = { git = "../other" }' >> eff.toml; effc eval
        echo 'let x = 3' > ../far/src/far.eff; release far v3; echo 'let x = 20' > ../other/src/other.eff; release other v2
        effc update other; effc eval; effc update fra"#,
    );
    assert_eq!(outcome.fails_with("did you mean `far`?").stdout, "1222");
}

#[test]
fn a_fetched_package_gives_only_the_warnings_that_concern_its_user() {
    let far = "effect Ask : int let x = (function 1 -> 1) 1 let ask () = perform Ask";
    let project = with_far(r#"git = "../far""#).with("far/src/far.eff", far);
    project.script("release far v3; effc check --deny-warnings app").succeeds();
    project.script("effc check --deny-warnings far").fails_with("not exhaustive");
    project
        .with("app/src/main.eff", "Far.ask ()")
        .script("effc check --deny-warnings app")
        .fails_with("Ask");
}

#[test]
fn a_locked_commit_that_has_gone_is_an_error() {
    let project = with_far(TAGGED);
    let outcome =
        project.script("effc check app; rm -rf app/build far/.git; release far v1; effc check app");
    outcome.fails_with("has no commit").fails_with("`effc update far`");
}

#[test]
fn a_fetched_package_has_its_own_dependencies() {
    let more =
        "[dependencies]\nbase = { git = \"../base\", tag = \"v1\" }\ninner = { path = \"inner\" }";
    let project =
        (with_far(r#"git = "../far""#).with_package("base", "", &[("src/base.eff", "let x = 30")]))
            .with_package(
                "far",
                more,
                &[
                    ("src/far.eff", "let x = Base.x + Inner.x"),
                    ("inner/eff.toml", "name = \"inner\""),
                    ("inner/src/inner.eff", "let x = 4"),
                ],
            );
    project.script("release base v1; release far v3; effc eval app; without_git check app/build/.packages/far-*/src/far.eff").prints("34");
    let escapes = r#"cd app; sed -i 's,path = "inner",path = "../../../../far/inner",' ../far/eff.toml; release far v4; effc update"#;
    project.script(escapes).fails_with("outside the repository that was fetched");
}

#[test]
fn a_fetch_that_is_killed_at_any_step_leaves_nothing_in_the_way() {
    let dying =
        "#!/bin/sh\nPATH=$REAL git \"$@\"\ncase \"$*\" in *\" $STEP\"*) kill -9 $PPID;; esac";
    let outcome = with_far(TAGGED).with("dying/git", dying).script(
        "chmod +x dying/git; cd app
        for step in ls-remote init fetch read-tree checkout-index; do
          rm -rf build eff.lock
          REAL=$PATH PATH=$TOP/dying:$PATH STEP=$step effc check || printf '%s ' $?
          test ! -e eff.lock; effc eval; ls -A build/.packages | wc -l
        done",
    );
    outcome.prints(&"137 12\n".repeat(5));
}

#[test]
fn builds_that_start_together_fetch_once() {
    let outcome = with_far(TAGGED)
        .script("for each in 1 2 3 4; do effc eval app & done; wait; without_git eval app");
    assert_eq!(outcome.prints("11111").stderr, "Fetching far from ../far\n");
}

#[test]
fn an_address_or_a_tag_is_never_an_option_or_a_command() {
    for (keys, words) in [
        (r#"git = "--upload-pack=touch TOP/ran""#, "cannot fetch the package `far`"),
        (r#"git = "--upload-pack=touch$IFS${PWD}ran;:""#, "cannot fetch the package `far`"),
        (r#"git = "ext::touch TOP/ran""#, "transport 'ext' not allowed"),
        (r#"git = "../far", tag = "--upload-pack=touch TOP/ran""#, "has no tag `--upload-pack"),
        (r#"git = "../far", commit = "--all""#, "not the whole name of a commit"),
    ] {
        let project = with_far(keys);
        project.script(r#"git config --global protocol.ext.allow always; sed -i "s,TOP,$TOP," app/eff.toml; effc check app"#).fails_with(words);
        project.script("find . -name '*ran'").prints("");
    }
    let project = with_far(r#"git = "-far", tag = "-v""#);
    project
        .script("git -C far update-ref refs/tags/-v v1; mv far app/-far; effc eval app")
        .prints("1");
}

#[test]
fn fetching_runs_no_hook_filter_submodule_or_compiler() {
    let project = with_far(r#"git = "../far""#)
        .with("far/.gitattributes", "* filter=mark")
        .with("far/bad.c", "#error");
    let outcome = project.script(
        r#"printf '[c]\nsources = ["bad.c"]' >> far/eff.toml
        printf '[submodule "sub"]\npath = sub\nurl = ../nowhere' > far/.gitmodules
        mkdir far/sub; git -C far update-index --add --cacheinfo "160000,$(git -C far rev-parse HEAD),sub"; release far v3
        for hook in post-checkout reference-transaction post-index-change; do
          printf '#!/bin/sh\ntouch %s/ran' $TOP > far/.git/hooks/$hook; chmod +x far/.git/hooks/$hook
        done
        git config --global core.hooksPath $TOP/far/.git/hooks; git config --global filter.mark.smudge "touch $TOP/ran; cat"
        git config --global submodule.recurse true
        GIT_DIR=$TOP/far/.git GIT_INDEX_FILE=$TOP/ran effc eval app; find . -name ran"#,
    );
    outcome.prints("2");
}

#[test]
fn each_mistake_among_packages_has_its_place() {
    let fails = |project: Project, place: &str, words: &str| {
        project.script("effc check app").fails_with(place).fails_with(words);
        assert!(!fs::exists(project.path("app/eff.lock")).unwrap());
    };
    fails(
        with_far(r#"git = "../far", tag = "v3""#),
        "app/eff.toml:3:31",
        "its tags are `v1`, `v2`",
    );
    fails(with_far(r#"git = "../far", tga = "v1""#), "app/eff.toml:3:25", "did you mean `tag`?");
    fails(
        with_far(r#"git = "../nowhere""#),
        "app/eff.toml:3:15",
        "does not appear to be a git repository",
    );
    fails(with_far(r#"path = "../nowhere""#), "app/eff.toml:3:16", "there is no folder `nowhere`");
    fails(with_far(r#"path = "src""#), "app/eff.toml:3:16", "`far` is not a package");
    let near = |more: &str| {
        with_far(&format!("{TAGGED} }}\nnear = {{ path = \"../near\"")).with_package(
            "near",
            more,
            &[],
        )
    };
    fails(near(&needs(&["app"])), "near/eff.toml:3:1", "`app` needs `near` needs `app`");
    fails(
        near("[dependencies]\nfar = { git = \"../far\", tag = \"v2\" }"),
        "near/eff.toml:3:1",
        "two versions of the package `far`",
    );
    fails(
        near("").with("near/eff.toml", "name = \"close\""),
        "app/eff.toml:4:1",
        "is called `close`, not `near`",
    );
    near(&format!("[dependencies]\nfar = {{ {TAGGED} }}")).script("effc eval app").prints("1");
}
