//! Finds the continuations that may be resumed more than once. All others are resumed in place.
//!
//! A class of values is *shared* if one of them may be used twice. That is so when
//!
//! - a variable is used twice on one path, where a field is used only by using what is read from it;
//! - it is kept in an array, a top-level variable or a deep handler's environment;
//! - it is read from a cell and used, while the cell may be read again (see `moves`);
//! - it is a field of something shared, or is held by a shared closure; or
//! - it is live in a frame that a shared continuation captures, since that frame is cloned.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use effc_base::index::{Id, IdVec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::moves;
use crate::adjacency::Adjacency;
use crate::core::flow::{Class, Flow, Part, Reached, Source};
use crate::core::summary::Link;
use crate::core::{Atom, BlockId, Callee, Exit, FunctionId, Op, Program, Sharing, Var};

pub struct Usage<'a> {
    /// Each shared class, with the nearest cause.
    pub shared: FxHashMap<Class, Sharing>,
    /// The outlets whose frames may be cloned, so that a call there may return twice.
    pub cloned: Reached<'a>,
}

impl<'a> Usage<'a> {
    pub fn of(program: &Program, flow: &'a Flow) -> Self {
        let (mut held, mut stored) = (flow.held(program), VecDeque::new());
        for (whole, part, class) in flow.classes.all_parts() {
            match part {
                Part::Field(..) => held.push((whole, class)),
                Part::Element => stored.push_back((class, Sharing::Stored)),
                Part::State(..) | Part::Argument(_) | Part::Result(_) => {}
            }
        }
        let relevant = flow.leading_to(flow.continuations(program), &held);
        let mut survey = Survey { program, flow, relevant, shared: stored, in_frames: Vec::new() };
        flow.graph.order.iter().for_each(|&id| survey.function(id));
        survey.conclude(&held)
    }
}

struct Survey<'p, 'a> {
    program: &'p Program,
    flow: &'a Flow,
    /// Whether a continuation can be reached from each class. No other needs tracking.
    relevant: Vec<bool>,
    /// Classes found to be shared, whose consequences have yet to be drawn.
    shared: VecDeque<(Class, Sharing)>,
    /// The classes that are live in a function across a call that may perform an operation.
    in_frames: Vec<(FunctionId, Source, Vec<Class>)>,
}

/// The uses that lie ahead: of a variable as a whole, or of one of its fields.
type Live = FxHashSet<(Var, Option<Part>)>;

impl<'a> Survey<'_, 'a> {
    fn share(&mut self, classes: impl IntoIterator<Item = Class>, cause: Sharing) {
        self.shared.extend(classes.into_iter().map(|class| (class, cause)));
    }

    /// `held` pairs each class with those that are shared if it is.
    fn conclude(mut self, held: &[(Class, Class)]) -> Usage<'a> {
        let (program, flow) = (self.program, self.flow);
        let held = Adjacency::new(
            flow.classes.count(),
            held.iter().map(|&(whole, part)| (whole.index(), part)),
        );
        let mut usage = Usage { shared: FxHashMap::default(), cloned: Reached::new(flow) };
        while !self.shared.is_empty() {
            while let Some((class, cause)) = self.shared.pop_front() {
                if self.relevant[class.index()]
                    && let Entry::Vacant(entry) = usage.shared.entry(class)
                {
                    entry.insert(cause);
                    self.share(held.of(class.index()).iter().copied(), cause);
                }
            }
            let repeated = flow.clauses(program).filter(|(_, clause)| {
                usage.shared.contains_key(&flow.classes.of_continuation(program, clause))
            });
            let bodies = repeated.map(|(handler, clause)| (handler.body.into(), clause.operation));
            usage.cloned.add(program, bodies);
            self.in_frames.retain(|(id, callee, live)| {
                let cause = usage.cloned.through((*id).into(), *callee).next().map(Sharing::Cloned);
                self.shared.extend(live.iter().filter_map(|&class| Some((class, cause?))));
                cause.is_none()
            });
        }
        usage
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let mut classes =
            self.flow.classes.of_function(id, function).take(function.var_count as usize);
        let handles = |link: &Link| matches!(link.op, Op::Call(Callee::Handle(_)));
        if !classes.any(|class| self.relevant[class.index()])
            && !self.program.functions.summary(id).links.iter().any(handles)
        {
            return;
        }
        let function = &function.without_aliases();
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
                let ahead = live.len();
                live.retain(|(var, _)| !statement.results.contains(var));
                if live.len() < ahead || !matches!(statement.op, Op::Field(..)) {
                    self.operation(id, statement.op, &statement.args, &mut live);
                }
            }
            live.retain(|(var, _)| !block.params.contains(var));
            on_entry[label] = live;
        }
        let is_relevant = |var: Var| self.class_of(id, var, None).is_some();
        let copied = moves::copied_from_instances(self.program, function, &is_relevant);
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
                in_frame.retain(|class| self.relevant[class.index()]);
                let source = self.flow.source_of_call(id, callee, args);
                let source = source.filter(|_| !in_frame.is_empty());
                self.in_frames.extend(source.map(|source| (id, source, in_frame)));
            }
            _ => {}
        }
        args.iter().for_each(|&arg| self.use_of(id, arg, None, live));
    }

    fn class_of(&self, id: FunctionId, var: Var, part: Option<Part>) -> Option<Class> {
        let whole = self.flow.classes.of_atom(id, var.into())?;
        part.map_or(Some(whole), |part| self.flow.classes.part(whole, part))
            .filter(|class| self.relevant[class.index()])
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
