//! Snapshots of what the compiler says about each program in `tests/diagnostics`.

use std::fs;

use crate::support::{Project, repository};

#[test]
fn diagnostics() {
    let folder = repository().join("tests/diagnostics");
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(&folder);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "eff") {
            let outcome = Project::new(fs::read(&path).unwrap()).effc(&["check", "main.eff"]);
            let said = format!("exit {}\n{}", outcome.status.unwrap(), outcome.stderr);
            let name = path.file_stem().unwrap().to_str().unwrap();
            settings.bind(|| insta::assert_snapshot!(name, said));
        }
    }
}
