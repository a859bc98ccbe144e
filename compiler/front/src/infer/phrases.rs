//! The REPL's program, which grows by a phrase at a time.

use std::ops::Range;
use std::path::PathBuf;

use effc_base::diagnostic::Diagnostic;
use rustc_hash::FxHashMap;

use super::files::ModuleKey;
use super::scope::{Environment, Module};
use super::{Structure, Typer};

/// A phrase of the REPL that has been checked, with what it takes to undo it.
pub struct Phrase {
    /// The items of the modules that it is the first to name.
    pub module_items: Range<usize>,
    pub own_items: Range<usize>,
    visible: Environment,
    modules: FxHashMap<ModuleKey, Module>,
}

impl Typer<'_> {
    /// Checks the text as more of the main program. One with errors declares nothing.
    pub fn check_phrase(&mut self, name: PathBuf, text: &str) -> (Option<Phrase>, Vec<Diagnostic>) {
        let id = self.loader.add_phrase(name, text);
        let file = match self.loader.parse(id) {
            Ok(file) => file,
            Err(error) => return (None, vec![error]),
        };
        // Eff's top level lets a later phrase declare a type or an effect anew.
        (self.unit.structure, self.expansions) = (Structure::default(), 0);
        let (visible, modules) = (self.unit.visible.clone(), self.modules.clone());
        let (first, types) = (self.program.items.len(), self.program.types.snapshot());
        self.check_file(&file);
        self.desugar().refuse_reifiers();
        let module_items = first..self.program.items.len();
        self.hand_in_items();
        let own_items = module_items.end..self.program.items.len();
        let phrase = Phrase { module_items, own_items, visible, modules };
        let problems = std::mem::take(&mut self.problems);
        if problems.errors == 0 {
            return (Some(phrase), problems.all);
        }
        self.undo_with_modules(phrase);
        self.program.types.restore(&types);
        (None, problems.all)
    }

    /// Takes back the names of the latest phrase. Its modules stay, since they must run only once.
    pub fn undo(&mut self, phrase: Phrase) {
        self.unit.visible = phrase.visible;
        self.program.items.truncate(phrase.own_items.start);
    }

    /// Takes back the latest phrase, and the modules that it loaded.
    pub fn undo_with_modules(&mut self, phrase: Phrase) {
        (self.unit.visible, self.modules) = (phrase.visible, phrase.modules);
        self.program.items.truncate(phrase.module_items.start);
    }
}
