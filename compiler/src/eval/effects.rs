//! Handlers, operations and resources.

use super::shared::Shared;
use super::value::{Continuation, Delimiter, Env, Frame, Segment, Value};
use super::{Host, Machine, State, Step, patterns};
use crate::source::Span;
use crate::types::Dialect;
use crate::types::declarations::OperationId;
use crate::types::tree::{Expr, ExprKind, OperationClause};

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
            Delimiter::Resource | Delimiter::Nothing => Ok(State::Return(value)),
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
                    let Some(first) = clauses.first().map(|clause| clause.case.pattern.span) else {
                        continue;
                    };
                    // In Eff 3 the first clause for an instance is the only one.
                    if self.program.dialect == Dialect::Eff3 && instance.is_some() {
                        clauses.truncate(
                            clauses
                                .iter()
                                .position(|clause| clause.case.guard.is_none())
                                .map_or(usize::MAX, |last| last + 1),
                        );
                    }
                    let continuation = self.capture(depth, handler.shallow);
                    let with_continuation = |clause: &'static OperationClause| {
                        Some((
                            &clause.case,
                            patterns::matches(&clause.continuation, &continuation, env.clone())?,
                        ))
                    };
                    return self.choose(
                        clauses.into_iter().filter_map(with_continuation),
                        argument,
                        first,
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
                Delimiter::Nothing => {}
            }
        }
        self.unhandled(operation, instance, argument)
    }

    fn names(&self, clause: &OperationClause, env: &Env, instance: Option<&Value>) -> bool {
        let (Some(Expr { kind: ExprKind::Variable(id, _), .. }), Some(Value::Instance(given))) =
            (&clause.instance, instance)
        else {
            return true;
        };
        matches!(self.variable(*id, env), Value::Instance(named) if named.is(given))
    }

    /// Removes everything up to and including the delimiter at `depth`, and makes it a value.
    fn capture(&mut self, depth: usize, shallow: bool) -> Value {
        let inner = self.delimiters.split_off(depth + 1);
        let Segment { delimiter, waiting } = self.delimiters.pop().expect("the depth is in range");
        let frames = std::mem::replace(&mut self.frames, waiting);
        Value::Continuation(Shared::new(Continuation {
            outermost: if shallow { Delimiter::Nothing } else { delimiter },
            inner,
            frames,
        }))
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
            let given = Value::Tuple(Shared::new(
                [argument].into_iter().chain(instance.state.borrow().clone()).collect(),
            ));
            self.push(Frame::Update(instance.clone()));
            self.delimit(Delimiter::Resource);
            return Ok(State::Evaluate(
                &clause.case.body,
                self.bind(&clause.case.pattern, &given, instance.env.clone())?,
            ));
        }
        if let Some(Expr { kind: ExprKind::Variable(id, _), .. }) =
            self.program.declarations.operations[operation].default.as_deref()
        {
            return self.apply(self.variable(*id, &Env::default()), argument);
        }
        let noun = if instance.is_some() { "operation" } else { "effect" };
        Err(self
            .error(format!("uncaught {noun} {}", self.describe(operation, instance, &argument))))
    }

    fn describe(
        &self,
        operation: OperationId,
        instance: Option<Value>,
        argument: &Value,
    ) -> String {
        let owner = instance.map_or(String::new(), |instance| self.show(&instance) + "#");
        format!(
            "{owner}{} {}",
            self.program.declarations.operations[operation].name,
            self.show(argument)
        )
    }

    fn report(&mut self, position: Option<Span>, finding: &str) -> Step {
        let position = position.map_or(String::new(), |span| self.sources.position(span));
        self.write(2, format!("Check ({position}):\n{finding}\n").as_bytes()).map(State::Return)
    }
}
