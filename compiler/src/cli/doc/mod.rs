//! `effc doc`.

mod folder;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;

use effc_base::text::{counted, join};
use effc_doc::Module;
use effc_doc::site::{self, Group};
use effc_front::pipeline::{self, Checked, Purpose, module_of};
use effc_front::types::Dialect;

use super::arguments::{Doc, Input};
use super::check::parsed;
use super::disk::Disk;
use super::program::{Program, Subject};
use super::project::{Package, Project};
use super::report::{self, Stop};

pub fn doc(Doc { file, library, output, language }: &Doc) -> Result<ExitCode, Stop> {
    let input =
        Input { file: file.clone(), language: language.clone(), echo: false, deny_warnings: false };
    let (mut groups, usual) = match (!library).then(|| Subject::of(&input)).transpose()? {
        None => (Vec::new(), PathBuf::from("library-docs")),
        Some(Subject::One(program)) => of_file(*program)?,
        Some(Subject::Project(project)) => of_project(&project, &input)?,
    };
    let description = "Every program has these. A module is reached as List.map, or by open List.";
    let (title, description) = ("Standard library".into(), Some(description.into()));
    groups.push(Group { title, description, modules: effc_doc::library() });
    let folder = output.as_deref().unwrap_or(&usual);
    folder::fill(folder, site::files(&groups))?;
    let (count, page) = (counted(groups[0].modules.len(), "module"), folder.join(site::FRONT_PAGE));
    report::to_stderr(&format!("Documented {count}. Open `{}` in a browser.\n", page.display()));
    Ok(ExitCode::SUCCESS)
}

/// The file is read as a module, so that it has a name and its interface counts.
fn of_file(mut program: Program) -> Result<(Vec<Group>, PathBuf), Stop> {
    let guessed = parsed(&Disk, &program)?.tree.ok().map(|tree| Dialect::of(&tree));
    let title = program.file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    (program.dialect, program.text) = (program.dialect.or(guessed), Some(String::new()));
    let main = program.file.with_file_name("<main>");
    program.options.modules = vec![std::mem::replace(&mut program.file, main)];
    let (mut modules, folder) = (modules(&checked(program)?)?, format!("{title}-docs"));
    // Pages may be published, and where the files lie is nobody's business.
    modules
        .iter_mut()
        .for_each(|module| module.path = module.path.file_name().unwrap_or_default().into());
    Ok((vec![Group { title, description: None, modules }], folder.into()))
}

fn of_project(project: &Rc<Project>, input: &Input) -> Result<(Vec<Group>, PathBuf), Stop> {
    let (own, programs) = (project.own(), project.programs()?);
    let (mut files, package) = (project.modules(), module_of(&own.name));
    let is_library = !files.is_empty();
    if !is_library {
        files.extend(programs.iter().map(|(_, file)| file.clone()));
    }
    let with_main = |text| checked(Program::generated(text, files.clone(), input, project.clone()));
    // A module of a dependency that does not compile is no fault of a project that does not use it.
    let dependencies = own.dependencies.iter().map(|&at| naming_each_module(&project.packages[at]));
    let whole = with_main(dependencies.collect())?;
    let modules = modules(&if whole.has_errors() { with_main(String::new())? } else { whole })?;
    let group = |Package { name, description, .. }: &Package| Group {
        title: name.clone(),
        description: description.clone(),
        modules: Vec::new(),
    };
    let mut groups: Vec<Group> = project.packages.iter().map(group).collect();
    for mut module in modules {
        let mut dependencies = project.packages.iter().enumerate().skip(1);
        let home =
            dependencies.find(|(_, package)| module.path.starts_with(package.root.join("src")));
        if home.is_none() && is_library && module.name != package {
            module.name_outside = Some(format!("{package}.{}", module.name));
        }
        let at = home.map_or(0, |(at, _)| at);
        module.path =
            module.path.strip_prefix(&project.packages[at].root).unwrap_or(&module.path).into();
        groups[at].modules.push(module);
    }
    groups.retain(|group| !group.modules.is_empty() || group.title == own.name);
    let name = if programs.iter().any(|(name, _)| name == "docs") { "docs-pages" } else { "docs" };
    Ok((groups, project.executable(name)))
}

/// Text for a main file, which has the package's modules read.
fn naming_each_module(package: &Package) -> String {
    let line = |file: &PathBuf| {
        let below = file.strip_prefix(package.root.join("src")).unwrap_or(file).with_extension("");
        let parts = Path::new(&package.name).iter().chain(&below);
        format!(
            "module Named = {}\n",
            join(parts.map(|part| module_of(&part.to_string_lossy())), ".")
        )
    };
    package.modules().iter().map(line).collect()
}

fn checked(mut program: Program) -> Result<Checked, Stop> {
    program.options.purpose = Purpose::Document;
    Ok(pipeline::check(parsed(&Disk, &program)?, &Disk, program.dialect, &program.options))
}

/// Warnings are left to `effc check`.
fn modules(checked: &Checked) -> Result<Vec<Module>, Stop> {
    if checked.has_errors() {
        report::diagnostics(&checked.diagnostics, &checked.sources);
        return Err(Stop::Rejected);
    }
    let mut modules = effc_doc::modules(checked);
    modules.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(modules)
}
