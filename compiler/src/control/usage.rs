//! Finds the continuations that may be resumed more than once. All others are resumed in place.
//!
//! A class of values is *shared* if one of them may be used twice. That is so when
//!
//! - a variable is used twice on one path, where reading a field uses only that field;
//! - it is kept in an array, a top-level variable or a deep handler's environment;
//! - it is read from a cell and used, while the cell may be read again (see `moves`);
//! - it is a field of something shared, or is held by a shared closure; or
//! - it is live in a frame that a shared continuation captures, since that frame is cloned.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::moves;
use crate::core::flow::{Class, Flow, OperationSet, Part};
use crate::core::{
    Atom, BlockId, Callee, Exit, FunctionId, Op, OperationId, Program, Sharing, Var,
};
use crate::index::{Id, IdVec};

/// Each shared class, with the nearest cause.
pub fn shared_classes(program: &Program, flow: &Flow) -> FxHashMap<Class, Sharing> {
    let mut usage = Usage {
        program,
        flow,
        implies: FxHashMap::default(),
        relevant: FxHashSet::default(),
        shared: VecDeque::new(),
        in_frames: FxHashMap::default(),
    };
    let continuations: Vec<(Class, OperationId)> = flow
        .graph
        .handlers
        .iter()
        .flat_map(|&id| &program.handlers[id].clauses)
        .map(|clause| (flow.classes.of_continuation(program, clause), clause.operation))
        .collect();
    usage.find_containers(continuations.iter().map(|(class, _)| *class).collect());
    flow.graph.order.iter().for_each(|&id| usage.function(id));

    let mut shared = FxHashMap::default();
    while !usage.shared.is_empty() {
        while let Some((class, cause)) = usage.shared.pop_front() {
            if let Entry::Vacant(entry) = shared.entry(class) {
                entry.insert(cause);
                let held = usage.implies.remove(&class);
                usage.share(held.into_iter().flatten(), cause);
            }
        }
        for (_, operation) in continuations.iter().filter(|(class, _)| shared.contains_key(class)) {
            let live = usage.in_frames.remove(&operation.index());
            usage.share(live.into_iter().flatten(), Sharing::Cloned(*operation));
        }
    }
    shared
}

struct Usage<'a> {
    program: &'a Program,
    flow: &'a Flow,
    /// From each class to those that are shared if it is.
    implies: FxHashMap<Class, Vec<Class>>,
    /// The classes from which a continuation can be reached. No other needs tracking.
    relevant: FxHashSet<Class>,
    /// Classes found to be shared, whose consequences have yet to be drawn.
    shared: VecDeque<(Class, Sharing)>,
    /// For each operation, the classes that are live across a call that may perform it.
    in_frames: FxHashMap<usize, FxHashSet<Class>>,
}

/// The uses that lie ahead: of a variable as a whole, or of one of its fields.
type Live = FxHashSet<(Var, Option<Part>)>;

impl Usage<'_> {
    fn share(&mut self, classes: impl IntoIterator<Item = Class>, cause: Sharing) {
        self.shared.extend(classes.into_iter().map(|class| (class, cause)));
    }

    fn find_containers(&mut self, mut pending: Vec<Class>) {
        let classes = &self.flow.classes;
        let mut edges = Vec::new();
        for (whole, part, class) in classes.all_parts() {
            match part {
                Part::Field(..) => edges.push((whole, class)),
                Part::Element => self.shared.push_back((class, Sharing::Stored)),
                Part::Argument(_) | Part::Result(_) => {}
            }
        }
        for &id in &self.flow.graph.order {
            for statement in self.program.functions[id]
                .statements()
                .filter(|each| matches!(each.op, Op::Closure(..)))
            {
                let held = statement.args.iter().filter_map(|&arg| classes.of_atom(id, arg));
                edges.extend(held.map(|class| (classes.of_var(id, statement.results[0]), class)));
            }
        }
        let mut containers: FxHashMap<Class, Vec<Class>> = FxHashMap::default();
        for (whole, class) in edges {
            self.implies.entry(whole).or_default().push(class);
            containers.entry(class).or_default().push(whole);
        }
        while let Some(class) = pending.pop() {
            if self.relevant.insert(class) {
                pending.extend(containers.remove(&class).into_iter().flatten());
            }
        }
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let mut on_entry: IdVec<BlockId, Live> =
            IdVec::filled(Live::default(), function.blocks.len());
        for (label, block) in function.blocks.iter().rev() {
            let mut live: Live =
                block.exit.successors().flat_map(|next| &on_entry[next]).copied().collect();
            match &block.exit {
                Exit::TailCall(callee, args) => {
                    self.operation(id, Op::Call(*callee), args, &mut live)
                }
                // A switch reads only a tag.
                Exit::Switch(..) => {}
                exit => exit.args().iter().for_each(|&arg| self.use_of(id, arg, None, &mut live)),
            }
            for statement in block.statements.iter().rev() {
                live.retain(|(var, _)| !statement.results.contains(var));
                self.operation(id, statement.op, &statement.args, &mut live);
            }
            live.retain(|(var, _)| !block.params.contains(var));
            on_entry[label] = live;
        }
        let is_relevant = |var: Var| self.class_of(id, var, None).is_some();
        let copied = moves::copied_from_instances(self.program, function, is_relevant);
        let copied: Vec<Class> =
            copied.into_iter().filter_map(|var| self.class_of(id, var, None)).collect();
        self.share(copied, Sharing::Stored);
    }

    /// `live` is what lies ahead after the operation, and then before it.
    fn operation(&mut self, id: FunctionId, op: Op, args: &[Atom], live: &mut Live) {
        let classes_of = |args: &[Atom]| {
            args.iter().filter_map(|&arg| self.flow.classes.of_atom(id, arg)).collect::<Vec<_>>()
        };
        match op {
            Op::Field(shape, index) => {
                return self.use_of(id, args[0], Some(Part::Field(shape, index)), live);
            }
            Op::SetGlobal(_) => self.share(classes_of(args), Sharing::Stored),
            Op::Call(callee) => {
                let mut in_frame: Vec<Class> =
                    live.iter().filter_map(|&(var, part)| self.class_of(id, var, part)).collect();
                if let Callee::Handle(handler) = callee {
                    let handler = &self.program.handlers[handler];
                    let environment = classes_of(&args[..handler.environment.len()]);
                    // Just one of a shallow handler's clauses runs, and only once.
                    if handler.shallow {
                        in_frame.extend(environment);
                    } else {
                        self.share(environment, Sharing::InEnvironment);
                    }
                    // The state is cloned with the handler, whatever it has become by then.
                    let state = &self.program.functions[handler.value].params()
                        [handler.environment.len()..handler.own_count()];
                    in_frame.extend(
                        state.iter().filter_map(|&var| {
                            self.flow.classes.of_atom(handler.value, var.into())
                        }),
                    );
                }
                self.may_be_captured(self.flow.effects_of_call(id, callee, args), &in_frame);
            }
            _ => {}
        }
        args.iter().for_each(|&arg| self.use_of(id, arg, None, live));
    }

    fn may_be_captured(&mut self, effects: &OperationSet, classes: &[Class]) {
        if !classes.is_empty() {
            effects
                .ones()
                .for_each(|operation| self.in_frames.entry(operation).or_default().extend(classes));
        }
    }

    fn class_of(&self, id: FunctionId, var: Var, part: Option<Part>) -> Option<Class> {
        let whole = self.flow.classes.of_atom(id, var.into())?;
        part.map_or(Some(whole), |part| self.flow.classes.part(whole, part))
            .filter(|class| self.relevant.contains(class))
    }

    fn use_of(&mut self, id: FunctionId, atom: Atom, part: Option<Part>, live: &mut Live) {
        let Some(var) = atom.var().filter(|&var| self.class_of(id, var, part).is_some()) else {
            return;
        };
        let overlapping = live.iter().filter(|(other, later)| {
            *other == var && (part.is_none() || later.is_none() || *later == part)
        });
        let twice: Vec<Class> =
            overlapping.filter_map(|&(_, later)| self.class_of(id, var, part.or(later))).collect();
        self.share(twice, Sharing::UsedTwice);
        live.insert((var, part));
    }
}
