//! `effc update`.

use std::path::Path;
use std::process::ExitCode;

use effc_base::diagnostic::closest;

use super::arguments::Update;
use super::project::{self, Fetch, Project};
use super::report::Stop;

pub fn update(Update { packages }: &Update) -> Result<ExitCode, Stop> {
    let root = project::root_around(Path::new(""))
        .ok_or_else(|| project::not_in_project("there is nothing to update"))?;
    let project = Project::open(&root, &Fetch::Again(packages.clone()))?;
    let known = || project.packages[1..].iter().map(|package| &*package.name);
    match packages.iter().find(|name| known().all(|other| other != *name)) {
        Some(name) => {
            let near = closest(name, known()).map(|near| format!(": did you mean `{near}`?"));
            Err(Stop::message(format!(
                "this project needs no package `{name}`{}",
                near.unwrap_or_default()
            )))
        }
        None => Ok(ExitCode::SUCCESS),
    }
}
