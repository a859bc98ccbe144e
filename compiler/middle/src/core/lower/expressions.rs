//! Expressions to statements, in Eff's order of evaluation: left to right.

use effc_base::source::Span;
use effc_front::library::known::Known;
use effc_front::types::declarations::{BindingId, ConstructorId, DataId};
use effc_front::types::primitive::Service;
use effc_front::types::store::{Former, TypeId};
use effc_front::types::tree::{Definition, DefinitionKind, Expr, ExprKind, Literal};
use num_traits::{Signed, ToPrimitive};

use super::Body;
use super::captures::{Capture, Meaning};
use super::contexts::Mono;
use super::matching::Subject;
use crate::core::{Atom, BlockId, Callee, Constant, Exit, Op, Prim, RuntimeCall, Type};

/// Where the value of an expression goes.
#[derive(Clone, Copy)]
pub enum Destination {
    Return,
    Join(BlockId),
}

/// An expression lowered up to its last step, which may yet become a tail call.
pub enum Outcome {
    Value(Atom),
    Call(Callee, Vec<Atom>),
}

impl<'a> Body<'_, 'a> {
    pub(super) fn mono(&mut self, ty: TypeId) -> Mono {
        self.lowering.contexts.resolve(ty, self.context)
    }

    pub(super) fn core_type(&mut self, ty: TypeId) -> Type {
        self.lowering.resolve(ty, self.context)
    }

    /// The position to blame for a failure at `span`.
    pub(super) fn position(&mut self, span: Span) -> Atom {
        if !self.lowering.sources.in_library(span) {
            return self.lowering.constant(Constant::Position(span));
        }
        self.locals.get(&Capture::Here).copied().unwrap_or_else(|| self.lowering.text(""))
    }

    /// Tells a debugger that what follows comes from `span`.
    pub(super) fn mark(&mut self, span: Span) {
        if self.lowering.options.debug && !self.lowering.sources.in_library(span) {
            self.out.emit(Op::Position(span), Vec::new(), &[]);
        }
    }

    pub(super) fn value(&mut self, expr: &'a Expr) -> Atom {
        let outcome = self.outcome(expr);
        let ty = self.core_type(expr.ty);
        self.settle(outcome, ty)
    }

    pub(super) fn values(&mut self, exprs: &'a [Expr]) -> Vec<Atom> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub(super) fn settle(&mut self, outcome: Outcome, ty: Type) -> Atom {
        match outcome {
            Outcome::Value(value) => value,
            Outcome::Call(callee, args) => self.out.value(Op::Call(callee), args, ty),
        }
    }

    pub(super) fn lower_to(&mut self, expr: &'a Expr, destination: Destination) {
        let expr = self.leading_steps(expr);
        self.mark(expr.span);
        if let ExprKind::Match(subject, cases) = &expr.kind {
            let (ty, subject) = (self.mono(subject.ty), self.subject(subject));
            if self.lowering.contexts.former(ty) == Former::Data(DataId::EMPTY) {
                return self.out.exit(Exit::Unreachable);
            }
            return self.cases(subject, cases, destination, expr.span);
        }
        let exit = match destination {
            Destination::Join(join) => Exit::Jump(join, vec![self.value(expr)]),
            Destination::Return => match self.outcome(expr) {
                Outcome::Value(value) => Exit::Return(vec![value]),
                Outcome::Call(callee, args) => Exit::TailCall(callee, args),
            },
        };
        self.out.exit(exit);
    }

    /// Lowers the `let`s and sequences that the expression starts with, and gives the rest.
    fn leading_steps(&mut self, mut expr: &'a Expr) -> &'a Expr {
        loop {
            expr = match &expr.kind {
                ExprKind::Let(definition, body) => {
                    self.definition(definition);
                    body
                }
                ExprKind::Sequence(steps) => {
                    for step in &steps[..steps.len() - 1] {
                        self.mark(step.span);
                        self.value(step);
                    }
                    &steps[steps.len() - 1]
                }
                ExprKind::Unwinding(unwinding) if self.lowering.unwindings.is_needed => {
                    &unwinding.call
                }
                ExprKind::Unwinding(unwinding) => {
                    let (step, result, rest) = unwinding.parts();
                    self.mark(step.span);
                    let subject = self.subject(step);
                    self.bind(subject, result);
                    rest
                }
                _ => return expr,
            }
        }
    }

    pub(super) fn definition(&mut self, definition: &'a Definition) {
        let (DefinitionKind::Value(pattern, value), false) =
            (&definition.kind, self.lowering.captures.is_lifted(definition))
        else {
            if self.lowering.captures.has_tokens {
                for id in definition.bindings() {
                    self.locals.insert(Capture::Token(id), self.lowering.new_token(&mut self.out));
                }
            }
            return;
        };
        if !definition.generics.is_empty() {
            return self.define_polymorphic(definition);
        }
        self.mark(value.span);
        let subject = self.subject(value);
        self.bind(subject, pattern);
    }

    /// A tuple that is taken apart at once need never be built.
    fn subject(&mut self, expr: &'a Expr) -> Subject {
        let ty = self.mono(expr.ty);
        match &expr.kind {
            ExprKind::Tuple(parts) if !self.lowering.identities.keeps(ty) => {
                Subject::Parts(self.values(parts), ty)
            }
            _ => Subject::Whole(self.value(expr)),
        }
    }

    fn outcome(&mut self, expr: &'a Expr) -> Outcome {
        let expr = self.leading_steps(expr);
        let outcome = self.last_step(expr);
        if self.lowering.tracks_changes
            && self.lowering.source.changes_state(expr, self.lowering.sources)
        {
            self.note_change();
        }
        outcome
    }

    /// For `Simulation.explore`, in a program that has it.
    pub(super) fn note_change(&mut self) {
        if self.lowering.tracks_changes {
            self.out.prim(
                Prim::Runtime(RuntimeCall::Service(Service::HasChanged)),
                &[Atom::bool(true)],
                Type::Int,
            );
        }
    }

    fn last_step(&mut self, expr: &'a Expr) -> Outcome {
        let ty = self.mono(expr.ty);
        let core = self.lowering.core_type(ty);
        if !self.lowering.grow(1, expr.span) {
            return Outcome::Value(core.filler());
        }
        Outcome::Value(match &expr.kind {
            ExprKind::Variable(id, arguments) => match self.lowering.captures.meaning(*id) {
                Meaning::Local => self.local(*id),
                Meaning::Global(item) => {
                    self.lowering.need_item(item);
                    let global = self.lowering.global(*id);
                    self.out.value(Op::GetGlobal(global), Vec::new(), core)
                }
                Meaning::Polymorphic { definition, owner, home } => {
                    self.use_polymorphic((definition, owner, home), *id, arguments, expr)
                }
                Meaning::Lifted { .. } => {
                    return self.use_lifted(*id, arguments, expr, &[], expr.span);
                }
            },
            ExprKind::Apply(function, arguments) => match self.signed_number(function, arguments) {
                Some(number) => self.literal(&number),
                None => return self.application(function, arguments, expr.span),
            },
            ExprKind::Handle { handler, body } => return self.handle(handler, body, core),
            ExprKind::Check(body) => return self.check(body, expr.span),
            ExprKind::Perform { operation, instance, argument } => {
                return self.perform(operation, instance.as_deref(), argument, expr.span);
            }
            ExprKind::Literal(Literal::String(bytes)) => self.lowering.string_literal(ty, bytes),
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Here => self.position(expr.span),
            ExprKind::Primitive(primitive, arguments) => self.primitive(*primitive, arguments, ty),
            ExprKind::Foreign(node, operands) => self.foreign(*node, operands, ty),
            ExprKind::Tuple(parts) => {
                let parts = self.values(parts);
                self.construct_product(ty, parts)
            }
            ExprKind::List(elements) => {
                let cons = self
                    .lowering
                    .constructor_layout(ty, ConstructorId::CONS)
                    .expect("`::` has an argument");
                let elements = self.values(elements).into_iter();
                elements
                    .rfold(Atom::Int(0), |tail, head| self.construct(cons.shape, vec![head, tail]))
            }
            ExprKind::Array(elements) => {
                let values = self.values(elements);
                self.lowering.array_literal(&mut self.out, ty, &values)
            }
            ExprKind::Construct(id, argument) => self.constructor(ty, *id, argument.as_deref()),
            ExprKind::Record { base, fields } => self.record(ty, base.as_deref(), fields),
            ExprKind::Field(record, index) => {
                let (object, ty) = (self.value(record), self.mono(record.ty));
                let shape = self.lowering.product_layout(ty).shape;
                self.out.field(&self.lowering.program, shape, *index, object)
            }
            ExprKind::SetField(record, index, value) => {
                let (args, ty) =
                    (vec![self.value(record), self.value(value)], self.mono(record.ty));
                let shape = self.lowering.product_layout(ty).shape;
                self.out.emit(Op::SetField(shape, *index as u32), args, &[]);
                Atom::UNIT
            }
            ExprKind::Placeholder => core.filler(),
            ExprKind::Forward(_) => return self.forward(expr.span),
            ExprKind::Raise(exception) => self.raise(exception, expr.span),
            ExprKind::Function(..) | ExprKind::Handler(_) => self.anonymous_function(expr),
            ExprKind::New(resource) => self.new_instance(expr, resource.as_deref(), ty),
            ExprKind::Match(..) => {
                let join = self.out.block(&[core]);
                self.lower_to(expr, Destination::Join(join));
                self.out.enter(join)[0]
            }
            ExprKind::Let(..) | ExprKind::Sequence(_) | ExprKind::Unwinding(_) => {
                unreachable!("these are leading steps")
            }
            ExprKind::Error => unreachable!("the program has been checked"),
        })
    }

    pub(super) fn local(&self, id: BindingId) -> Atom {
        self.locals[&Capture::Local(id)]
    }

    /// Eff's `-1` is a call, which would make code of every constant that holds it.
    fn signed_number(&self, function: &Expr, arguments: &[Expr]) -> Option<Literal> {
        let [Expr { kind: ExprKind::Literal(number), .. }] = arguments else { return None };
        match (self.lowering.source.known_in(function)?, number) {
            (Known::Negate, Literal::Int(value)) if !value.is_negative() => {
                Some(Literal::Int(-value))
            }
            (Known::NegateFloat, Literal::Float(value)) => Some(Literal::Float(-value)),
            _ => None,
        }
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Atom {
        match literal {
            Literal::Int(value) => match value
                .to_i64()
                .filter(|small| (effc_abi::MIN_INT..=effc_abi::MAX_INT).contains(small))
            {
                Some(small) => Atom::Int(small),
                None => self.lowering.constant(Constant::Big(value.clone())),
            },
            Literal::Int64(value) => Atom::Int64(*value),
            Literal::Float(value) => Atom::Float(value.to_bits()),
            Literal::String(bytes) => self.lowering.constant(Constant::String(bytes.clone())),
            Literal::Char(byte) => Atom::Int((*byte).into()),
        }
    }

    fn constructor(&mut self, ty: Mono, id: ConstructorId, argument: Option<&'a Expr>) -> Atom {
        let given = argument.map(|argument| self.mono(argument.ty));
        if let Some(operation) = self.lowering.exception(id, given) {
            let argument = argument.map_or(Atom::UNIT, |argument| self.value(argument));
            return self.lowering.make_exception(&mut self.out, operation, argument);
        }
        let Some((layout, argument)) = self.lowering.constructor_layout(ty, id).zip(argument)
        else {
            return self.lowering.constant_constructor(id);
        };
        let fields = match layout.flattened {
            Some(tuple) => {
                let subject = self.subject(argument);
                self.components(&subject, tuple)
            }
            None => vec![self.value(argument)],
        };
        self.construct(layout.shape, fields)
    }

    fn record(&mut self, ty: Mono, base: Option<&'a Expr>, given: &'a [(usize, Expr)]) -> Atom {
        let shape = self.lowering.product_layout(ty).shape;
        let base = base.map(|base| (self.value(base), self.mono(base.ty)));
        let values: Vec<Atom> = given.iter().map(|(_, value)| self.value(value)).collect();
        // The base is read last, since the new values may have changed it. Its type may be another instance.
        let mut fields = match base {
            Some((base, ty)) => self.components(&Subject::Whole(base), ty),
            None => vec![Atom::UNIT; given.len()],
        };
        given.iter().zip(values).for_each(|((index, _), value)| fields[*index] = value);
        self.construct(shape, fields)
    }
}
