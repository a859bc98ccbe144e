//! Handlers, operations and resources.

use std::rc::Rc;

use effc_front::types::declarations::{ConstructorId, Operation, OperationId};
use effc_front::types::tree::{Expr, ExprKind};

use super::code::{Clause, Code, Handler, Op, ResourceClause};
use super::machine::{Frames, Machine, State, Step};
use super::value::{Object, Position, Shape, Value, ill_typed};

pub struct Continuation {
    /// Goes on top of the frames of whoever resumes.
    outermost: Delimiter,
    inner: Vec<Segment>,
    frames: Frames,
    /// That of the operation.
    position: Position,
}

#[derive(Clone)]
pub struct Segment {
    delimiter: Delimiter,
    waiting: Frames,
}

#[derive(Clone)]
pub enum Delimiter {
    /// With its value, which holds what its clauses have captured.
    Handler(&'static Handler, Value, Position),
    Check(Position),
    /// Around a resource clause, which no operation may leave.
    Resource,
    /// Just inside the handler whose continuation is being unwound, or in place of a shallow one. The
    /// function is what is left of the clause, and for a shallow one there is the constructor `None`.
    Target(Value, Option<ConstructorId>),
    /// Where a shallow handler was.
    Nothing,
}

impl Machine<'_> {
    pub fn delimit(&mut self, delimiter: Delimiter) {
        self.delimiters.push(Segment { delimiter, waiting: self.frames.take() });
    }

    /// `finally` waits outside the delimiter, so it is no part of any continuation.
    pub fn install(&mut self, value: Value, place: Position) {
        let Some(Shape::Handler(handler, here)) = value.shape() else { ill_typed() };
        if handler.finally.is_some() {
            let frame = self.frame([value.clone()], here.or(place));
            self.push(frame, handler.finally);
        }
        self.delimit(Delimiter::Handler(handler, value, here.or(place)));
    }

    /// A value has reached a delimiter.
    pub fn leave(&mut self, segment: Segment, value: Value) -> Step {
        self.frames = segment.waiting;
        match segment.delimiter {
            Delimiter::Handler(Handler { value: Some(code), .. }, own, here) => {
                Ok(State::Evaluate(code, self.frame([own, value], here)))
            }
            Delimiter::Check(position) => self.report(position, &self.show(&value)),
            Delimiter::Target(last, Some(none)) => self.apply_to(last, Value::constant(none)),
            _ => Ok(State::Return(value)),
        }
    }

    pub fn perform(
        &mut self,
        operation: OperationId,
        instance: Option<Value>,
        argument: Value,
    ) -> Step {
        let Operation { exception, is_field, .. } = self.program.declarations.operations[operation];
        for (depth, segment) in self.delimiters.iter().enumerate().rev().take_while(|_| !is_field) {
            match segment.delimiter {
                Delimiter::Handler(handler, ref own, here) => {
                    let takes = |clause: &&Clause| {
                        clause.operation == operation && self.names(clause, own, instance.as_ref())
                    };
                    if let Some(clause) = handler.operations.iter().find(takes) {
                        let (own, place) = (own.clone(), Value::Position(clause.place.or(here)));
                        let continuation = if clause.uses_continuation {
                            self.capture(depth, handler.source.shallow)
                        } else {
                            self.cut(depth);
                            Value::Unit
                        };
                        self.store.has_changed |= clause.changes_state;
                        let slots =
                            [own, argument, continuation, instance.unwrap_or_default(), place];
                        return Ok(State::Evaluate(clause.code, self.frame(slots, here)));
                    }
                    let cases = &handler.source.exceptions;
                    if let Some(id) = exception
                        && cases.iter().any(|case| case.pattern.admits(id))
                    {
                        let origin = Value::Position(self.position);
                        let slots = [own.clone(), self.exception(id, argument), origin];
                        self.cut(depth);
                        return Ok(State::Evaluate(handler.exceptions, self.frame(slots, here)));
                    }
                }
                Delimiter::Check(position) => {
                    self.cut(depth);
                    let call = format!("Call {}", self.describe(operation, instance, &argument));
                    return self.report(position, &call);
                }
                Delimiter::Resource => {
                    let performed = self.describe(operation, instance, &argument);
                    return Err(self.error(format!("a resource clause may not let an operation out, but it performed {performed}")).into());
                }
                Delimiter::Target(ref last, none)
                    if Some(operation) == self.program.declarations.unwind
                        && argument.block().field(0).is(last) =>
                {
                    let last = last.clone();
                    self.cut(depth - usize::from(none.is_none()));
                    return self.apply_to(last, argument.block().field(1));
                }
                Delimiter::Nothing | Delimiter::Target(..) => {}
            }
        }
        self.unhandled(operation, instance, argument)
    }

    pub fn raise(&mut self, exception: &Value) -> Step {
        let id = exception.constructor().unwrap_or_else(|| ill_typed());
        let declared = self.program.declarations.constructors[id].exception.as_ref();
        let operation = declared.expect("it is a constructor of `exn`").operation;
        self.perform(operation, None, exception.argument().unwrap_or(Value::Unit))
    }

    /// The value of an exception that has been performed.
    fn exception(&self, id: ConstructorId, argument: Value) -> Value {
        Value::variant(id, self.program.declarations.constructors[id].argument.map(|_| argument))
    }

    fn names(&self, clause: &Clause, handler: &Value, instance: Option<&Value>) -> bool {
        let (Some(named), Some(given)) = (&clause.instance, instance) else { return true };
        given.is(&match named.op {
            Op::Captured(index) => handler.block().field(index),
            Op::Global(id) => self.store.globals.value(id),
            _ => unreachable!("the variable is bound outside the handler"),
        })
    }

    /// Removes everything up to and including the delimiter at `depth`, and gives that.
    fn cut(&mut self, depth: usize) -> Delimiter {
        self.delimiters.truncate(depth + 1);
        let Segment { delimiter, waiting } = self.delimiters.pop().expect("the depth is in range");
        self.frames = waiting;
        delimiter
    }

    /// The same, and makes it all a value.
    fn capture(&mut self, depth: usize, shallow: bool) -> Value {
        let (inner, frames) = (self.delimiters.split_off(depth + 1), self.frames.take());
        let delimiter = self.cut(depth);
        let outermost = if shallow { Delimiter::Nothing } else { delimiter };
        Object::Continuation(Continuation { outermost, inner, frames, position: self.position })
            .into()
    }

    pub fn reinstate(&mut self, continuation: &Continuation) {
        // With no handler to restore and no frames to wait, no delimiter is needed; so a loop of
        // shallow handlers runs in constant space.
        if !(matches!(continuation.outermost, Delimiter::Nothing) && self.frames.is_none()) {
            self.delimit(continuation.outermost.clone());
        }
        self.delimiters.extend_from_slice(&continuation.inner);
        self.frames = continuation.frames.clone();
    }

    /// Resumes by raising the exception.
    pub fn abort(&mut self, continuation: &Continuation, exception: &Value) -> Step {
        self.reinstate(continuation);
        self.position = continuation.position;
        self.raise(exception)
    }

    /// There is none unless the continuation holds a clean-up.
    pub fn unwinder(
        &self,
        continuation: &Value,
        none: ConstructorId,
        some: ConstructorId,
    ) -> Value {
        let cleans_up =
            |clause: &Clause| Some(clause.operation) == self.program.declarations.unwind;
        let holds_clean_up = continuation.continuation().inner.iter().any(|segment| {
            matches!(segment.delimiter, Delimiter::Handler(handler, ..) if handler.operations.iter().any(cleans_up))
        });
        if !holds_clean_up {
            return Value::constant(none);
        }
        Value::variant(some, Some(Value::new(Shape::Unwinder(none), [continuation.clone()])))
    }

    /// Resumes by performing `Unwind`, which the clean-ups take and pass on.
    pub fn unwind(
        &mut self,
        continuation: &Continuation,
        last: Value,
        none: ConstructorId,
    ) -> Step {
        let is_shallow = matches!(continuation.outermost, Delimiter::Nothing);
        if !is_shallow {
            self.delimit(continuation.outermost.clone());
        }
        self.delimit(Delimiter::Target(last.clone(), is_shallow.then_some(none)));
        self.delimiters.extend_from_slice(&continuation.inner);
        self.position = continuation.position;
        let unwind = self.program.declarations.unwind.expect("the prelude declares it");
        self.perform(unwind, None, Value::new(Shape::Tuple, [last, Value::constant(none)]))
    }

    /// The resource's code for an operation that can simply call it, as a `ref`'s nearly always can.
    #[inline]
    pub fn plain_clause(
        &self,
        operation: OperationId,
        operands: &[Value],
    ) -> Option<&'static Code> {
        let [instance, _] = operands else { return None };
        let clause = resource_clause(instance, operation).filter(|clause| clause.is_plain)?;
        let is_let_through = |segment: &Segment| match segment.delimiter {
            Delimiter::Handler(handler, ..) => {
                handler.operations.iter().all(|it| it.operation != operation)
            }
            Delimiter::Check(_) | Delimiter::Resource => false,
            Delimiter::Target(..) | Delimiter::Nothing => true,
        };
        self.delimiters.iter().all(is_let_through).then_some(clause.code)
    }

    /// Asks the instance's resource, or else the library's default.
    fn unhandled(
        &mut self,
        operation: OperationId,
        instance: Option<Value>,
        argument: Value,
    ) -> Step {
        if let Some(clause) = instance.as_ref().and_then(|it| resource_clause(it, operation)) {
            self.delimit(Delimiter::Resource);
            let slots = [instance.unwrap_or_default(), argument];
            return Ok(State::Evaluate(clause.code, self.frame(slots, self.position)));
        }
        let declared = &self.program.declarations.operations[operation];
        if let Some(default) = self.library_function(&declared.default) {
            return self.apply_to(default, argument);
        }
        if let Some((id, uncaught)) =
            declared.exception.zip(self.library_function(&self.program.uncaught))
        {
            return self.apply_to(uncaught, self.exception(id, argument));
        }
        let (noun, call) =
            (declared.noun(self.sources), self.describe(operation, instance, &argument));
        Err(self.error(format!("uncaught {noun} {call}")).into())
    }

    pub fn library_function(&self, function: &Option<Rc<Expr>>) -> Option<Value> {
        let ExprKind::Variable(id, _) = function.as_deref()?.kind else { return None };
        Some(self.store.globals.value(id))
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
        self.host.print(2, format!("Check ({position}):\n{finding}\n").as_bytes())?;
        Ok(State::Return(Value::Unit))
    }
}

fn resource_clause(instance: &Value, operation: OperationId) -> Option<&'static ResourceClause> {
    let Shape::Instance(resource) = instance.shape()? else { return None };
    resource?.clauses.iter().find(|clause| clause.operation == operation)
}
