//! The reference machine: a CEK machine with a metacontinuation.
//!
//! It is the definition of the language, against which the compiler is tested, so it shares nothing
//! with the stages after the type checker. `translate` resolves the names in the typed tree, which gives
//! the tree of `code`. `evaluate` gives the value of what makes no call, `machine` makes the calls, and
//! `effects` handles operations.
//!
//! The continuation is the list of frames up to the nearest delimiter. The metacontinuation is the stack
//! of delimiters, each with the frames that wait for it. A frame that is shared is copied before it
//! runs, so to resume twice is simply to use the frames twice.

mod code;
mod effects;
mod evaluate;
mod generic;
mod host;
mod machine;
mod primitives;
mod shared;
mod translate;
mod value;
mod weak;

use std::rc::Weak;

use effc_base::index::Id;
use effc_base::source::{Sources, Span};
use effc_front::types::declarations::BindingId;
use effc_front::types::tree::{DefinitionKind, ExprKind, Item, PatternKind, Program};

pub use host::Host;
use machine::Machine;
use translate::Translator;
use value::Value;

/// Why a program has stopped early.
pub enum Stop {
    Error { message: Vec<u8>, position: Option<Span> },
    Exit(i32),
    Interrupted,
}

pub struct Session<H> {
    pub host: H,
    store: Store,
}

impl<H: Host> Session<H> {
    pub fn new(host: H) -> Self {
        Self { host, store: Store { next_instance: [0, 6], ..Store::default() } }
    }

    /// Values point into the tree, so an item must outlive the session.
    pub fn run(
        &mut self,
        program: &Program,
        sources: &Sources,
        item: &'static Item,
    ) -> Result<(), Stop> {
        self.store.run(&mut self.host, program, sources, item)
    }
}

/// What lasts from one top-level item to the next.
#[derive(Default)]
struct Store {
    globals: Globals,
    /// The numbers of the next instances that the library's initialisers and the program make.
    next_instance: [i64; 2],
    /// See `Service::HasChanged`. The flag counts only once a program has asked.
    has_changed: bool,
    tracks_changes: bool,
    /// The name in each stream's channel.
    watches: Vec<(Weak<[u8]>, i64)>,
    weak_cells: weak::Cells,
}

impl Store {
    fn run(
        &mut self,
        host: &mut dyn Host,
        program: &Program,
        sources: &Sources,
        item: &'static Item,
    ) -> Result<(), Stop> {
        let translator = Translator::new(program, sources, &self.globals);
        let (pattern, expr) = match item {
            Item::Evaluate(expr) => (None, expr),
            Item::Define { definition, .. } => match &definition.kind {
                DefinitionKind::Recursive(functions) => {
                    let values = functions.iter().map(|(_, it)| translator.top_level(it, true));
                    let values: Vec<_> = values.collect();
                    self.globals.define(definition.bindings(), &values);
                    return Ok(());
                }
                DefinitionKind::Value(pattern, expr)
                    if let (PatternKind::Bind(id, None), ExprKind::Function(..)) =
                        (&pattern.kind, &expr.kind) =>
                {
                    let value = translator.top_level(expr, false);
                    self.globals.define([*id], &[value]);
                    return Ok(());
                }
                DefinitionKind::Value(pattern, expr) => (Some(pattern), expr),
            },
        };
        let code = translator.item(pattern, expr);
        let in_library = matches!(item, Item::Define { in_library: true, .. });
        let values = Machine::new(host, self, program, sources, in_library)
            .run(code)
            .map_err(|stop| *stop)?;
        let names = pattern.iter().flat_map(|pattern| pattern.bindings());
        self.globals.define(names, &values.block().fields());
        Ok(())
    }
}

/// The values of the variables of the top level, by their numbers.
#[derive(Default)]
struct Globals(Vec<Value>);

impl Globals {
    fn get(&self, id: BindingId) -> Option<&Value> {
        self.0.get(id.0 as usize)
    }

    fn value(&self, id: BindingId) -> Value {
        self.get(id).expect("a name is in scope only once its definition has run").clone()
    }

    fn define(&mut self, names: impl IntoIterator<Item = BindingId>, values: &[Value]) {
        for (id, value) in names.into_iter().zip(values) {
            self.0.resize(self.0.len().max(id.index() + 1), Value::Absent);
            self.0[id.index()] = value.clone();
        }
    }
}
