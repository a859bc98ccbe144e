//! `effc check`, and the front half of every other command.

use std::path::Path;
use std::process::ExitCode;

use effc_base::source::FileSystem;
use effc_editor as editor;
use effc_front::pipeline::{self, Checked, Parsed};
use effc_front::types;

use super::arguments::{Check, Input, Language};
use super::disk::Disk;
use super::report::{self, Stop};

pub fn check(arguments: &Check) -> Result<ExitCode, Stop> {
    let Check { input, .. } = arguments;
    let mut parsed = parsed(input)?;
    if parsed.tree.is_err() {
        let language =
            types::Dialect::language_of(input.language.dialect.map(Into::into), &input.file);
        let errors = editor::syntax_errors(&mut parsed.sources, parsed.id, language);
        if errors.len() > 1 {
            report::diagnostics(&errors, &parsed.sources);
            return Err(Stop::Rejected);
        }
    }
    let checked = checked(input, parsed)?;
    let Checked { program, sources, .. } = &checked;
    effc_middle::pipeline::admit(program, sources)
        .map_err(|failure| report::failure(failure, sources))?;
    if arguments.types {
        report::to_stdout(checked.effects().interface(program, sources).as_bytes())?;
    }
    Ok(ExitCode::SUCCESS)
}

pub fn parsed(input: &Input) -> Result<Parsed, Stop> {
    parsed_from(&Disk, input)
}

pub fn parsed_from(files: &dyn FileSystem, input: &Input) -> Result<Parsed, Stop> {
    pipeline::parse(files, &input.file, input.language.dialect.map(Into::into)).map_err(|reason| {
        Stop::message(format!("cannot read `{}`: {reason}", input.file.display()))
    })
}

/// Shows the program's warnings and errors, and stops if it is not fit to run.
pub fn checked(input: &Input, parsed: Parsed) -> Result<Checked, Stop> {
    checked_from(&Disk, input, parsed)
}

pub fn checked_from(
    files: &dyn FileSystem,
    input: &Input,
    parsed: Parsed,
) -> Result<Checked, Stop> {
    let options =
        options(&input.language, input.file.parent().unwrap_or(Path::new("")), input.echo);
    let checked = pipeline::check(parsed, files, input.language.dialect.map(Into::into), &options);
    report::diagnostics(&checked.diagnostics, &checked.sources);
    if checked.has_errors() {
        return Err(Stop::Rejected);
    }
    if input.deny_warnings && !checked.diagnostics.is_empty() {
        return Err(Stop::message("there are warnings, and `--deny-warnings` is given"));
    }
    Ok(checked)
}

pub fn options(language: &Language, folder: &Path, echo: bool) -> pipeline::Options {
    pipeline::Options {
        echo,
        search_path: [folder.into()].into_iter().chain(language.include.iter().cloned()).collect(),
        ..Default::default()
    }
}
