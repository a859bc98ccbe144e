//! `effc check`, and the front half of every other command.

use std::collections::HashSet;
use std::process::ExitCode;
use std::rc::Rc;

use effc::llvm::Target;
use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileSystem, Sources, Span};
use effc_editor as editor;
use effc_front::pipeline::{self, Checked, Parsed};
use effc_front::types;

use super::arguments::{Check, Input};
use super::disk::Disk;
use super::headers;
use super::program::{Program, Subject};
use super::project::{Project, is_fetched};
use super::report::{self, Stop};

pub fn check(Check { input, types }: &Check) -> Result<ExitCode, Stop> {
    match Subject::of(input)? {
        Subject::One(program) => Checker::default().check(&program, *types)?,
        Subject::Project(project) => check_project(&project, input, *types, true)?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Checks each program, and then all the files that none of them has.
pub fn check_project(
    project: &Rc<Project>,
    input: &Input,
    types: bool,
    with_tests: bool,
) -> Result<(), Stop> {
    let (mut checker, mut outcome) = (Checker::default(), Ok(()));
    for (_, file) in project.programs()? {
        outcome =
            outcome.and(checker.check(&Program::new(file, input, Some(project.clone())), types));
    }
    let mut others =
        [project.modules(), if with_tests { project.tests() } else { Vec::new() }].concat();
    others.retain(|file| !checker.read.contains(file));
    if others.is_empty() {
        return outcome;
    }
    outcome.and(
        checker.check(&Program::generated(String::new(), others, input, project.clone()), types),
    )
}

/// Says each thing once, though several programs may have the file that it is about.
#[derive(Default)]
struct Checker {
    said: HashSet<(String, String)>,
    read: HashSet<std::path::PathBuf>,
}

impl Checker {
    fn check(&mut self, program: &Program, shows_types: bool) -> Result<(), Stop> {
        let mut parsed = parsed(&Disk, program)?;
        if parsed.tree.is_err() {
            let language = types::Dialect::language_of(program.dialect, &program.file);
            let errors = editor::syntax_errors(&mut parsed.sources, parsed.id, language);
            if errors.len() > 1 {
                report::diagnostics(&errors, &parsed.sources);
                return Err(Stop::Rejected);
            }
        }
        let mut checked = front_end(&Disk, program, parsed);
        self.say(&checked.diagnostics, &checked.sources);
        let (_, errors) = headers::consult(program, &mut checked, Target::HOST)?;
        checked.diagnostics.extend(errors);
        let Checked { program: typed, sources, diagnostics, .. } = &checked;
        self.read.extend(sources.iter().map(|(_, file)| file.path.clone()));
        self.say(diagnostics, sources);
        judge(program, &checked)?;
        effc_middle::pipeline::admit(typed, sources)
            .map_err(|failure| report::failure(failure, sources))?;
        if shows_types {
            report::to_stdout(checked.effects().interface(typed, sources).as_bytes())?;
        }
        Ok(())
    }

    fn say(&mut self, diagnostics: &[Diagnostic], sources: &Sources) {
        let key = |each: &Diagnostic| (sources.position(each.span), each.title.clone());
        let new: Vec<_> =
            diagnostics.iter().filter(|each| !self.said.contains(&key(each))).cloned().collect();
        self.said.extend(new.iter().map(key));
        report::diagnostics(&new, sources);
    }
}

pub fn parsed(
    files: &dyn FileSystem,
    Program { file, text, dialect, .. }: &Program,
) -> Result<Parsed, Stop> {
    match text {
        Some(text) => Ok(pipeline::parse_text(file, text, *dialect)),
        None => pipeline::parse(files, file, *dialect)
            .map_err(|reason| Stop::message(format!("cannot read `{}`: {reason}", file.display()))),
    }
}

/// Shows the program's warnings and errors, and stops if it is not fit to run.
pub fn checked(program: &Program) -> Result<Checked, Stop> {
    checked_from(&Disk, program, parsed(&Disk, program)?)
}

pub fn checked_from(
    files: &dyn FileSystem,
    program: &Program,
    parsed: Parsed,
) -> Result<Checked, Stop> {
    let checked = front_end(files, program, parsed);
    report::diagnostics(&checked.diagnostics, &checked.sources);
    judge(program, &checked).map(|()| checked)
}

/// Leaves out the warnings that are only about fetched packages, which the user cannot mend.
fn front_end(files: &dyn FileSystem, program: &Program, parsed: Parsed) -> Checked {
    let mut checked = pipeline::check(parsed, files, program.dialect, &program.options);
    let is_users = |span: &Span| {
        !checked.sources.in_library(*span) && !is_fetched(&checked.sources[span.file].path)
    };
    let is_about_fetched = |each: &Diagnostic| {
        is_fetched(&checked.sources[each.span.file].path)
            && !each.related.iter().any(|(span, _)| is_users(span))
    };
    checked.diagnostics.retain(|each| each.is_error() || !is_about_fetched(each));
    checked
}

fn judge(program: &Program, checked: &Checked) -> Result<(), Stop> {
    if checked.has_errors() {
        return Err(Stop::Rejected);
    }
    if program.deny_warnings && !checked.diagnostics.is_empty() {
        return Err(Stop::message("there are warnings, and `--deny-warnings` is given"));
    }
    Ok(())
}
