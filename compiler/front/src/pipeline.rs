//! The front end's stages in order, from a file to the typed tree.

use std::path::Path;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{self, FileId, FileSystem, Sources};
use effc_syntax::tree::File;

use crate::effects;
use crate::types::{self, Checker, Dialect};

/// The main file, before the dialect is known.
pub struct Parsed {
    pub sources: Sources,
    pub id: FileId,
    pub tree: Result<File, Diagnostic>,
}

/// Fails, with the end of a sentence, only if the file cannot be read as text.
pub fn parse(
    file_system: &dyn FileSystem,
    path: &Path,
    dialect: Option<Dialect>,
) -> Result<Parsed, String> {
    let language = Dialect::language_of(dialect, path);
    let text = source::decode(&file_system.read(path)?)?;
    let mut sources = Sources::default();
    let id = sources.add(path.into(), &text, false);
    Ok(Parsed { tree: effc_syntax::parse(id, &text, language), sources, id })
}

/// Checks the program. Its errors and warnings are in the checker.
pub fn check<'a>(
    parsed: Parsed,
    file_system: &'a dyn FileSystem,
    dialect: Option<Dialect>,
    options: &types::Options,
) -> Checker<'a> {
    let Parsed { sources, id, tree } = parsed;
    let chosen = dialect.or(tree.as_ref().ok().map(Dialect::of)).unwrap_or(Dialect::Eff5);
    let mut checker = Checker::new(sources, file_system, chosen, options.clone());
    let file = match tree {
        Ok(file) => file,
        Err(error) => {
            checker.report(error);
            return checker;
        }
    };
    checker.check_main(id, &file);
    if dialect.or(Dialect::stated_in(&file)).is_none() && chosen != Dialect::OCaml {
        question_dialect(&mut checker, chosen, (id, &file), file_system, options);
    }
    if !checker.has_errors() {
        let effects = effects::infer(&checker.program);
        checker.diagnostics.extend(effects.warnings(&checker.program, &checker.sources));
    }
    checker
}

/// Reads the program in Eff's other dialect too, if that could explain an error or change a result.
fn question_dialect(
    checker: &mut Checker<'_>,
    guess: Dialect,
    (id, file): (FileId, &File),
    file_system: &dyn FileSystem,
    options: &types::Options,
) {
    let disputed = checker.disputed_name().filter(|_| file.uses_instances);
    if !checker.has_errors() && disputed.is_none() {
        return;
    }
    let (other, mut sources) = (Dialect::eff(guess == Dialect::Eff5), Sources::default());
    sources.add(checker.sources[id].path.clone(), &checker.sources[id].text, false);
    let mut second = Checker::new(sources, file_system, other, options.clone());
    second.check_main(id, file);
    if second.has_errors() {
        return;
    }
    match (checker.diagnostics.iter_mut().find(|each| each.is_error()), disputed) {
        (Some(error), _) => error.hints.push(format!(
            "this would compile as {}: {}",
            other.names().0,
            other.statement()
        )),
        (None, Some(span)) => checker.report(
            Diagnostic::error(span, "this program could be in either dialect, Eff 3 or Eff 5")
                .label("this means something else in each")
                .hint(format!("for integers of 63 bits, {}", Dialect::Eff5.statement()))
                .hint(format!("for unbounded ones, {}", Dialect::Eff3.statement())),
        ),
        (None, None) => {}
    }
}
