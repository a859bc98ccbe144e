//! The memory limits of control groups, which files in the project stand in for.

use crate::support::Project;

const REDIRECT: &str = r#"
#define _GNU_SOURCE
#include <fcntl.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
int open(const char *path, int flags, ...) {
  if (!strcmp(path, "/proc/self/cgroup") || strstr(path, "/sys/fs/cgroup/") == path) path++;
  return syscall(SYS_openat, AT_FDCWD, path, flags, 0666);
}
int open64(const char *path, int flags, ...) { return open(path, flags); }
"#;

/// Makes a string of 64 MiB.
const SOURCE: &str = "let rec double n s = if n = 0 then s else double (n - 1) (s ^ s)
                      let () = print_int (String.length (double 26 \"x\"))";
const SMALL: &str = "60000000\n";
const LARGE: &str = "1073741824\n";

/// Under `/sys/fs/cgroup`, with their contents.
type Files = &'static [(&'static str, &'static str)];

#[test]
fn the_tightest_limit_on_the_processs_group_or_above_it_counts() {
    let project = Project::built(SOURCE).with("redirect.c", REDIRECT);
    project.shell("cc -shared -fPIC redirect.c -o redirect.so").succeeds();
    let (one, two) = ("5:cpu:/\n4:blkio,memory:/a/b\n0::/\n", "0::/a/b\n");
    let layouts: [(&str, Files, bool); 9] = [
        (two, &[("a/b/memory.max", SMALL)], false),
        (two, &[("a/b/memory.max", "max\n"), ("a/memory.max", SMALL)], false),
        (two, &[("a/b/memory.max", LARGE), ("memory.max", SMALL)], false),
        (
            two,
            &[("a/b/memory.max", "max\n"), ("a/c/memory.max", SMALL), ("b/memory.max", SMALL)],
            true,
        ),
        // Other processes count, but not files that are merely cached.
        (two, &[("a/memory.max", LARGE), ("a/memory.stat", "anon 1000000000\nfile 0\n")], false),
        (two, &[("a/memory.max", LARGE), ("a/memory.stat", "anon 0\nfile 1000000000\n")], true),
        (one, &[("memory/a/memory.limit_in_bytes", SMALL)], false),
        (one, &[("memory/a/b/memory.limit_in_bytes", "9223372036854771712\n")], true),
        // The container sees `/a` as the root.
        (one, &[("memory/b/memory.limit_in_bytes", SMALL)], false),
    ];
    layouts.into_iter().fold(project, |project, (groups, files, fits)| {
        project.shell("rm -rf sys").succeeds();
        let project =
            files.iter().fold(project.with("proc/self/cgroup", groups), |project, (name, text)| {
                project.with(&format!("sys/fs/cgroup/{name}"), text)
            });
        for program in ["./main", "EFF_MAX_MEMORY=4g ./main", "$EFFC eval main.eff"] {
            let outcome =
                project.shell(&format!("unset EFF_MAX_MEMORY; LD_PRELOAD=./redirect.so {program}"));
            println!("{program} with {files:?}");
            if fits {
                outcome.prints("67108864")
            } else {
                outcome.fails_with("out of memory")
            };
        }
        project
    });
}
