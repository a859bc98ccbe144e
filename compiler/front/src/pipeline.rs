//! The front end's stages in order, from a file to the typed tree.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{self, FileId, FileSystem, Sources, Span};
use effc_syntax::tree::File;

use crate::dialect::Dialect;
use crate::effects::{self, Effects};
use crate::infer::index::Index;
use crate::infer::scope::Meaning;
use crate::infer::{self, Main};
use crate::library;
use crate::library::known::{DISPUTED, DISPUTED_MODULE};
use crate::load::Loader;
pub use crate::load::{Package, is_module_name, module_of};
use crate::types::tree::Program;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether the program prints Eff's whole transcript, `val` lines too.
    pub echo: bool,
    /// Where modules are looked for: the main file's folder, then the `-I` paths.
    pub search_path: Vec<PathBuf>,
    /// The main file's package, then all that it needs. A lone file has none.
    pub packages: Vec<Package>,
    /// Files that are modules of the program, and run first, whether or not it names them.
    pub modules: Vec<PathBuf>,
    /// Whether to match the library against the types in its interfaces, which builds take on trust.
    pub check_interfaces: bool,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Run,
    /// The program ends by offering the tests of its main file and of `modules`, and its assertions report.
    Test,
    /// The program is not fit to run. It keeps the code whose effects would go unknown: all of the library's,
    /// and that of each functor as it is written.
    Document,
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
    /// Whether it has both what only Eff 3 has and what Eff 3 lacks.
    pub(crate) mixes_dialects: bool,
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
    Ok(parse_text(path, &source::decode(&file_system.read(path)?)?, dialect))
}

pub fn parse_text(path: &Path, text: &str, dialect: Option<Dialect>) -> Parsed {
    let mut sources = Sources::default();
    let id = sources.add(path.into(), text, false);
    Parsed { tree: effc_syntax::parse(id, text, Dialect::language_of(dialect, path)), sources, id }
}

pub fn check(
    parsed: Parsed,
    file_system: &dyn FileSystem,
    dialect: Option<Dialect>,
    options: &Options,
) -> Checked {
    let Parsed { sources, id, tree } = parsed;
    let chosen = dialect.or(tree.as_ref().ok().map(Dialect::of)).unwrap_or(Dialect::Eff5);
    let main = Main { id, tree: tree.as_ref(), file_system, options };
    let mut checked = infer::check(main, sources, chosen);
    let is_guess = main.tree.is_ok_and(|file| dialect.or(Dialect::stated_in(file)).is_none());
    if let Some(rival) = chosen.profile().rival.filter(|_| is_guess) {
        question_dialect(&mut checked, main, rival);
    }
    if !checked.has_errors() {
        let warnings = checked.effects().warnings(&checked.program, &checked.sources);
        checked.diagnostics.extend(warnings);
    }
    checked
}

/// The modules of the library and of packages that a main file can name.
pub fn nameable(
    file_system: &dyn FileSystem,
    path: &Path,
    dialect: Dialect,
    options: &Options,
) -> Vec<String> {
    let Parsed { sources, id, tree } = parse_text(path, "", Some(dialect));
    let mut loader = Loader::new(sources, file_system, options, dialect);
    tree.iter().for_each(|file| loader.open_main(id, file));
    loader.nameable(id)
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

/// Reads the program in the `rival` dialect too, if that could explain an error or change a result.
fn question_dialect(checked: &mut Checked, main: Main<'_>, rival: Dialect) {
    let disputed = checked.mixes_dialects.then(|| disputed_name(checked)).flatten();
    if !checked.has_errors() && disputed.is_none() {
        return;
    }
    let (file, mut sources) = (&checked.sources[main.id], Sources::default());
    sources.add(file.path.clone(), &file.text, false);
    if infer::check(main, sources, rival).has_errors() {
        return;
    }
    match checked.diagnostics.iter_mut().find(|each| each.is_error()) {
        Some(error) => {
            let name = rival.profile().name;
            error.hints.push(format!("this would compile as {name}: {}", rival.statement()));
        }
        None => checked.diagnostics.extend(disputed.map(|span| {
            Diagnostic::error(span, "this program could be in either dialect, Eff 3 or Eff 5")
                .label("this means something else in each")
                .hint(format!("for integers of 63 bits, {}", Dialect::Eff5.statement()))
                .hint(format!("for unbounded ones, {}", Dialect::Eff3.statement()))
        })),
    }
}
