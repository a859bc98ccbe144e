//! Functions and their calls. A small function of the top level is written out in place of a call,
//! which is how `a + b` comes to be an addition.

use std::cell::OnceCell;

use effc_front::types::declarations::BindingId;
use effc_front::types::tree::{Child, DefinitionKind, Expr, ExprKind, Pattern, PatternKind};

use super::Translator;
use super::scope::{Home, Name};
use crate::code::{Callee, Code, Function, Op, Source};
use crate::value::{Position, Shape, Value};

/// The most nodes in a function that is written out, with those of the functions written out in it.
const SMALL: usize = 64;

impl Translator<'_> {
    /// The value of a function of the top level. It captures nothing.
    pub fn top_level(&self, function: &'static Expr, is_recursive: bool) -> Value {
        let (parameters, body) = parts_of(function);
        let mut size = Some(0).filter(|_| !is_recursive);
        self.measure(body, &mut size);
        let source = Some(Source { parameters, body, size });
        Value::new(Shape::Closure(new_function(parameters, false, source), None), [])
    }

    pub fn body_of(mut self, source: &Source) -> &'static Code {
        self.enclosed(Vec::new(), |this| this.body(source.parameters, source.body)).0
    }

    /// Adds to the size, which becomes `None` unless the expression is small and makes no closure.
    fn measure(&self, expr: &Expr, size: &mut Option<usize>) {
        let own = match &expr.kind {
            ExprKind::Variable(id, _) => {
                let source = self.global_function(*id).and_then(|it| it.0.source.as_ref());
                1 + source.and_then(|source| source.size).unwrap_or(0)
            }
            ExprKind::Let(definition, _) if let DefinitionKind::Recursive(_) = definition.kind => {
                SMALL
            }
            ExprKind::Function(..)
            | ExprKind::Handler(_)
            | ExprKind::Handle { .. }
            | ExprKind::New(_)
            | ExprKind::Check(_)
            | ExprKind::Unwinding(_) => SMALL,
            _ => 1,
        };
        *size = size.map(|size| size + own).filter(|size| *size < SMALL);
        expr.each_child(&mut |child| {
            if let (Child::Expr(part), Some(_)) = (child, *size) {
                self.measure(part, size);
            }
        });
    }

    /// The function of the top level that a global holds, and where the program has named it, if it has.
    fn global_function(&self, id: BindingId) -> Option<(&'static Function, Position)> {
        let Shape::Closure(function, here) = self.globals.get(id)?.shape()? else { return None };
        function.source.is_some().then_some((function, here))
    }

    /// A function of the library blames the place at which it is named.
    pub(super) fn variable(&mut self, id: BindingId, place: Position) -> Code {
        if let Some((function, group)) = self.member(id) {
            return self.strict(Op::Build(Shape::Closure(function, None)), &[group]).at(place);
        }
        let home = self.home(id);
        match self.globals.get(id).and_then(Value::shape) {
            Some(shape @ Shape::Closure(Function { source: Some(_), .. }, None)) => match place {
                Some(_) => Code::constant(Value::new(shape.at(place), [])),
                None => Code::leaf(Op::Build(shape)),
            },
            Some(Shape::Closure(_, None) | Shape::Partial(None)) => {
                self.strict(Op::Build(Shape::Partial(None)), &[home]).at(place)
            }
            _ => self.read(&home),
        }
    }

    fn member(&mut self, id: BindingId) -> Option<(&'static Function, Home)> {
        let (function, group) = *self.members.get(&id)?;
        Some((function, self.find(group)?))
    }

    pub(super) fn closure(
        &mut self,
        parameters: &'static [Pattern],
        body: &'static Expr,
        place: Position,
    ) -> Code {
        let function = new_function(parameters, false, None);
        let (body, captured) = self.enclosed(Vec::new(), |this| this.body(parameters, body));
        function.body.get_or_init(|| body);
        self.strict(Op::Build(Shape::Closure(function, None)), &captured).at(place)
    }

    /// The members' closures are made as they are named, so that there are no cycles.
    pub(super) fn group(&mut self, functions: &'static [(BindingId, Expr)]) {
        let name = Name::Group(functions[0].0);
        for (id, function) in functions {
            self.members.insert(*id, (new_function(parts_of(function).0, true, None), name));
        }
        let ((), captured) = self.enclosed(Vec::new(), |this| {
            this.define(name, Home::Local(0));
            for (id, function) in functions {
                let (member, (parameters, body)) = (this.members[id].0, parts_of(function));
                member.body.get_or_init(|| this.body(parameters, body));
            }
        });
        let group = self.strict(Op::Build(Shape::Tuple), &captured);
        let group = self.name(group);
        self.define(name, group);
    }

    fn body(&mut self, parameters: &'static [Pattern], body: &'static Expr) -> &'static Code {
        let arguments: Vec<_> = (1..=parameters.len()).map(Home::Local).collect();
        self.with_slots(1 + arguments.len(), |this| this.given(parameters, &arguments, body))
            .finish()
    }

    fn given(
        &mut self,
        parameters: &'static [Pattern],
        arguments: &[Home],
        body: &'static Expr,
    ) -> Code {
        parameters
            .iter()
            .zip(arguments)
            .for_each(|(pattern, home)| self.destructure(pattern, home));
        self.expr(body)
    }

    pub(super) fn note_arity(&mut self, pattern: &Pattern, value: &Expr) {
        if let (PatternKind::Bind(id, _), ExprKind::Function(parameters, _)) =
            (&pattern.kind, &value.kind)
        {
            self.arities.insert(*id, parameters.len());
        }
    }

    /// A function runs as soon as it has its arguments, and so before the next is evaluated.
    pub(super) fn apply(
        &mut self,
        function: &'static Expr,
        mut arguments: &'static [Expr],
        place: Position,
    ) -> Code {
        if let Some(code) =
            self.program.known_in(function).and_then(|it| self.in_place(it, arguments))
        {
            return code;
        }
        let (mut result, mut awaited) = match function.kind {
            ExprKind::Variable(id, _) => self.apply_variable(id, &mut arguments, place),
            _ => (self.expr(function), 1),
        };
        while !arguments.is_empty() {
            let (first, later) = arguments.split_at(awaited.min(arguments.len()));
            let count = first.len() + later.iter().take_while(|it| is_value(it)).count();
            let mut operands = vec![self.name(result)];
            operands.extend(self.operands(&arguments[..count]));
            result = self.strict(Op::Call(Callee::Unknown), &operands).at(place);
            (arguments, awaited) = (&arguments[count..], 1);
        }
        result
    }

    /// Takes the arguments of a function that is known. Also gives how many the result is sure to await.
    fn apply_variable(
        &mut self,
        id: BindingId,
        arguments: &mut &'static [Expr],
        place: Position,
    ) -> (Code, usize) {
        let (function, captured, place) = match (self.member(id), self.global_function(id)) {
            (Some((function, group)), _) => (function, group, place),
            (_, Some((function, here))) => (function, Home::Constant(Value::Unit), here.or(place)),
            _ => {
                let home = self.home(id);
                return (self.read(&home), self.arities.get(&id).copied().unwrap_or(1));
            }
        };
        let Some(given) = arguments.split_off(..function.arity) else {
            return (self.variable(id, place), function.arity);
        };
        let mut operands = self.operands(given);
        let Some(Source { parameters, body, size: Some(_) }) = function.source else {
            operands.insert(0, captured);
            return (self.strict(Op::Call(Callee::Known(function)), &operands).at(place), 1);
        };
        let outer = std::mem::replace(&mut self.caller, place);
        let code = self.scoped(|this| this.given(parameters, &operands, body));
        self.caller = outer;
        (code, 1)
    }
}

fn new_function(
    parameters: &[Pattern],
    is_member: bool,
    source: Option<Source>,
) -> &'static Function {
    Box::leak(Box::new(Function {
        arity: parameters.len(),
        is_member,
        source,
        body: OnceCell::new(),
    }))
}

fn parts_of(function: &Expr) -> (&[Pattern], &Expr) {
    let ExprKind::Function(parameters, body) = &function.kind else {
        unreachable!("`let rec` defines only functions")
    };
    (parameters, body)
}

/// Whether it can be evaluated early without that showing.
fn is_value(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Tuple(parts) => parts.is_empty(),
        kind => matches!(
            kind,
            ExprKind::Variable(..) | ExprKind::Literal(_) | ExprKind::Construct(_, None)
        ),
    }
}
