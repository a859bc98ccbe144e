//! The REPL's program, which grows by a phrase at a time.

use std::ops::Range;
use std::path::PathBuf;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileSystem, Sources, Span};
use rustc_hash::FxHashMap;

use super::files::ModuleKey;
use super::scope::{Environment, Module};
use super::{Structure, Typer};
use crate::dialect::Dialect;
use crate::library::known::{Home, Known};
use crate::pipeline::Options;
use crate::types::tree::Program;

/// A phrase of the REPL that has been checked, with what it takes to undo it.
pub struct Phrase {
    /// The items of the modules that it is the first to name.
    pub module_items: Range<usize>,
    pub own_items: Range<usize>,
    visible: Environment,
    modules: FxHashMap<ModuleKey, Module>,
}

pub struct TopLevel<'a>(Typer<'a>);

impl<'a> TopLevel<'a> {
    pub fn new(file_system: &'a dyn FileSystem, dialect: Dialect, options: &Options) -> Self {
        Self(Typer::new(Sources::default(), file_system, dialect, options))
    }

    pub fn program(&self) -> &Program {
        &self.0.program
    }

    pub fn sources(&self) -> &Sources {
        self.0.sources()
    }
    /// Checks the text as more of the main program. One with errors declares nothing.
    pub fn check_phrase(&mut self, name: PathBuf, text: &str) -> (Option<Phrase>, Vec<Diagnostic>) {
        let typer = &mut self.0;
        let id = typer.loader.add_phrase(name, text);
        let file = match typer.loader.parse(id) {
            Ok(file) => file,
            Err(error) => return (None, vec![error]),
        };
        // Eff's top level lets a later phrase declare a type or an effect anew.
        (typer.unit.structure, typer.expansions) = (Structure::default(), 0);
        let (visible, modules) = (typer.unit.visible.clone(), typer.modules.clone());
        let (first, types) = (typer.program.items.len(), typer.program.types.snapshot());
        typer.check_file(&file);
        // The top level has no end at which to write what waits.
        if let Home::Module(name) = Known::FlushStandard.home()
            && typer.modules.contains_key(&ModuleKey::Library(name))
        {
            let flush = typer.desugar().run(Known::FlushStandard, Span::new(id, 0, 0));
            typer.unit.items.push(flush);
        }
        let module_items = first..typer.program.items.len();
        typer.hand_in_items();
        typer.desugar().settle_effects();
        let own_items = module_items.end..typer.program.items.len();
        let phrase = Phrase { module_items, own_items, visible, modules };
        let problems = std::mem::take(&mut typer.problems);
        if problems.errors == 0 {
            return (Some(phrase), problems.all);
        }
        typer.types().restore(&types);
        self.undo_with_modules(phrase);
        (None, problems.all)
    }

    /// Takes back the names of the latest phrase. Its modules stay, since they must run only once.
    pub fn undo(&mut self, phrase: Phrase) {
        self.0.unit.visible = phrase.visible;
        self.0.program.items.truncate(phrase.own_items.start);
    }

    /// Takes back the latest phrase, and the modules that it loaded.
    pub fn undo_with_modules(&mut self, phrase: Phrase) {
        (self.0.unit.visible, self.0.modules) = (phrase.visible, phrase.modules);
        self.0.program.items.truncate(phrase.module_items.start);
    }
}
