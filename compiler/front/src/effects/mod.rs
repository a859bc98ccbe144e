//! Infers which operations each function and handler may perform. Nothing is rejected for its
//! effects: the result serves warnings and signatures only.
//!
//! Every arrow of a type gets an effect variable (`shape`), and the program becomes a graph of
//! inclusions between them (`walk`, `handlers`, `graph`). An inclusion that crosses a handler
//! leaves out what the handler takes (`filter`). In
//!
//! ```text
//! let run f = handle f () with effect Ask k -> perform (Log "asked"); k 1
//! ```
//!
//! with `f : unit ->{a} 'r` and `run : … ->{b} 'r`, the graph says `a - Ask ⊆ b` and `Log ∈ b`. A
//! `let` keeps only the paths between the variables of its type, and each use copies those
//! (`scheme`), so the graph grows with the program and not with its call tree. Operations are then
//! pushed along the edges, one at a time (`spread`).
//!
//! Where one variable has to stand for several unrelated things, such as all that is ever put in a
//! reference, its edges are *doubtful*. A signature shows what comes along them, but a warning
//! trusts them only for an operation that nothing in the program handles.

mod filter;
mod graph;
mod handlers;
mod patterns;
mod scheme;
mod shape;
mod signature;
mod spread;
mod usage;
mod walk;
mod warnings;

use std::cell::OnceCell;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Sources;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::types::declarations::{BindingId, OperationId};
use crate::types::tree::{Item, Program};
use graph::{Graph, Variable};
use scheme::Scheme;
pub use signature::value_name;

/// What is known about the effects of one program.
pub struct Effects {
    graph: Graph,
    /// For every variable but those of library code that the program does not use.
    schemes: FxHashMap<BindingId, Scheme>,
    /// What each top-level item performs.
    top_level: Vec<Variable>,
    /// The operations for which some handler or resource has a clause.
    answered: FxHashSet<OperationId>,
    /// Warnings follow only a few operations, so all are followed only for a signature.
    solution: OnceCell<Option<spread::Solution>>,
}

/// Accepts a program with errors too, and says what it can.
pub fn infer(program: &Program) -> Effects {
    walk::program(program)
}

fn is_exception(program: &Program, id: OperationId) -> bool {
    id == OperationId::ANY_EXCEPTION || program.declarations.operations[id].exception.is_some()
}

impl Effects {
    /// The variable's type, with its effects. They are left out for a library function that the
    /// program does not use, and for a program that is too tangled to analyse.
    pub fn signature(&self, program: &Program, variable: BindingId) -> Option<String> {
        let binding = program.declarations.bindings.get(variable)?;
        // What a signature shows has the effects of the variable behind it.
        let behind = binding.original.as_ref().map_or(variable, |(original, _)| *original);
        let solution = self.solution.get_or_init(|| spread::solve(&self.graph));
        Some(signature::write(
            program,
            binding.ty,
            self.schemes.get(&behind).zip(solution.as_ref()),
        ))
    }

    /// A line `val name : type` for each top-level variable outside the library.
    pub fn interface(&self, program: &Program, sources: &Sources) -> String {
        let variables = program.items.iter().flat_map(|item| match &**item {
            Item::Define { definition, in_library: false } => definition.bindings(),
            Item::Define { .. } | Item::Evaluate(_) => Vec::new(),
        });
        let lines: Vec<_> = variables
            .filter_map(|variable| {
                let binding = &program.declarations.bindings[variable];
                let name =
                    value_name(&binding.name).filter(|_| !sources.in_library(binding.span))?;
                let name =
                    binding.module.iter().fold(name, |name, module| format!("{module}.{name}"));
                let ty = self.signature(program, variable)?;
                Some((binding.span.file, format!("val {name} : {ty}\n")))
            })
            .collect();
        let files: Vec<_> = lines.chunk_by(|left, right| left.0 == right.0).collect();
        let mut text = String::new();
        for lines in &files {
            if files.len() > 1 {
                text += &format!("(* {} *)\n", sources[lines[0].0].name());
            }
            text.extend(lines.iter().map(|(_, line)| line.as_str()));
        }
        text
    }

    /// A warning for each operation that can reach the top level with nothing to answer it.
    pub fn warnings(&self, program: &Program, sources: &Sources) -> Vec<Diagnostic> {
        warnings::unhandled(self, program, sources)
    }
}
