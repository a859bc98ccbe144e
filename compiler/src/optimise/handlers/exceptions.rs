//! Turns an operation that no clause resumes into a result, which each caller tests.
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

use rustc_hash::FxHashMap;

use crate::core::flow::{Flow, OperationSet};
use crate::core::{
    Atom, Builder, Callee, Case, Clause, Exit, Function, FunctionId, Handler, HandlerId, Op,
    OperationId, Program, Repr, Shape, ShapeId, Specialisation, Statement, reprs,
};
use crate::index::Id;

/// The status of a call that has not raised.
const RETURNED: Atom = Atom::Int(0);

pub fn return_exceptions(program: &mut Program) -> bool {
    let flow = Flow::of(program);
    let exceptions = exceptions(program, &flow);
    if exceptions.is_clear() {
        return false;
    }
    let status = |(index, tag): (usize, u32)| {
        let id = OperationId::from_index(index);
        let operation = &program.operations[id];
        let shape = Shape::variant(operation.name.clone(), tag, operation.params.clone());
        (id, program.shapes.push(shape))
    };
    let statuses = exceptions.ones().zip(0..).map(status).collect();
    let mut pass = Pass { program, flow: &flow, exceptions, statuses };
    // Both read the old signatures, so the functions are replaced last.
    let functions: Vec<Function> = flow.graph.order.iter().map(|&id| pass.function(id)).collect();
    flow.graph.handlers.iter().for_each(|&id| pass.handler(id));
    for (&id, function) in flow.graph.order.iter().zip(functions) {
        program.functions[id] = function;
    }
    true
}

/// The operations that are always handled and never resumed, and whose handlers are worth removing.
fn exceptions(program: &Program, flow: &Flow) -> OperationSet {
    let handlers = || flow.graph.handlers.iter().map(|&id| (id, &program.handlers[id]));
    let clauses = || handlers().flat_map(|(_, handler)| &handler.clauses);
    let handled: OperationSet = clauses().map(|clause| clause.operation.index()).collect();
    // Unwinding the native stack is quicker over many frames, so a handler that stands alone keeps that.
    let is_nested = |(id, _): &(HandlerId, &Handler)| {
        !flow.effects.of_handle(*id).is_disjoint(&handled)
            || flow.graph.is_recursive(program.handlers[*id].body)
    };
    let nested = handlers().filter(is_nested).flat_map(|(_, handler)| &handler.clauses);
    let mut exceptions: OperationSet = nested.map(|clause| clause.operation.index()).collect();
    exceptions.grow(program.operations.len());
    for clause in clauses() {
        if clause.instances.is_some() || program.functions[clause.code].uses_last_param() {
            exceptions.remove(clause.operation.index());
        }
    }
    let defaults = program.operations.values().map(|operation| operation.default);
    for outside in defaults.chain([program.entry()]) {
        exceptions.difference_with(flow.effects.of_function(outside));
    }
    exceptions
}

struct Pass<'a> {
    program: &'a mut Program,
    flow: &'a Flow,
    exceptions: OperationSet,
    statuses: FxHashMap<OperationId, ShapeId>,
}

impl Pass<'_> {
    fn any_in(&self, effects: &OperationSet) -> bool {
        !effects.is_disjoint(&self.exceptions)
    }

    fn raises(&self, id: FunctionId) -> bool {
        self.any_in(self.flow.effects.of_function(id))
    }

    fn function(&mut self, id: FunctionId) -> Function {
        let mut function = self.program.functions[id].clone();
        for statement in function.blocks.values_mut().flat_map(|block| &mut block.statements) {
            if let Op::Closure(code, _) = &mut statement.op {
                let class = self.flow.classes.of_var(id, statement.results[0]);
                *code = self.adapted(*code, self.any_in(self.flow.effects.of_closures(class)));
            }
        }
        if self.raises(id) { self.with_status(id, &function) } else { function }
    }

    fn with_status(&self, id: FunctionId, function: &Function) -> Function {
        let raises = |callee: Callee, args: &[Atom]| {
            self.any_in(self.flow.effects_of_call(id, callee, args))
        };
        // A tail call to what cannot raise becomes a plain call. It cannot come back here, since
        // then it could raise.
        let stays_tail = |exit: &Exit| matches!(exit, Exit::TailCall(callee, args) if !matches!(callee, Callee::Perform(_)) && raises(*callee, args));
        let normal = function.rewrite_results(
            |exit| stays_tail(exit).then(|| exit.clone()),
            |_, values| Exit::Return([&values[..], &[RETURNED]].concat()),
        );
        let raising = normal.statements().map(|statement| match statement.op {
            Op::Call(callee) => raises(callee, &statement.args),
            _ => false,
        });
        let mut raising = raising.collect::<Vec<_>>().into_iter();
        let mut function = normal.rewrite(
            |out, statement| raising.next()?.then(|| self.raising_call(out, statement)),
            |_, exit| exit,
        );
        function.results.push(Repr::Ref);
        function
    }

    /// Leaves the function if the call raises, and otherwise gives its results.
    fn raising_call(&self, out: &mut Builder, statement: &Statement) -> Vec<Atom> {
        let (results, own_results) = (reprs(&statement.results), out.function.results.clone());
        let (values, status, next) = if let Op::Call(Callee::Perform(operation)) = statement.op {
            let params = statement.args[..statement.args.len() - 1].to_vec();
            let status = out.value(Op::Construct(self.statuses[&operation]), params, Repr::Ref);
            (Repr::fillers(&results), status, out.block(&[]))
        } else {
            let mut values = out.emit(statement.op, statement.args.clone(), &and_status(&results));
            let status = values.pop().expect("the status is last");
            let (returned, raised) = out.branch_on_zero(status);
            out.enter(raised);
            (values, status, returned)
        };
        out.exit(propagate(&own_results, status));
        out.enter(next);
        values
    }

    /// The function, made to give a status if one is `wanted` and it has none of its own.
    fn adapted(&mut self, id: FunctionId, wanted: bool) -> FunctionId {
        if !wanted || self.raises(id) {
            return id;
        }
        let function = &self.program.functions[id];
        let adapter = adapter(function, &reprs(function.params()), &function.results, id.into());
        self.program.functions.push(adapter)
    }

    fn handler(&mut self, id: HandlerId) {
        let (old, raises) =
            (self.program.handlers[id].clone(), self.any_in(self.flow.effects.of_handle(id)));
        let (mut catching, mut clauses): (Vec<Clause>, Vec<Clause>) = (old.clauses.iter().cloned())
            .partition(|clause| self.exceptions.contains(clause.operation.index()));
        for clause in &mut catching {
            clause.code = self.adapted(clause.code, raises);
            self.program
                .decisions
                .specialised
                .push((clause.origins.clone(), Specialisation::Direct));
        }
        clauses
            .iter_mut()
            .for_each(|clause| clause.code = self.resuming_clause(&old, clause, raises));
        let mut value = self.adapted(old.value, raises);
        if self.raises(old.body) {
            let dispatch = self.dispatch(&old, value, &catching, raises);
            value = self.program.functions.push(dispatch);
        }
        self.program.handlers[id] = Handler { value, clauses, ..old };
    }

    /// A continuation that cannot raise needs a status too, if it is kept with closures that can.
    fn resuming_clause(&mut self, handler: &Handler, clause: &Clause, raises: bool) -> FunctionId {
        let code = self.adapted(clause.code, raises);
        let class = self.flow.classes.of_continuation(self.program, clause);
        let (resumed, has_status) = match handler.shallow {
            true => (handler.body, self.raises(handler.body)),
            false => (handler.value, raises),
        };
        if has_status || !self.any_in(self.flow.effects.of_closures(class)) {
            return code;
        }
        let original = self.program.functions[clause.code].clone();
        let result = self.program.operations[clause.operation].result;
        let params = [&[Repr::Ref, result], &handler.state[..]].concat();
        let resume =
            adapter(&original, &params, &self.program.functions[resumed].results, Callee::CLOSURE);
        let results = if raises { and_status(&original.results) } else { original.results.clone() };
        let (mut out, mut args) = Builder::like(&original, &reprs(original.params()), &results);
        let continuation = args.split_off(args.len() - 1);
        args.push(out.value(
            Op::closure(self.program.functions.push(resume)),
            continuation,
            Repr::Ref,
        ));
        self.program.functions.push(out.finish_with(Exit::TailCall(code.into(), args)))
    }

    /// The value clause of a handler whose body has a status.
    fn dispatch(
        &self,
        handler: &Handler,
        value: FunctionId,
        catching: &[Clause],
        raises: bool,
    ) -> Function {
        let old = &self.program.functions[handler.value];
        let results = if raises { and_status(&old.results) } else { old.results.clone() };
        let (mut out, mut args) = Builder::like(old, &and_status(&reprs(old.params())), &results);
        let status = args.pop().expect("the status is last");
        let shapes = catching.iter().map(|clause| self.statuses[&clause.operation]);
        let cases: Vec<Case> = shapes.clone().map(Case::Shape).chain([Case::Int(0)]).collect();
        let (targets, others) = out.switch(status, &cases, raises);
        for ((clause, shape), &target) in catching.iter().zip(shapes).zip(&targets) {
            out.enter(target);
            let params = out.fields(self.program, shape, status);
            let given = [&args[..handler.own_count()], &params, &[Repr::Ref.filler()]].concat();
            out.exit(Exit::TailCall(clause.code.into(), given));
        }
        if let Some(others) = others {
            out.enter(others);
            out.exit(propagate(&old.results, status));
        }
        out.enter(targets[catching.len()]);
        out.finish_with(Exit::TailCall(value.into(), args))
    }
}

fn and_status(reprs: &[Repr]) -> Vec<Repr> {
    [reprs, &[Repr::Ref]].concat()
}

fn propagate(results: &[Repr], status: Atom) -> Exit {
    Exit::Return([Repr::fillers(results), vec![status]].concat())
}

/// Calls `callee`, which never raises, and gives its results with a status.
fn adapter(namesake: &Function, params: &[Repr], results: &[Repr], callee: Callee) -> Function {
    let (mut out, args) = Builder::like(namesake, params, &and_status(results));
    let values = out.call(callee, args, results);
    out.finish_with(Exit::Return([values, vec![RETURNED]].concat()))
}
