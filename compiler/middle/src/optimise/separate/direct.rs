//! Keeps a direct copy beside code that suspends, for the callers under which it cannot.
//!
//! A function that chooses under a search is in CPS, and would take with it every other caller, and
//! their callers. Those get a copy, from which no capturing clause can be reached. If they call closures
//! that suspend elsewhere, each closure of that class becomes a pair: one for either kind of caller.

use rustc_hash::{FxHashMap, FxHashSet};

use super::renamed;
use crate::control::captures::{Captures, ClauseId};
use crate::core::flow::{Class, Flow, Source};
use crate::core::{
    Atom, Builder, Callee, Definition, Exit, FunctionId, Op, Program, Shape, ShapeId, Statement,
    Type, TypeId, Variety, isolate,
};

/// Which of the two forms of a source is meant. It is also the field of a pair.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    General,
    Direct,
}

pub fn direct_copies(program: &mut Program) -> bool {
    let flow = program.flow();
    let captures = Captures::of(program, &flow);
    let mut pass = Pass::new(program, &flow, &captures);
    pass.find_copies(program);
    if pass.copied.is_empty() && pass.paired.is_empty() {
        return false;
    }
    let types = isolate(program, &flow, pass.paired.iter().copied());
    let pair = |class: &Class| Some((*class, make_pair(program, *types.get(class)?)));
    let pairs: Pairs = pass.paired.iter().filter_map(pair).collect();
    let copy = |&id: &FunctionId| (id, program.functions.push(program.functions[id].clone()));
    let copies: FxHashMap<_, _> =
        flow.graph.order.iter().filter(|id| pass.copied.contains(id)).map(copy).collect();
    for &id in &flow.graph.order {
        if let Some(&copy) = copies.get(&id) {
            pass.rewrite(program, (id, Form::Direct), copy, &copies, &pairs);
        }
        pass.rewrite(program, (id, Form::General), id, &copies, &pairs);
    }
    true
}

type Pairs = FxHashMap<Class, ShapeId>;

/// Makes a type of closures a type of pairs of them.
fn make_pair(program: &mut Program, ty: TypeId) -> ShapeId {
    let single = std::mem::replace(
        &mut program.types[ty],
        Definition::Data("both".into(), Variety::PRODUCT),
    );
    let single = Type::Defined(program.types.fresh(single));
    program.shapes.push(Shape::new(ty, "both", 0, vec![single; 2]))
}

struct Pass<'a> {
    flow: &'a Flow,
    captures: &'a Captures<'a>,
    /// What must be in CPS for every caller, since it may run a continuation or a default that is.
    pinned: FxHashSet<Source>,
    copied: FxHashSet<FunctionId>,
    paired: FxHashSet<Class>,
}

impl<'a> Pass<'a> {
    fn new(program: &Program, flow: &'a Flow, captures: &'a Captures<'a>) -> Self {
        let defaults = flow.effects.sources().filter_map(|source| match source {
            Source::Perform(id) => Some(program.operations[id].default.into()),
            _ => None,
        });
        let continuation = |&(id, index): &ClauseId| {
            Source::Closures(
                flow.classes.of_continuation(program, &program.handlers[id].clauses[index]),
            )
        };
        let fixed = captures.obstacles.keys().map(continuation).chain(defaults);
        let mut pinned = flow
            .effects
            .with_includers(fixed.filter(|&source| captures.suspending.touches(source)));
        // These are never made, so they hold up nothing else.
        pinned.extend(captures.in_place.keys().map(continuation));
        Self { flow, captures, pinned, copied: FxHashSet::default(), paired: FxHashSet::default() }
    }

    /// The form in which `callee` should run, under `caller` in the given form.
    fn form(&self, (caller, form): (Source, Form), callee: Source) -> Form {
        let suspending = &self.captures.suspending;
        let suspends_here = form == Form::General
            && self
                .flow
                .effects
                .of_source(callee)
                .iter()
                .any(|each| suspending.contains(caller, each));
        let has_two = suspending.touches(callee) && !self.pinned.contains(&callee);
        if has_two && !suspends_here { Form::Direct } else { Form::General }
    }

    /// The form of a function that a `handle` runs.
    fn form_in_handler(
        &self,
        handle: Source,
        form: Form,
        id: FunctionId,
        is_body: bool,
        program: &Program,
    ) -> Form {
        let Source::Handle(handler) = handle else { unreachable!("it is a `handle`") };
        let mut clauses = 0..program.handlers[handler].clauses.len();
        let captures = clauses.any(|index| !self.captures.in_place.contains_key(&(handler, index)));
        if is_body && captures { Form::General } else { self.form((handle, form), id.into()) }
    }

    fn find_copies(&mut self, program: &Program) {
        let flow = self.flow;
        let mut members: FxHashMap<Class, Vec<FunctionId>> = FxHashMap::default();
        flow.closures(program)
            .for_each(|(class, code, _)| members.entry(class).or_default().push(code));
        let mut pending: Vec<(Source, Form)> =
            flow.effects.sources().map(|source| (source, Form::General)).collect();
        let mut seen = FxHashSet::default();
        while let Some(caller @ (source, form)) = pending.pop() {
            let mut run = |callee: Source, form: Form| {
                pending.extend(
                    (form == Form::Direct && seen.insert(callee)).then_some((callee, form)),
                );
            };
            match source {
                Source::Function(id) => {
                    for link in &program.functions.summary(id).links {
                        let Op::Call(callee) = link.op else { continue };
                        let callee = Source::of_call(&flow.classes, id, callee, link.first());
                        callee
                            .into_iter()
                            .for_each(|callee| run(callee, self.form(caller, callee)));
                    }
                    self.copied.extend((form == Form::Direct).then_some(id));
                }
                Source::Closures(class) => {
                    for &code in members.get(&class).into_iter().flatten() {
                        run(code.into(), self.form(caller, code.into()));
                    }
                    self.paired.extend((form == Form::Direct).then_some(class));
                }
                Source::Handle(id) => {
                    let handler = &program.handlers[id];
                    for (code, is_body) in handler
                        .own_functions()
                        .map(|code| (code, false))
                        .chain([(handler.body, true)])
                    {
                        run(
                            code.into(),
                            self.form_in_handler(source, form, code, is_body, program),
                        );
                    }
                }
                Source::Perform(_) => {}
            }
        }
    }

    /// Makes `target`, which has the code of function `id`, into its given form.
    fn rewrite(
        &self,
        program: &mut Program,
        (id, form): (FunctionId, Form),
        target: FunctionId,
        copies: &FxHashMap<FunctionId, FunctionId>,
        pairs: &Pairs,
    ) {
        let in_form =
            |id: FunctionId, form: Form| if form == Form::Direct { copies[&id] } else { id };
        let caller = (id.into(), form);
        let call = |program: &mut Program, out: &mut Builder, callee: Callee, args: &mut [Atom]| {
            let Some(source) = self.flow.source_of_call(id, callee, args) else { return callee };
            let form = self.form(caller, source);
            if let Source::Closures(class) = source
                && let Some(&pair) = pairs.get(&class)
            {
                args[0] = out.field(program, pair, form as usize, args[0]);
            }
            let op = renamed(program, Op::Call(callee), |program, code, is_body| match source {
                Source::Handle(_) => {
                    in_form(code, self.form_in_handler(source, form, code, is_body, program))
                }
                _ => in_form(code, form),
            });
            let Op::Call(callee) = op else { unreachable!("a call stays a call") };
            callee
        };
        let mut out = Builder::reopen(program.functions[target].clone());
        for block in out.function.blocks.ids() {
            out.enter(block);
            for mut statement in std::mem::take(&mut out.function.blocks[block].statements) {
                match statement.op {
                    Op::Call(callee) => {
                        statement.op =
                            Op::Call(call(program, &mut out, callee, &mut statement.args))
                    }
                    Op::Closure(code, _) => {
                        let class = self.flow.classes.of_var(id, statement.results[0]);
                        let of_form = |form| {
                            Op::closure(in_form(
                                code,
                                self.form((Source::Closures(class), form), code.into()),
                            ))
                        };
                        if let Some(&pair) = pairs.get(&class) {
                            let single = program.shapes[pair].fields[0];
                            let both = [Form::General, Form::Direct].map(|form| {
                                out.value(of_form(form), statement.args.clone(), single)
                            });
                            statement = Statement {
                                op: Op::Construct(pair),
                                args: both.into(),
                                ..statement
                            };
                        } else {
                            statement.op = of_form(Form::General);
                        }
                    }
                    _ => {}
                }
                out.push(statement);
            }
            if let Exit::TailCall(callee, mut args) = out.function.blocks[block].exit.clone() {
                let callee = call(program, &mut out, callee, &mut args);
                out.exit(Exit::TailCall(callee, args));
            }
        }
        program.functions[target] = out.function;
    }
}
