//! Values, which can be polymorphic because they can be made again for each type.
//!
//! OCaml also counts an expression whose conditions, earlier steps and raises are no values. Those are
//! moved in front of its definition, each under the conditions that lead to it:
//!
//! ```text
//! let f = if a () then (b (); g) else h       let c = a ()  let _ = if c then b ()  let f = if c then g else h
//! ```

use super::Desugarer;
use super::building::{branch, first_use};
use crate::types::declarations::{BindingId, ConstructorId};
use crate::types::store::Level;
use crate::types::tree::{Case, Child, Definition, DefinitionKind, Expr, ExprKind, PatternKind};

impl Desugarer<'_> {
    /// Whether evaluating the expression has no effect and makes nothing mutable.
    pub fn is_value(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Match(subject, cases) if self.rules.has_ocamls_values => {
                let parts = cases.iter().flat_map(|case| case.guard.iter().chain([&case.body]));
                let reads_mutable = |case: &Case| self.reads_mutable(&case.pattern);
                !cases.iter().any(reads_mutable)
                    && [&**subject].into_iter().chain(parts).all(|part| self.is_value(part))
            }
            // Nothing can tell one suspension of a value from another.
            ExprKind::Apply(_, thunk)
                if self.rules.has_ocamls_values && self.is_suspension(expr) =>
            {
                matches!(&thunk[0].kind, ExprKind::Function(_, body) if self.is_value(body))
            }
            _ => self.value_parts(expr).is_some_and(|all| all.iter().all(|it| self.is_value(it))),
        }
    }

    /// The parts of an expression that is a value if they are.
    fn value_parts<'e>(&self, expr: &'e Expr) -> Option<Vec<&'e Expr>> {
        let all = self.declarations();
        let declared = |record: &Expr| self.program.types.data_of(record.ty);
        match &expr.kind {
            // An error counts, so that it does not lead to more where the value is used.
            ExprKind::Variable(..)
            | ExprKind::Literal(_)
            | ExprKind::Function(..)
            | ExprKind::Handler(_)
            | ExprKind::Placeholder
            | ExprKind::Error => Some(Vec::new()),
            ExprKind::Tuple(parts) | ExprKind::List(parts) => Some(parts.iter().collect()),
            ExprKind::Array(elements) => elements.is_empty().then(Vec::new),
            ExprKind::Construct(_, argument) => Some(Vec::from_iter(argument.as_deref())),
            ExprKind::Record { base, fields } => {
                let parts = base.as_deref().into_iter().chain(fields.iter().map(|(_, it)| it));
                (!all.has_mutable_field(declared(expr)?)).then(|| parts.collect())
            }
            ExprKind::Field(record, index) => {
                (!all.fields_of(declared(record)?).get(*index)?.is_mutable).then(|| vec![&**record])
            }
            ExprKind::New(Some(resource)) => resource
                .clauses
                .first()
                .filter(|it| all.operations[it.operation.id].is_field)
                .map(|_| Vec::new()),
            ExprKind::Perform { operation, instance, .. } => {
                all.operations[operation.id].is_field.then(|| Vec::from_iter(instance.as_deref()))
            }
            // In Eff, only a `let` that sugar has made.
            ExprKind::Let(definition, body) => {
                let is_sugar = matches!(&definition.kind, DefinitionKind::Value(pattern, _)
                    if matches!(pattern.kind, PatternKind::Bind(id, None) if all.is_temporary(id)));
                // A polymorphic definition has been found to be of values.
                let unknown =
                    definition.values().into_iter().filter(|_| definition.generics.is_empty());
                let parts = unknown.chain([&**body]);
                (is_sugar || self.rules.has_ocamls_values).then(|| parts.collect())
            }
            _ => None,
        }
    }

    /// Makes a value of the expression if that is possible, and gives the definitions to run first.
    pub fn without_steps(&mut self, expr: &mut Expr, level: Level) -> Option<Vec<Definition>> {
        let mut steps = Vec::new();
        self.has_only_steps(expr, &mut Vec::new())
            .then(|| self.move_steps(expr, None, &mut steps))?;
        // They are made once, so at one type.
        for step in steps.iter().flat_map(Definition::values) {
            self.restrict_all(step, level);
        }
        Some(steps)
    }

    /// `inner` has the variables that the expression binds, which no step can take along.
    fn has_only_steps(&self, expr: &Expr, inner: &mut Vec<BindingId>) -> bool {
        let can_move = |step: &Expr| first_use(step, inner).is_none();
        match &expr.kind {
            ExprKind::Sequence(steps) if let Some((last, others)) = steps.split_last() => {
                others.iter().all(can_move) && self.has_only_steps(last, inner)
            }
            ExprKind::Match(test, cases) if is_branch(cases) && can_move(test) => {
                cases.iter().all(|case| self.has_only_steps(&case.body, inner))
            }
            kind => {
                if let ExprKind::Let(definition, _) = kind {
                    inner.extend(definition.bindings());
                }
                match self.value_parts(expr) {
                    Some(parts) => parts.into_iter().all(|part| self.has_only_steps(part, inner)),
                    None => self.is_value(expr),
                }
            }
        }
    }

    /// `reached` is the variable that says whether evaluation gets here, unless it always does.
    fn move_steps(
        &mut self,
        expr: &mut Expr,
        reached: Option<BindingId>,
        out: &mut Vec<Definition>,
    ) {
        let span = expr.span;
        let is_value =
            matches!(expr.kind, ExprKind::Match(..) | ExprKind::Apply(..)) && self.is_value(expr);
        match &mut expr.kind {
            _ if is_value => {}
            ExprKind::Function(..) | ExprKind::Handler(_) => {}
            ExprKind::Sequence(steps) => {
                let mut last = steps.pop().expect("a sequence has a step");
                for step in std::mem::take(steps) {
                    self.step_if(reached, step, out);
                }
                self.move_steps(&mut last, reached, out);
                *expr = last;
            }
            // It raises, so nothing reads what is left.
            ExprKind::Match(_, cases) if cases.is_empty() => {
                let left = Expr { kind: ExprKind::Placeholder, ..*expr };
                let mut step = std::mem::replace(expr, left);
                step.ty = self.types().unit();
                self.step_if(reached, step, out);
            }
            ExprKind::Match(test, cases) => {
                let no = self.falsehood(span);
                let test_now = std::mem::replace(&mut **test, no);
                let holds = self.test_if(reached, test_now, out);
                **test = self.use_of(holds, span);
                let (no, yes) =
                    (self.falsehood(span), ExprKind::Construct(ConstructorId::TRUE, None));
                let (ty, yes) = (no.ty, Expr { kind: yes, ..no });
                let fails = Expr { kind: branch(self.use_of(holds, span), no, yes), ty, span };
                let fails = self.test_if(reached, fails, out);
                for (case, reached) in cases.iter_mut().zip([holds, fails]) {
                    self.move_steps(&mut case.body, Some(reached), out);
                }
            }
            _ => expr.parts_mut().into_iter().for_each(|part| self.move_steps(part, reached, out)),
        }
    }

    fn step_if(&mut self, reached: Option<BindingId>, step: Expr, out: &mut Vec<Definition>) {
        let no = self.falsehood(step.span);
        let test = Expr { ty: no.ty, span: step.span, kind: ExprKind::Sequence(vec![step, no]) };
        self.test_if(reached, test, out);
    }

    /// A variable for `reached && test`.
    fn test_if(
        &mut self,
        reached: Option<BindingId>,
        mut test: Expr,
        out: &mut Vec<Definition>,
    ) -> BindingId {
        let (ty, span) = (test.ty, test.span);
        if let Some(reached) = reached {
            test = Expr {
                kind: branch(self.use_of(reached, span), test, self.falsehood(span)),
                ty,
                span,
            };
        }
        out.push(self.name_value(&mut test));
        out[out.len() - 1].bindings()[0]
    }

    fn restrict_all(&mut self, expr: &Expr, level: Level) {
        self.types().restrict(expr.ty, level);
        expr.each_child(&mut |child| match child {
            Child::Expr(part) => self.restrict_all(part, level),
            Child::Pattern(pattern) => self.types().restrict(pattern.ty, level),
        });
    }
}

/// Whether they are those of an `if`, or the none that follow a `raise`.
fn is_branch(cases: &[Case]) -> bool {
    let is = |case: &Case, id| {
        case.guard.is_none()
            && matches!(case.pattern.kind, PatternKind::Construct(own, _) if own == id)
    };
    match cases {
        [yes, no] => is(yes, ConstructorId::TRUE) && is(no, ConstructorId::FALSE),
        _ => cases.is_empty(),
    }
}
