//! The front end's stages in order, from a file to the typed tree.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{self, FileId, FileSystem, Sources, Span};
use effc_syntax::tree::File;

use crate::dialect::Dialect;
use crate::effects::{self, Effects};
use crate::infer::Typer;
use crate::infer::index::Index;
use crate::infer::scope::Meaning;
use crate::library;
use crate::library::known::{DISPUTED, DISPUTED_MODULE};
use crate::types::tree::Program;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether the program prints Eff's whole transcript, `val` lines too.
    pub echo: bool,
    /// Where modules are looked for: the main file's folder, then the `-I` paths.
    pub search_path: Vec<PathBuf>,
    /// Whether to match the library against the types in its interfaces, which builds take on trust.
    pub check_interfaces: bool,
}

/// The main file, before the dialect is known.
pub struct Parsed {
    pub sources: Sources,
    pub id: FileId,
    pub tree: Result<File, Diagnostic>,
}

/// The program is fit to run only if there is no error.
pub struct Checked {
    pub program: Program,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    pub index: Index,
    pub(crate) effects: OnceCell<Effects>,
}

impl Checked {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub fn effects(&self) -> &Effects {
        self.effects.get_or_init(|| effects::infer(&self.program))
    }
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

pub fn check(
    parsed: Parsed,
    file_system: &dyn FileSystem,
    dialect: Option<Dialect>,
    options: &Options,
) -> Checked {
    let Parsed { sources, id, tree } = parsed;
    let chosen = dialect.or(tree.as_ref().ok().map(Dialect::of)).unwrap_or(Dialect::Eff5);
    let mut typer = Typer::new(sources, file_system, chosen, options);
    let file = match tree {
        Ok(file) => file,
        Err(error) => {
            typer.report(error);
            return typer.finish();
        }
    };
    typer.check_main(id, &file);
    let is_mixed = typer.loader.mixes_dialects(&file);
    let mut checked = typer.finish();
    let is_guess = dialect.or(Dialect::stated_in(&file)).is_none();
    // The other dialect is tried too, if that could explain an error or change a result.
    if let Some(rival) = chosen.profile().rival.filter(|_| is_guess) {
        let disputed = is_mixed.then(|| disputed_name(&checked)).flatten();
        if checked.has_errors() || disputed.is_some() {
            let mut sources = Sources::default();
            sources.add(checked.sources[id].path.clone(), &checked.sources[id].text, false);
            let mut second = Typer::new(sources, file_system, rival, options);
            second.check_main(id, &file);
            if !second.finish().has_errors() {
                point_to_dialect(&mut checked.diagnostics, rival, disputed);
            }
        }
    }
    if !checked.has_errors() {
        let warnings = checked.effects().warnings(&checked.program, &checked.sources);
        checked.diagnostics.extend(warnings);
    }
    checked
}

/// The first name in the program whose meaning depends on the dialect.
fn disputed_name(Checked { program, sources, index, .. }: &Checked) -> Option<Span> {
    let module = library::module(DISPUTED_MODULE)?.path();
    let disputed = index.references.iter().filter_map(|reference| {
        let Meaning::Variable(id) = reference.meaning else { return None };
        let binding = &program.declarations.bindings[id];
        let is_disputed = !sources.in_library(reference.span)
            && sources.in_library(binding.span)
            && (DISPUTED.contains(&&*binding.name) || sources[binding.span.file].path == module);
        is_disputed.then_some(reference.span)
    });
    disputed.min()
}

/// For a program that has no error in the `rival` dialect.
fn point_to_dialect(diagnostics: &mut Vec<Diagnostic>, rival: Dialect, disputed: Option<Span>) {
    match diagnostics.iter_mut().find(|each| each.is_error()) {
        Some(error) => {
            let name = rival.profile().name;
            error.hints.push(format!("this would compile as {name}: {}", rival.statement()));
        }
        None => diagnostics.extend(disputed.map(|span| {
            Diagnostic::error(span, "this program could be in either dialect, Eff 3 or Eff 5")
                .label("this means something else in each")
                .hint(format!("for integers of 63 bits, {}", Dialect::Eff5.statement()))
                .hint(format!("for unbounded ones, {}", Dialect::Eff3.statement()))
        })),
    }
}
