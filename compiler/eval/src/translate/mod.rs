//! From the typed tree to the machine's: resolves names, and gives a slot to each operand that needs one.

mod calls;
mod handlers;
mod loops;
mod matches;
mod scope;

use effc_base::source::{Sources, Span};
use effc_front::types::declarations::{BindingId, ConstructorId, DataId};
use effc_front::types::foreign::Foreign;
use effc_front::types::primitive::{FloatOp, MemoryOp, Primitive};
use effc_front::types::tree::{DefinitionKind, Expr, ExprKind, Pattern, Program};
use rustc_hash::FxHashMap;

use super::Globals;
use super::code::{Callee, Code, Function, Op};
use super::value::{Position, Shape, Value};
use scope::{Home, Name, Scope};

pub struct Translator<'a> {
    program: &'a Program,
    sources: &'a Sources,
    globals: &'a Globals,
    /// One for each function around the code, innermost last.
    scopes: Vec<Scope>,
    /// The functions of each local `let rec`, with the name of their group.
    members: FxHashMap<BindingId, (&'static Function, Name)>,
    /// Those of the other local functions.
    arities: FxHashMap<BindingId, usize>,
    /// The program's call of the function of the library that is being written out.
    caller: Position,
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources, globals: &'a Globals) -> Self {
        let (scopes, members, arities, caller) = Default::default();
        Self { program, sources, globals, scopes, members, arities, caller }
    }

    /// Code that gives a tuple of the pattern's variables.
    pub fn item(mut self, pattern: Option<&'static Pattern>, expr: &'static Expr) -> &'static Code {
        self.scopes.push(Scope::default());
        let code = self.with_slots(1, |this| {
            let value = this.operand(expr);
            pattern.inspect(|pattern| this.destructure(pattern, &value));
            let names = pattern.iter().flat_map(|pattern| pattern.bindings());
            let homes: Vec<_> = names.map(|id| this.home(id)).collect();
            this.strict(Op::Build(Shape::Tuple), &homes)
        });
        code.finish()
    }

    /// The code's own position, or for the library's code, that of the program's call.
    fn place(&self, span: &'static Span) -> Position {
        if self.sources.in_library(*span) { self.caller } else { Some(span) }
    }

    fn expr(&mut self, expr: &'static Expr) -> Code {
        self.scoped(|this| {
            let last = this.definitions(expr);
            this.last(last)
        })
    }

    /// Evaluates the expression at this point of the scope.
    fn operand(&mut self, expr: &'static Expr) -> Home {
        let code = self.expr(expr);
        self.name(code)
    }

    fn operands(&mut self, exprs: impl IntoIterator<Item = &'static Expr>) -> Vec<Home> {
        exprs.into_iter().map(|expr| self.operand(expr)).collect()
    }

    fn strict(&mut self, op: Op, operands: &[Home]) -> Code {
        Code::new(op, operands.iter().map(|home| self.read(home)).collect::<Vec<_>>())
    }

    /// Adds to the scope all that comes before the expression's last part, and gives that.
    fn definitions(&mut self, mut expr: &'static Expr) -> &'static Expr {
        loop {
            expr = match &expr.kind {
                ExprKind::Let(definition, body) => {
                    match &definition.kind {
                        DefinitionKind::Value(pattern, value) => {
                            self.note_arity(pattern, value);
                            let value = self.operand(value);
                            self.destructure(pattern, &value);
                        }
                        DefinitionKind::Recursive(functions) => self.group(functions),
                    }
                    body
                }
                ExprKind::Sequence(steps) if let [first @ .., last] = &steps[..] => {
                    first.iter().for_each(|step| self.discard(step));
                    last
                }
                ExprKind::Unwinding(unwinding) => &unwinding.call,
                ExprKind::Forward(call) => call,
                _ => return expr,
            };
        }
    }

    fn last(&mut self, expr: &'static Expr) -> Code {
        let place = self.place(&expr.span);
        let (op, operands) = match &expr.kind {
            ExprKind::Variable(id, _) => return self.variable(*id, place),
            ExprKind::Literal(literal) => return Code::constant(literal.into()),
            ExprKind::Here => return Code::position(place),
            ExprKind::Placeholder => return Code::constant(Value::string("")),
            ExprKind::Function(parameters, body) => return self.closure(parameters, body, place),
            ExprKind::Apply(function, arguments) => return self.apply(function, arguments, place),
            ExprKind::Match(subject, cases)
                if cases.is_empty()
                    && self.program.types.data_of(subject.ty) == Some(DataId::EMPTY) =>
            {
                return self.expr(subject).never();
            }
            ExprKind::Match(subject, cases) => return self.match_on(subject, cases, place),
            ExprKind::Handler(handler) => return self.handler(handler, place),
            ExprKind::New(resource) => return self.instance(resource.as_deref()),
            ExprKind::Record { base, fields } => return self.record(expr, base.as_deref(), fields),
            ExprKind::List(elements) => return self.list(elements),
            ExprKind::Tuple(parts) if parts.is_empty() => return Code::constant(Value::Unit),
            ExprKind::Tuple(parts) => (Op::Build(Shape::Tuple), self.operands(parts)),
            ExprKind::Array(elements) => (Op::Build(Shape::Array), self.operands(elements)),
            ExprKind::Construct(id, None) => return Code::constant(Value::constant(*id)),
            ExprKind::Construct(id, Some(argument)) => {
                let fields = match &argument.kind {
                    ExprKind::Tuple(parts) if parts.len() > 1 => parts,
                    _ => std::slice::from_ref(&**argument),
                };
                (Op::Build(Shape::Variant(*id)), self.operands(fields))
            }
            ExprKind::Field(record, index) => (Op::Field(*index), self.operands([&**record])),
            ExprKind::SetField(record, index, value) => {
                (Op::SetField(*index), self.operands([&**record, value]))
            }
            ExprKind::Primitive(primitive, arguments) => {
                (self.op_of(*primitive), self.operands(arguments))
            }
            ExprKind::Foreign(node, _) => {
                let externals = &self.program.declarations.externals;
                let what = match *node {
                    Foreign::Function(id) => {
                        format!("call the C function `{}`", externals[id].subject)
                    }
                    Foreign::Constant(id) => {
                        format!("read the C constant `{}`", externals[id].subject)
                    }
                    _ => "use C's memory".into(),
                };
                let message = format!("the reference machine cannot {what}; use `effc run`");
                (Op::Fail(message.into()), vec![self.name(Code::position(self.caller))])
            }
            ExprKind::Perform { operation, instance, argument } => {
                let operands = instance.as_deref().into_iter().chain([&**argument]);
                (Op::Call(Callee::Perform(operation.id)), self.operands(operands))
            }
            ExprKind::Raise(exception) => {
                let origin = match exception.kind {
                    ExprKind::Variable(id, _) => self.find(Name::Origin(id)),
                    _ => None,
                };
                let origin = origin.unwrap_or_else(|| self.name(Code::position(place)));
                (Op::Call(Callee::Raise), vec![self.operand(exception), origin])
            }
            ExprKind::Handle { handler, body } => {
                let (handler, body) = (self.operand(handler), self.closure(&[], body, self.caller));
                (Op::Call(Callee::Handle), vec![self.name(body), handler])
            }
            ExprKind::Check(body) => {
                let body = self.closure(&[], body, self.caller);
                (Op::Call(Callee::Check), vec![self.name(body)])
            }
            ExprKind::Let(..)
            | ExprKind::Sequence(_)
            | ExprKind::Unwinding(_)
            | ExprKind::Forward(_)
            | ExprKind::Error => {
                unreachable!("`definitions` has taken these, and the program has no errors")
            }
        };
        let changes_state = self.program.changes_state(expr, self.sources);
        Code { changes_state, ..self.strict(op, &operands).at(place) }
    }

    fn list(&mut self, elements: &'static [Expr]) -> Code {
        let mut list = Code::constant(Value::constant(ConstructorId::NIL));
        for head in self.operands(elements).into_iter().rev() {
            let tail = self.name(list);
            list = self.strict(Op::Build(Shape::Variant(ConstructorId::CONS)), &[head, tail]);
        }
        list
    }

    fn record(
        &mut self,
        expr: &Expr,
        base: Option<&'static Expr>,
        fields: &'static [(usize, Expr)],
    ) -> Code {
        let data = self.program.data_behind(expr.ty).expect("a record has a record type");
        let base = base.filter(|base| !matches!(base.kind, ExprKind::Placeholder));
        let base = base.map(|base| self.operand(base));
        let mut given = vec![None; self.program.declarations.fields_of(data).len()];
        fields.iter().for_each(|(index, field)| given[*index] = Some(self.operand(field)));
        let field = |(index, given): (usize, &Option<Home>)| match (given, &base) {
            (Some(given), _) => self.read(given),
            (None, Some(base)) => Code::new(Op::Field(index), [self.read(base)]),
            (None, None) => Code::constant(Value::Unit),
        };
        let fields: Vec<_> = given.iter().enumerate().map(field).collect();
        Code::new(Op::Build(Shape::Record(data)), fields)
    }

    fn op_of(&self, primitive: Primitive) -> Op {
        use FloatOp::{Add, Divide, Multiply, Subtract};
        match primitive {
            Primitive::Int(op) if !self.program.semantics.has_unbounded_integers => Op::Int(op),
            Primitive::Float(op @ (Add | Subtract | Multiply | Divide)) => Op::Float(op),
            Primitive::Generic(op) if op.is_comparison() => Op::Compare(op),
            Primitive::Memory(MemoryOp::Reinterpret) => Op::Reinterpret,
            Primitive::Memory(
                MemoryOp::ArrayLength | MemoryOp::StringLength | MemoryOp::BytesLength,
            ) => Op::Length,
            Primitive::Memory(MemoryOp::ArrayGet | MemoryOp::StringGet | MemoryOp::BytesGet) => {
                Op::Element
            }
            Primitive::IsIndex => Op::IsIndex,
            Primitive::Memory(MemoryOp::BytesSet) | Primitive::ArraySet => Op::SetElement,
            _ => Op::Primitive(primitive),
        }
    }
}
