//! Handlers, operations and resources.

use std::rc::Rc;

use effc_front::types::declarations::{ConstructorId, OperationId};
use effc_front::types::tree::{Case, Expr, ExprKind, OperationClause, Pattern};

use super::shared::Shared;
use super::value::{
    Binding, Continuation, Delimiter, Env, Frame, Otherwise, Position, Segment, Value,
};
use super::{Host, Machine, State, Step, patterns};

impl<H: Host> Machine<'_, H> {
    pub(super) fn delimit(&mut self, delimiter: Delimiter) {
        self.delimiters.push(Segment { delimiter, waiting: std::mem::take(&mut self.frames) });
    }

    /// `finally` waits outside the delimiter, so it is no part of any continuation.
    pub(super) fn install(&mut self, handler: Value, body: &'static Expr, env: Env) -> State {
        let Value::Handler(handler, span, own_env) = handler else {
            unreachable!("the program is well typed")
        };
        if let Some(cases) = &handler.finally {
            self.push(Frame::Cases(cases, span, own_env.clone()));
        }
        self.delimit(Delimiter::Handler(handler, span, own_env));
        State::Evaluate(body, env)
    }

    /// A value has reached a delimiter.
    pub(super) fn leave(&mut self, segment: Segment, value: Value) -> Step {
        self.frames = segment.waiting;
        match segment.delimiter {
            Delimiter::Handler(handler, span, env) => {
                handler
                    .value
                    .iter()
                    .for_each(|cases| self.push(Frame::Cases(cases, span, env.clone())));
                Ok(State::Return(value))
            }
            Delimiter::Check(position) => self.report(position, &self.show(&value)),
            Delimiter::Target(last, Some(none)) => self.apply(last, none),
            Delimiter::Resource | Delimiter::Nothing | Delimiter::Target(..) => {
                Ok(State::Return(value))
            }
        }
    }

    pub(super) fn perform(
        &mut self,
        operation: OperationId,
        instance: Option<Value>,
        argument: Value,
    ) -> Step {
        for depth in (0..self.delimiters.len()).rev() {
            match self.delimiters[depth].delimiter.clone() {
                Delimiter::Handler(handler, _, env) => {
                    let takes = |clause: &&OperationClause| {
                        clause.operation.id == operation
                            && self.names(clause, &env, instance.as_ref())
                    };
                    let mut clauses: Vec<&OperationClause> =
                        handler.operations.iter().filter(takes).collect();
                    let Some(first) = clauses.first().map(|clause| &clause.case.pattern.span)
                    else {
                        let admits = |&id: &ConstructorId| {
                            handler.exceptions.iter().any(|case| case.pattern.admits(id))
                        };
                        let Some(id) = self.program.declarations.operations[operation]
                            .exception
                            .filter(admits)
                        else {
                            continue;
                        };
                        self.capture(depth, false);
                        let origin = self.position;
                        let with_origin = |case: &'static Case| {
                            (
                                case,
                                case.caught().into_iter().fold(env.clone(), |env, id| {
                                    env.push(Binding::Origin(id, origin))
                                }),
                            )
                        };
                        let cases = handler.exceptions.iter().map(with_origin);
                        return self.choose(
                            cases,
                            self.exception(id, argument),
                            Otherwise::Raise(origin),
                        );
                    };
                    // In Eff 3 the first clause for an instance is the only one.
                    if self.program.semantics.commits_to_clause && instance.is_some() {
                        clauses.truncate(
                            clauses
                                .iter()
                                .position(|clause| clause.case.guard.is_none())
                                .map_or(usize::MAX, |last| last + 1),
                        );
                    }
                    let continuation = self.capture(depth, handler.shallow);
                    if self.session.tracks_changes
                        && !effc_front::library::is_scheduling(self.sources, *first)
                    {
                        self.session.has_changed = true;
                    }
                    let program = self.program;
                    let unwinder = |pattern: &Pattern| {
                        let [none, some] = [false, true]
                            .map(|is_some| program.option_constructor(pattern.ty, is_some));
                        match holds_clean_up(&continuation, program.declarations.unwind) {
                            true => Value::variant(
                                some,
                                Some(Value::Unwinder(continuation.clone(), none)),
                            ),
                            false => Value::variant(none, None),
                        }
                    };
                    let ways = [
                        Value::Continuation(continuation.clone()),
                        Value::Abort(continuation.clone()),
                    ];
                    let with_continuation = |clause: &'static OperationClause| {
                        let mut both =
                            [&clause.continuation].into_iter().chain(&clause.abort).zip(&ways);
                        let env = both.try_fold(env.clone(), |env, (pattern, way)| {
                            patterns::matches(pattern, way, env)
                        });
                        let env = clause.unwinder.iter().try_fold(env?, |env, pattern| {
                            patterns::matches(pattern, &unwinder(pattern), env)
                        });
                        Some((&clause.case, env?))
                    };
                    let cases = clauses.into_iter().filter_map(with_continuation);
                    return self.choose(
                        cases,
                        argument,
                        Otherwise::Fail(self.position_of(first, &env)),
                    );
                }
                Delimiter::Check(position) => {
                    self.capture(depth, false);
                    return self.report(
                        position,
                        &format!("Call {}", self.describe(operation, instance, &argument)),
                    );
                }
                Delimiter::Resource => {
                    let performed = self.describe(operation, instance, &argument);
                    return Err(self.error(format!("a resource clause may not let an operation out, but it performed {performed}")));
                }
                Delimiter::Target(last, none)
                    if Some(operation) == self.program.declarations.unwind
                        && argument.parts()[0].is(&last) =>
                {
                    self.capture(depth - usize::from(none.is_none()), false);
                    return self.apply(last, argument.parts()[1].clone());
                }
                Delimiter::Nothing | Delimiter::Target(..) => {}
            }
        }
        self.unhandled(operation, instance, argument)
    }

    pub(super) fn raise(&mut self, exception: &Value) -> Step {
        let Value::Variant(id, _) = exception else { unreachable!("the program is well typed") };
        let declared = self.program.declarations.constructors[*id].exception.as_ref();
        let operation = declared.expect("it is a constructor of `exn`").operation;
        self.perform(
            operation,
            None,
            exception.parts().first().cloned().unwrap_or_else(Value::unit),
        )
    }

    /// The value of an exception that has been performed.
    fn exception(&self, id: ConstructorId, argument: Value) -> Value {
        Value::variant(id, self.program.declarations.constructors[id].argument.map(|_| argument))
    }

    fn names(&self, clause: &OperationClause, env: &Env, instance: Option<&Value>) -> bool {
        let (Some(Expr { kind: ExprKind::Variable(id, _), .. }), Some(Value::Instance(given))) =
            (&clause.instance, instance)
        else {
            return true;
        };
        matches!(self.variable(*id, env, None), Value::Instance(named) if named.is(given))
    }

    /// Removes everything up to and including the delimiter at `depth`, and makes it a value.
    fn capture(&mut self, depth: usize, shallow: bool) -> Shared<Continuation> {
        let inner = self.delimiters.split_off(depth + 1);
        let Segment { delimiter, waiting } = self.delimiters.pop().expect("the depth is in range");
        let frames = std::mem::replace(&mut self.frames, waiting);
        Shared::new(Continuation {
            outermost: if shallow { Delimiter::Nothing } else { delimiter },
            inner,
            frames,
            position: self.position,
        })
    }

    pub(super) fn reinstate(&mut self, continuation: &Continuation) {
        // With no handler to restore and no frames to wait, no delimiter is needed; so a loop of
        // shallow handlers runs in constant space.
        if !(matches!(continuation.outermost, Delimiter::Nothing) && self.frames.is_empty()) {
            self.delimit(continuation.outermost.clone());
        }
        self.delimiters.extend(continuation.inner.iter().cloned());
        self.frames = continuation.frames.clone();
    }

    /// Resumes by performing `Unwind`, which the clean-ups take and pass on.
    pub(super) fn unwind(
        &mut self,
        continuation: &Continuation,
        last: Value,
        none: ConstructorId,
    ) -> Step {
        let (none, is_shallow) =
            (Value::variant(none, None), matches!(continuation.outermost, Delimiter::Nothing));
        if !is_shallow {
            self.delimit(continuation.outermost.clone());
        }
        self.delimit(Delimiter::Target(last.clone(), is_shallow.then(|| none.clone())));
        self.delimiters.extend(continuation.inner.iter().cloned());
        self.position = continuation.position;
        let unwind = self.program.declarations.unwind.expect("the prelude declares it");
        self.perform(unwind, None, Value::tuple(vec![last, none]))
    }

    /// Asks the instance's resource, or else the library's default.
    fn unhandled(
        &mut self,
        operation: OperationId,
        instance: Option<Value>,
        argument: Value,
    ) -> Step {
        if let Some(Value::Instance(instance)) = &instance
            && let Some(clause) = instance
                .resource
                .iter()
                .flat_map(|resource| &resource.clauses)
                .find(|clause| clause.operation.id == operation)
        {
            let given = Value::tuple(
                [argument].into_iter().chain(instance.state.borrow().clone()).collect(),
            );
            self.push(Frame::Update(instance.clone()));
            self.delimit(Delimiter::Resource);
            return Ok(State::Evaluate(
                &clause.case.body,
                self.bind(
                    &clause.case.pattern,
                    &given,
                    Env { here: self.position, ..instance.env.clone() },
                )?,
            ));
        }
        let declared = &self.program.declarations.operations[operation];
        if let Some(default) = self.library_function(&declared.default) {
            return self.apply(default, argument);
        }
        if let Some((id, uncaught)) =
            declared.exception.zip(self.library_function(&self.program.uncaught))
        {
            return self.apply(uncaught, self.exception(id, argument));
        }
        let noun = declared.noun(self.sources);
        Err(self
            .error(format!("uncaught {noun} {}", self.describe(operation, instance, &argument))))
    }

    pub(super) fn library_function(&self, function: &Option<Rc<Expr>>) -> Option<Value> {
        let ExprKind::Variable(id, _) = function.as_deref()?.kind else { return None };
        Some(self.variable(id, &Env::default(), self.position))
    }

    fn describe(
        &self,
        operation: OperationId,
        instance: Option<Value>,
        argument: &Value,
    ) -> String {
        let declared = &self.program.declarations.operations[operation];
        if let Some(id) =
            declared.exception.filter(|_| declared.is_programs_exception(self.sources))
        {
            return self.show(&self.exception(id, argument.clone()));
        }
        let instance = instance.filter(|_| declared.instance.is_none());
        let owner = instance.map_or(String::new(), |instance| self.show(&instance) + "#");
        format!("{owner}{} {}", declared.name, self.show(argument))
    }

    fn report(&mut self, position: Position, finding: &str) -> Step {
        let position = position.map_or(String::new(), |span| self.sources.position(*span));
        self.session.host.print(2, format!("Check ({position}):\n{finding}\n").as_bytes())?;
        Ok(State::Return(Value::unit()))
    }
}

fn holds_clean_up(continuation: &Continuation, unwind: Option<OperationId>) -> bool {
    continuation.inner.iter().any(|segment| {
        matches!(segment.delimiter, Delimiter::Handler(handler, ..) if handler.operations.iter().any(|clause| Some(clause.operation.id) == unwind))
    })
}
