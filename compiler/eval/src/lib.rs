//! The reference machine: a CEK machine with a metacontinuation, run on the typed tree.
//!
//! It is the definition of the language, against which the compiler is tested, so it shares nothing
//! with the stages after the type checker. The continuation is the list of frames up to the nearest
//! delimiter. The metacontinuation is the stack of delimiters, each with the frames that wait for it.
//! Frames are immutable, so to resume twice is simply to use them twice.

mod effects;
mod generic;
mod host;
mod patterns;
mod primitives;
mod shared;
mod value;

use effc_base::source::{Sources, Span};
use effc_front::types::declarations::BindingId;
use effc_front::types::tree::{Case, DefinitionKind, Expr, ExprKind, Item, Pattern, Program};
use rustc_hash::FxHashMap;

pub use host::Host;
use shared::{List, Shared};
use value::{Binding, Delimiter, Env, Frame, Instance, Otherwise, Position, Segment, Value};

/// Why a program has stopped early.
pub enum Stop {
    Error { message: Vec<u8>, position: Option<Span> },
    Exit(i32),
    Interrupted,
}

/// What lasts from one top-level item to the next.
pub struct Session<H> {
    pub host: H,
    globals: FxHashMap<BindingId, Value>,
    /// The numbers of the next instances that the library's initialisers and the program make.
    next_instance: [i64; 2],
    /// See `Service::HasChanged`. Until a program has asked, nothing sets the flag.
    has_changed: bool,
    tracks_changes: bool,
    /// The name in each stream's channel.
    watches: Vec<(std::rc::Weak<[u8]>, i64)>,
}

impl<H: Host> Session<H> {
    pub fn new(host: H) -> Self {
        Self {
            host,
            globals: FxHashMap::default(),
            next_instance: [0, 6],
            has_changed: false,
            tracks_changes: false,
            watches: Vec::new(),
        }
    }

    /// Values point into the tree, so an item must outlive the session.
    pub fn run(
        &mut self,
        program: &Program,
        sources: &Sources,
        item: &'static Item,
    ) -> Result<(), Stop> {
        let in_library = matches!(item, Item::Define { in_library: true, .. });
        let mut machine = Machine {
            session: self,
            program,
            sources,
            in_library,
            frames: List::default(),
            delimiters: Vec::new(),
            position: None,
        };
        let definition = match item {
            Item::Evaluate(expr) => return machine.run(expr).map(drop),
            Item::Define { definition, .. } => definition,
        };
        let env = match &definition.kind {
            DefinitionKind::Recursive(functions) => {
                Env::default().push(Binding::Recursive(functions))
            }
            DefinitionKind::Value(pattern, expr) => {
                let value = machine.run(expr)?;
                machine.bind(pattern, &value, Env::default())?
            }
        };
        self.globals.extend(
            definition.bindings().into_iter().filter_map(|id| Some((id, value::lookup(&env, id)?))),
        );
        Ok(())
    }
}

struct Machine<'a, H> {
    session: &'a mut Session<H>,
    program: &'a Program,
    sources: &'a Sources,
    in_library: bool,
    frames: List<Frame>,
    /// Innermost last.
    delimiters: Vec<Segment>,
    /// What to blame if the current step fails.
    position: Position,
}

enum State {
    Evaluate(&'static Expr, Env),
    Return(Value),
}

type Step = Result<State, Stop>;

impl<H: Host> Machine<'_, H> {
    fn run(&mut self, expr: &'static Expr) -> Result<Value, Stop> {
        let mut state = State::Evaluate(expr, Env::default());
        let mut steps = 0_u16;
        loop {
            steps = steps.wrapping_add(1);
            if steps == 0 {
                self.session.host.poll()?;
            }
            state = match state {
                State::Evaluate(expr, env) => self.evaluate(expr, env)?,
                State::Return(value) => match self.frames.pop() {
                    Some(frame) => self.resume_frame(frame, value)?,
                    None => match self.delimiters.pop() {
                        Some(segment) => self.leave(segment, value)?,
                        None => return Ok(value),
                    },
                },
            };
        }
    }

    /// Evaluates `expr`, and then gives its value to `frame`.
    fn then(&mut self, expr: &'static Expr, env: Env, frame: Frame) -> Step {
        self.push(frame);
        Ok(State::Evaluate(expr, env))
    }

    fn push(&mut self, frame: Frame) {
        self.frames = std::mem::take(&mut self.frames).push(frame);
    }

    /// The code's own position, or for the library's code, that of the program's call.
    fn position_of(&self, span: &'static Span, env: &Env) -> Position {
        if self.sources.in_library(*span) { env.here } else { Some(span) }
    }

    fn error(&self, message: impl Into<Vec<u8>>) -> Stop {
        let mut legible = Vec::new();
        effc_abi::text::legible(&message.into(), |piece| legible.extend(piece));
        Stop::Error { message: legible, position: self.position.copied() }
    }

    /// A function of the library blames the place at which it is named.
    fn variable(&self, id: BindingId, env: &Env, place: Position) -> Value {
        let value = self.session.globals.get(&id).cloned().or_else(|| value::lookup(env, id));
        let mut value = value.expect("a name is in scope only once its definition has run");
        if let Value::Closure(_, _, own) | Value::Handler(_, _, own) = &mut value {
            own.here = own.here.or(place);
        }
        value
    }

    fn evaluate(&mut self, expr: &'static Expr, env: Env) -> Step {
        match &expr.kind {
            ExprKind::Variable(id, _) => {
                Ok(State::Return(self.variable(*id, &env, self.position_of(&expr.span, &env))))
            }
            ExprKind::Literal(literal) => Ok(State::Return(literal.into())),
            ExprKind::Here => Ok(State::Return(Value::Position(env.here))),
            ExprKind::Placeholder => Ok(State::Return(Value::string(""))),
            ExprKind::Function(parameters, body) => {
                Ok(State::Return(Value::Closure(parameters, body, env.push(Binding::Mark))))
            }
            ExprKind::Handler(handler) => {
                Ok(State::Return(Value::Handler(handler, &expr.span, env.push(Binding::Mark))))
            }
            ExprKind::Apply(function, arguments) => {
                let frame = Frame::Arguments(arguments, &expr.span, env.clone());
                let ExprKind::Variable(id, _) = function.kind else {
                    return self.then(function, env, frame);
                };
                self.push(frame);
                Ok(State::Return(self.variable(id, &env, self.position_of(&expr.span, &env))))
            }
            ExprKind::Let(definition, body) => match &definition.kind {
                DefinitionKind::Value(pattern, value) => {
                    self.then(value, env.clone(), Frame::Bind(pattern, body, env))
                }
                DefinitionKind::Recursive(functions) => {
                    Ok(State::Evaluate(body, env.push(Binding::Recursive(functions))))
                }
            },
            ExprKind::Unwinding(unwinding) => match self.variable(unwinding.unwinder, &env, None) {
                Value::Variant(_, None) => {
                    let (step, result, rest) = unwinding.parts();
                    self.then(step, env.clone(), Frame::Bind(result, rest, env))
                }
                _ => Ok(State::Evaluate(&unwinding.call, env)),
            },
            ExprKind::Sequence(steps) => self.sequence(steps, env),
            ExprKind::Match(subject, cases) => {
                self.then(subject, env.clone(), Frame::Cases(cases, &expr.span, env))
            }
            ExprKind::Handle { handler, body } => {
                self.then(handler, env.clone(), Frame::Handle(body, env))
            }
            ExprKind::Check(body) => {
                self.delimit(Delimiter::Check(self.position_of(&expr.span, &env)));
                Ok(State::Evaluate(body, env))
            }
            _ => self.operands(expr, Vec::new(), env),
        }
    }

    fn resume_frame(&mut self, frame: Frame, value: Value) -> Step {
        match frame {
            Frame::Operands(expr, mut done, env) => {
                done.push(value);
                self.operands(expr, done, env)
            }
            Frame::Arguments(arguments, span, env) => {
                if arguments.len() > 1 {
                    self.push(Frame::Arguments(&arguments[1..], span, env.clone()));
                }
                let call = Frame::Call(value, self.position_of(span, &env));
                self.then(&arguments[0], env, call)
            }
            Frame::Call(function, position) => {
                self.position = position;
                self.apply(function, value)
            }
            Frame::Bind(pattern, body, env) => {
                Ok(State::Evaluate(body, self.bind(pattern, &value, env)?))
            }
            Frame::Sequence(steps, env) => self.sequence(steps, env),
            Frame::Cases(cases, span, env) => self.choose(
                cases.iter().map(|case| (case, env.clone())),
                value,
                Otherwise::Fail(self.position_of(span, &env)),
            ),
            Frame::Guard { body, env, .. } if value.is_true() => Ok(State::Evaluate(body, env)),
            Frame::Guard { others, subject, otherwise, .. } => {
                self.choose(others.into_iter(), subject, otherwise)
            }
            Frame::Handle(body, env) => Ok(self.install(value, body, env)),
            Frame::Update(instance) => Ok(State::Return(instance.update(&value))),
        }
    }

    fn sequence(&mut self, steps: &'static [Expr], env: Env) -> Step {
        match steps {
            [last] => Ok(State::Evaluate(last, env)),
            _ => self.then(&steps[0], env.clone(), Frame::Sequence(&steps[1..], env)),
        }
    }

    fn apply(&mut self, function: Value, argument: Value) -> Step {
        match function {
            Value::Closure([last], body, env) => {
                Ok(State::Evaluate(body, self.bind(last, &argument, env)?))
            }
            Value::Closure([first, rest @ ..], body, env) => {
                let bound = self.bind(first, &argument, env.clone())?;
                let own = if bound.is(&env) { bound.push(Binding::Mark) } else { bound };
                Ok(State::Return(Value::Closure(rest, body, own)))
            }
            Value::Continuation(continuation) => {
                self.reinstate(&continuation);
                Ok(State::Return(argument))
            }
            Value::Unwinder(continuation, none) => self.unwind(&continuation, argument, none),
            Value::Abort(continuation) => {
                self.reinstate(&continuation);
                self.position = continuation.position;
                self.raise(&argument)
            }
            _ => unreachable!("the program is well typed"),
        }
    }

    fn bind(&mut self, pattern: &'static Pattern, value: &Value, env: Env) -> Result<Env, Stop> {
        let here = env.here;
        patterns::matches(pattern, value, env).ok_or_else(|| {
            self.position = self.position_of(&pattern.span, &Env { here, ..Env::default() });
            self.error("match failure: the value does not match the pattern")
        })
    }

    /// Goes on with the first case whose pattern and guard accept the subject.
    fn choose(
        &mut self,
        mut cases: impl Iterator<Item = (&'static Case, Env)>,
        subject: Value,
        otherwise: Otherwise,
    ) -> Step {
        let Some((case, env)) = cases
            .find_map(|(case, env)| Some((case, patterns::matches(&case.pattern, &subject, env)?)))
        else {
            let (Otherwise::Fail(position) | Otherwise::Raise(position)) = otherwise;
            self.position = position;
            return match otherwise {
                Otherwise::Fail(_) => Err(self.error("match failure: no case matches the value")),
                Otherwise::Raise(_) => self.raise(&subject),
            };
        };
        match &case.guard {
            Some(guard) => self.then(
                guard,
                env.clone(),
                Frame::Guard { body: &case.body, env, others: cases.collect(), subject, otherwise },
            ),
            None => Ok(State::Evaluate(&case.body, env)),
        }
    }

    /// Evaluates the operands of an expression from left to right, and then the expression itself.
    fn operands(&mut self, expr: &'static Expr, mut done: Vec<Value>, env: Env) -> Step {
        if let Some(next) = operand(expr, done.len()) {
            return self.then(next, env.clone(), Frame::Operands(expr, done, env));
        }
        self.session.has_changed |=
            self.session.tracks_changes && self.program.changes_state(expr, self.sources);
        Ok(State::Return(match &expr.kind {
            ExprKind::Primitive(primitive, _) => return self.primitive(*primitive, &mut done),
            ExprKind::Foreign(function, _) => {
                return Err(self.error(format!(
                    "the reference machine cannot call the C function `{}`; use `effc run`",
                    function.symbol
                )));
            }
            ExprKind::Tuple(_) => Value::tuple(done),
            ExprKind::List(_) => Value::list(done),
            ExprKind::Array(_) => Value::Array(Shared::new(done.into())),
            ExprKind::Construct(id, _) => Value::variant(*id, done.pop()),
            ExprKind::Record { base, fields } => {
                let given = done.split_off(usize::from(base.is_some()));
                let mut all =
                    done.first().map_or_else(|| given.clone(), |base| base.children().to_vec());
                fields.iter().zip(given).for_each(|((index, _), value)| all[*index] = value);
                Value::Record(
                    self.program.data_behind(expr.ty).expect("a record has a record type"),
                    Shared::new(all.into()),
                )
            }
            ExprKind::Field(_, index) => done[0].fields().borrow()[*index].clone(),
            ExprKind::SetField(_, index, _) => {
                done[0].fields().borrow_mut()[*index] = done[1].clone();
                Value::unit()
            }
            ExprKind::Raise(exception) => {
                let origin = if let ExprKind::Variable(id, _) = exception.kind {
                    env.origin_of(id)
                } else {
                    None
                };
                self.position = origin.unwrap_or(self.position_of(&expr.span, &env));
                return self.raise(&done[0]);
            }
            ExprKind::Perform { operation, .. } => {
                self.position = self.position_of(&expr.span, &env);
                let argument = done.pop().expect("an operation has an argument");
                return self.perform(operation.id, done.pop(), argument);
            }
            ExprKind::New(resource) => {
                let counter = &mut self.session.next_instance[usize::from(!self.in_library)];
                *counter += 1;
                Value::Instance(Shared::new(Instance {
                    number: *counter - 1,
                    resource: resource.as_deref(),
                    state: done.pop().into(),
                    env,
                }))
            }
            _ => unreachable!(
                "`evaluate` has taken the other expressions, and the program has no errors"
            ),
        }))
    }
}

fn operand(expr: &Expr, index: usize) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Primitive(_, all)
        | ExprKind::Foreign(_, all)
        | ExprKind::Tuple(all)
        | ExprKind::List(all)
        | ExprKind::Array(all) => all.get(index),
        ExprKind::Construct(_, argument) => argument.as_deref().into_iter().nth(index),
        ExprKind::Record { base, fields } => {
            base.as_deref().into_iter().chain(fields.iter().map(|(_, field)| field)).nth(index)
        }
        ExprKind::Field(only, _) | ExprKind::Raise(only) => (index == 0).then_some(only),
        ExprKind::SetField(record, _, value) => [&**record, value].get(index).copied(),
        ExprKind::Perform { instance, argument, .. } => {
            instance.as_deref().into_iter().chain([&**argument]).nth(index)
        }
        ExprKind::New(resource) => resource.iter().map(|resource| &resource.initial).nth(index),
        _ => None,
    }
}
