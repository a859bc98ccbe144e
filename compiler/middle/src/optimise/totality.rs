//! Which operations surely finish and do nothing else, so that a call can be moved past them.

use effc_base::index::IdVec;
use rustc_hash::FxHashMap;

use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Block, Callee, Exit, Function, FunctionId, Op, Program, Purity};

pub struct Totality {
    known: FxHashMap<FunctionId, bool>,
    is_initialiser: IdVec<FunctionId, bool>,
}

impl Totality {
    pub fn of(program: &Program, graph: &CallGraph) -> Self {
        Self { known: FxHashMap::default(), is_initialiser: graph.initialisers(program) }
    }

    pub fn sets_global(&self, op: Op) -> bool {
        match op {
            Op::Call(Callee::Function(id)) => self.is_initialiser.get(id) == Some(&true),
            _ => matches!(op, Op::SetGlobal(_)),
        }
    }

    pub fn is_total(&mut self, program: &Program, op: Op) -> bool {
        match op {
            Op::Call(Callee::Function(id)) => self.function_is_total(program, id),
            Op::Position(_) => true,
            _ => program.purity(op) == Purity::Pure,
        }
    }

    /// Whether a function that builds a list is total, or else can only go on by building more.
    pub fn steps_are_total(&mut self, program: &Program, id: FunctionId) -> bool {
        let skips =
            |block: &Block| matches!(block.exit, Exit::TailCall(callee, _) if callee == id.into());
        self.function_is_total(program, id)
            || !program.functions[id].blocks.values().any(skips)
                && self.is_total_but_for_recursion(program, id)
    }

    fn is_total_but_for_recursion(&mut self, program: &Program, id: FunctionId) -> bool {
        let function = &program.functions[id];
        function.blocks.values().all(|block| block.exit != Exit::Unreachable)
            && function
                .operations()
                .all(|(op, _)| op == Op::Call(id.into()) || self.is_total(program, op))
    }

    fn function_is_total(&mut self, program: &Program, id: FunctionId) -> bool {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        // Mutual recursion finds this answer, and so does not count as total.
        self.known.insert(id, false);
        let is_total = self.is_total_but_for_recursion(program, id)
            && recurs_on_parts(&program.functions[id].without_aliases(), Op::Call(id.into()));
        self.known.insert(id, is_total);
        is_total
    }
}

/// Whether one parameter is a proper part of itself in every recursive call. Immutable data has no cycles.
fn recurs_on_parts(function: &Function, recursion: Op) -> bool {
    let definitions = function.definitions();
    let container = |part: &Atom| {
        let statement = definitions[part.var()?.index as usize]?;
        matches!(statement.op, Op::Field(..)).then(|| statement.args[0])
    };
    let calls: Vec<&[Atom]> =
        function.operations().filter(|(op, _)| *op == recursion).map(|(_, args)| args).collect();
    let shrinks = |at: usize, whole: Atom| {
        calls.iter().all(|args| {
            std::iter::successors(container(&args[at]), container).any(|outer| outer == whole)
        })
    };
    calls.is_empty()
        || function.params().iter().enumerate().any(|(at, &param)| shrinks(at, param.into()))
}
