//! Turns an operation that is not resumed into a result, which each caller tests.
//!
//! ```text
//! fn digit(c):                        fn digit(c):
//!   … perform Reject c        ⟹         … return _, Reject(c)
//!   … return n                          … return n, 0
//! ```
//!
//! Whatever can let such an *exception* out gets this *status* as one more result, and the value
//! clause of each handler picks the clause to run. No code is copied, so it works through unknown
//! closures and through recursive handlers. With the handler gone, those around it can be specialised.
//! A caller that is under no such handler performs the operation after all.

use rustc_hash::FxHashMap;

use super::raising::Raising;
use crate::core::flow::{Flow, OperationSet, Source};
use crate::core::{
    Atom, Builder, Callee, Case, Clause, Exit, Function, FunctionId, Handler, HandlerId, Op,
    OperationId, Program, Shape, ShapeId, Specialisation, Statement, Type, Variety, isolate, types,
};

/// The status of a call that has not raised.
const RETURNED: Atom = Atom::Int(0);

pub fn return_exceptions(program: &mut Program) -> bool {
    let flow = program.flow();
    let raising = Raising::of(program, &flow);
    if raising.is_empty() {
        return false;
    }
    let exceptions: OperationSet =
        flow.effects.sources().flat_map(|source| raising.raised(source).iter()).collect();
    let owner = program.types.data("status", Variety::MIXED);
    let raising_closures = flow.effects.sources().filter_map(|source| match source {
        Source::Closures(class) if !raising.raised(source).is_empty() => Some(class),
        _ => None,
    });
    let raising_closures = Vec::from_iter(raising_closures);
    let types = isolate(program, &flow, raising_closures.iter().copied());
    for &ty in raising_closures.iter().filter_map(|class| types.get(class)) {
        program.types.signature_mut(ty).results.push(Type::Defined(owner));
    }
    // A status holds the arguments of its `perform`.
    let status = |(id, tag): (OperationId, u32)| {
        let operation = &program.operations[id];
        let fields = [&operation.params[..], &[Type::POSITION]].concat();
        (id, program.shapes.push(Shape::new(owner, operation.name.clone(), tag, fields)))
    };
    let statuses = exceptions.iter().zip(0..).map(status).collect();
    let mut pass =
        Pass { program, flow: &flow, raising: &raising, status: Type::Defined(owner), statuses };
    // Both read the old signatures, so the functions are replaced last.
    let functions: Vec<_> =
        flow.graph.order.iter().filter_map(|&id| Some((id, pass.function(id)?))).collect();
    flow.graph.handlers.iter().for_each(|&id| pass.handler(id));
    functions.into_iter().for_each(|(id, function)| program.functions[id] = function);
    true
}

struct Pass<'a> {
    program: &'a mut Program,
    flow: &'a Flow,
    raising: &'a Raising<'a>,
    status: Type,
    statuses: FxHashMap<OperationId, ShapeId>,
}

/// How a function, or a class of closures, ends.
#[derive(Clone, Copy)]
struct Ending<'a> {
    /// Without the status, which there is if anything is raised.
    results: &'a [Type],
    raised: &'a OperationSet,
}

impl Ending<'_> {
    fn all_results(self, status: Type) -> Vec<Type> {
        self.results.iter().copied().chain((!self.raised.is_empty()).then_some(status)).collect()
    }

    fn returning(self, mut values: Vec<Atom>) -> Exit {
        values.extend((!self.raised.is_empty()).then_some(RETURNED));
        Exit::Return(values)
    }

    fn raising(self, status: Atom) -> Exit {
        Exit::Return([Type::fillers(self.results), vec![status]].concat())
    }

    /// Whether it can end in a tail call of something that raises these.
    fn agrees_with(self, raised: &OperationSet) -> bool {
        raised.is_subset(self.raised) && raised.is_empty() == self.raised.is_empty()
    }
}

impl<'a> Pass<'a> {
    /// `None` if it stays as it is.
    fn function(&mut self, id: FunctionId) -> Option<Function> {
        let (flow, raising) = (self.flow, self.raising);
        let own = raising.raised(id.into());
        let mut links = self.program.functions.summary(id).links.iter();
        let meets_status = links.any(|link| match (link.op, link.result) {
            (Op::Call(callee), _) => Source::of_call(&flow.classes, id, callee, link.first())
                .is_some_and(|source| !raising.raised(source).is_empty()),
            (Op::Closure(code, _), Some(closure)) => {
                [code.into(), Source::Closures(flow.classes.of_var(id, closure))]
                    .iter()
                    .any(|&source| !raising.raised(source).is_empty())
            }
            _ => false,
        });
        if own.is_empty() && !meets_status {
            return None;
        }
        let mut function = self.program.functions[id].clone();
        for statement in function.statements_mut() {
            if let Op::Closure(code, _) = &mut statement.op {
                let class = flow.classes.of_var(id, statement.results[0]);
                *code = self.adapted(*code, raising.raised(Source::Closures(class)));
            }
        }
        Some(self.with_status(id, &function, Ending { results: &function.results, raised: own }))
    }

    fn with_status(&self, id: FunctionId, function: &Function, ending: Ending) -> Function {
        let raised_by = |callee: Callee, args: &[Atom]| {
            let source = self.flow.source_of_call(id, callee, args);
            source.map_or(OperationSet::EMPTY, |source| self.raising.raised(source))
        };
        // Any other becomes a plain call. It cannot come back here, since then the two would agree.
        let stays_tail = |exit: &Exit| matches!(exit, Exit::TailCall(callee, args) if ending.agrees_with(raised_by(*callee, args)));
        let normal = function.rewrite_results(
            |exit| stays_tail(exit).then(|| exit.clone()),
            |_, values| ending.returning(values),
        );
        // The analysis knows only the old variables, so it is asked before any is replaced.
        let raised = normal.statements().map(|statement| match statement.op {
            Op::Call(callee) => raised_by(callee, &statement.args),
            _ => OperationSet::EMPTY,
        });
        let mut raised = raised.collect::<Vec<_>>().into_iter();
        let replace = |out: &mut Builder, statement: &Statement| {
            let (raised, results) = (raised.next()?, types(&statement.results));
            match statement.op {
                Op::Call(Callee::Perform(operation))
                    if self.raising.admits(id.into(), operation) =>
                {
                    self.raise(out, id, operation, statement.args.clone(), ending);
                    Some(Type::fillers(&results))
                }
                Op::Call(callee) if !raised.is_empty() => Some(self.call(
                    out,
                    callee,
                    statement.args.clone(),
                    Ending { results: &results, raised },
                    ending,
                )),
                _ => None,
            }
        };
        Function {
            results: ending.all_results(self.status),
            ..normal.rewrite(replace, |_, exit| exit)
        }
    }

    /// What follows is never reached.
    fn raise(
        &self,
        out: &mut Builder,
        id: FunctionId,
        operation: OperationId,
        mut args: Vec<Atom>,
        ending: Ending,
    ) {
        if !self.raising.unhandled.contains(id.into(), operation) {
            // Only a default reads the position.
            args.splice(args.len() - 1.., [Type::POSITION.filler()]);
        }
        let status = out.construct(self.statuses[&operation], args);
        out.exit(ending.raising(status));
        let dead = out.block(&[]);
        out.enter(dead);
    }

    /// Leaves the caller if the call raises, and otherwise gives its results.
    fn call(
        &self,
        out: &mut Builder,
        callee: Callee,
        args: Vec<Atom>,
        ending: Ending,
        caller: Ending,
    ) -> Vec<Atom> {
        let mut values = out.call(callee, args, &ending.all_results(self.status));
        if let Some(status) = values.pop_if(|_| !ending.raised.is_empty()) {
            self.test(out, status, ending.raised, caller, &[], |_, _| Exit::Unreachable);
        }
        values
    }

    /// Goes on if the status is that of a return. Each of those `raised` goes to `catch` if it is
    /// `caught`; and is otherwise passed on, or performed if the caller has no such status.
    fn test(
        &self,
        out: &mut Builder,
        status: Atom,
        raised: &OperationSet,
        caller: Ending,
        caught: &[&Clause],
        catch: impl Fn(&Clause, &[Atom]) -> Exit,
    ) {
        let (returned, abrupt) = out.branch_on_zero(status);
        out.enter(abrupt);
        let clause_for = |operation| caught.iter().find(|clause| clause.operation == operation);
        let stopped: Vec<_> = raised
            .iter()
            .filter(|&each| clause_for(each).is_some() || !caller.raised.contains(each))
            .collect();
        let cases: Vec<Case> =
            stopped.iter().map(|each| Case::Shape(self.statuses[each])).collect();
        let (targets, others) = out.switch(status, &cases, stopped.len() < raised.len());
        for (operation, target) in stopped.into_iter().zip(targets) {
            let status = out.enter(target)[0];
            let args = out.fields(self.program, self.statuses[&operation], status);
            match clause_for(operation) {
                Some(clause) => out.exit(catch(clause, &args[..args.len() - 1])),
                None => {
                    _ = out.call(
                        Callee::Perform(operation),
                        args,
                        &[self.program.operations[operation].result],
                    )
                }
            }
        }
        if let Some(others) = others {
            out.enter(others);
            out.exit(caller.raising(status));
        }
        out.enter(returned);
    }

    /// The function, made to raise no more than is `wanted`, and to have a status if anything is.
    fn adapted(&mut self, id: FunctionId, wanted: &OperationSet) -> FunctionId {
        let function = &self.program.functions[id];
        let ending = Ending { results: &function.results, raised: self.raising.raised(id.into()) };
        let adapter = self.adapter(function, &types(function.params()), id.into(), ending, wanted);
        adapter.map_or(id, |adapter| self.program.functions.push(adapter))
    }

    /// `None` if there is no need of one.
    fn adapter(
        &self,
        namesake: &Function,
        params: &[Type],
        callee: Callee,
        ending: Ending,
        wanted: &OperationSet,
    ) -> Option<Function> {
        let own = Some(Ending { raised: wanted, ..ending })
            .filter(|own| !own.agrees_with(ending.raised))?;
        let (mut out, args) = Builder::like(namesake, params, &own.all_results(self.status));
        let values = self.call(&mut out, callee, args, ending, own);
        Some(out.finish_with(own.returning(values)))
    }

    /// The clauses all stay, for any `perform` that has.
    fn handler(&mut self, id: HandlerId) {
        let (old, raised) =
            (self.program.handlers[id].clone(), self.raising.raised(Source::Handle(id)));
        let mut new = old.clone();
        new.value = self.adapted(old.value, raised);
        new.clauses.iter_mut().for_each(|clause| clause.code = self.clause(&old, clause, raised));
        if !self.raising.raised(old.body.into()).is_empty() {
            let dispatch = self.dispatch(&new, old.value, raised);
            new.value = self.program.functions.push(dispatch);
        }
        self.program.handlers[id] = new;
    }

    /// A continuation needs an adapter too, if it is kept with closures that end in another way.
    fn clause(&mut self, handler: &Handler, clause: &Clause, raised: &OperationSet) -> FunctionId {
        let code = self.adapted(clause.code, raised);
        let original = &self.program.functions[clause.code];
        if original.last_param().ty == Type::UNIT {
            return code;
        }
        let class = Source::Closures(self.flow.classes.of_continuation(self.program, clause));
        let resumed = match handler.shallow {
            true => Ending {
                results: &self.program.functions[handler.body].results,
                raised: self.raising.raised(handler.body.into()),
            },
            false => Ending { results: &self.program.functions[handler.value].results, raised },
        };
        let given =
            [&[self.program.operations[clause.operation].result], &handler.state[..]].concat();
        let continuation = self.program.types.closure(&given, &resumed.all_results(self.status));
        let params = [&[continuation], &given[..]].concat();
        let adapter =
            self.adapter(original, &params, Callee::CLOSURE, resumed, self.raising.raised(class));
        let Some(resume) = adapter else { return code };
        let results = Ending { results: &original.results, raised }.all_results(self.status);
        let mut params = types(original.params());
        let adapted =
            std::mem::replace(params.last_mut().expect("there is a continuation"), continuation);
        let (mut out, mut args) = Builder::like(original, &params, &results);
        let held = args.split_off(args.len() - 1);
        args.push(match original.uses_last_param() {
            true => out.value(Op::closure(self.program.functions.push(resume)), held, adapted),
            false => adapted.filler(),
        });
        self.program.functions.push(out.finish_with(Exit::TailCall(code.into(), args)))
    }

    /// The value clause of a handler whose body has a status. Its functions have been adapted.
    fn dispatch(
        &mut self,
        handler: &Handler,
        old_value: FunctionId,
        raised: &OperationSet,
    ) -> Function {
        let from_body = self.raising.raised(handler.body.into());
        let caught: Vec<&Clause> =
            handler.clauses.iter().filter(|clause| from_body.contains(clause.operation)).collect();
        let decisions =
            caught.iter().map(|clause| (clause.origins.clone(), Specialisation::Direct));
        self.program.decisions.specialised.extend(decisions);
        let old = &self.program.functions[old_value];
        let ending = Ending { results: &old.results, raised };
        let params = [types(old.params()), vec![self.status]].concat();
        let (mut out, mut args) = Builder::like(old, &params, &ending.all_results(self.status));
        let status = args.pop().expect("the status is last");
        self.test(&mut out, status, from_body, ending, &caught, |clause, params| {
            let unused = self.program.functions[clause.code].last_param().ty.filler();
            Exit::TailCall(
                clause.code.into(),
                [&args[..handler.own_count()], params, &[unused]].concat(),
            )
        });
        out.finish_with(Exit::TailCall(handler.value.into(), args))
    }
}
