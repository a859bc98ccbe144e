//! A guard may assign what the patterns look at. So that no value slips between the cases, the later
//! ones are then matched before it runs:
//!
//! ```text
//! | { v = None } -> a              | s -> let m = match s with { v = Some n } -> Some n | _ -> None in
//! | _ when clear r -> b                   match (s, m) with
//! | { v = Some n } -> c                   | ({ v = None }, _) -> a  | _ when clear r -> b  | (_, Some n) -> c
//! ```

use std::collections::BTreeSet;

use super::Desugarer;
use super::building::{after, binder, case, variable, wildcard};
use crate::types::declarations::DataId;
use crate::types::store::TypeId;
use crate::types::tree::{Case, Child, Expr, ExprKind, Pattern, PatternKind};

impl Desugarer<'_> {
    pub(super) fn matched_before_guards(
        &mut self,
        mut cases: Vec<Case>,
        subject: TypeId,
        result: TypeId,
    ) -> Vec<Case> {
        let Some(first) = self.first_meddling_guard(&cases) else { return cases };
        let span = cases[0].pattern.span;
        let whole = self.temporary(subject, span);
        let (mut definitions, mut columns) = (Vec::new(), vec![variable(whole, subject, span)]);
        let mut places = vec![0; cases.len()];
        for (at, later) in cases.iter_mut().enumerate().skip(first + 1) {
            if !self.mutable_reads(&later.pattern).is_empty() {
                let mut outcome =
                    self.match_now(&mut later.pattern, variable(whole, subject, span));
                definitions.push(self.name_value(&mut outcome));
                places[at] = columns.len();
                columns.push(outcome);
            }
        }
        for (each, place) in cases.iter_mut().zip(places) {
            let mut row: Vec<_> = columns.iter().map(|column| wildcard(column.ty, span)).collect();
            std::mem::swap(&mut row[place], &mut each.pattern);
            each.pattern = self.tuple_pattern(row, span);
        }
        let kind = ExprKind::Match(Box::new(self.tuple(columns, span)), cases);
        let body = after(definitions, Expr { kind, ty: result, span });
        vec![case(binder(whole, subject, span), body)]
    }

    /// The first guard that may assign, if patterns on both sides of such a one look at the same field.
    fn first_meddling_guard(&self, cases: &[Case]) -> Option<usize> {
        let meddles = |each: &Case| {
            each.guard.as_ref().is_some_and(|guard| !self.is_calculation(guard, true))
        };
        let first = cases.iter().position(meddles)?;
        let (mut seen, mut before_a_guard, mut is_at_risk) =
            (BTreeSet::new(), BTreeSet::new(), false);
        for each in cases {
            let reads = self.mutable_reads(&each.pattern);
            is_at_risk |= !reads.is_disjoint(&before_a_guard);
            seen.extend(reads);
            if meddles(each) {
                before_a_guard.append(&mut seen);
            }
        }
        // A `lazy` pattern has to see what the guards before it have forced.
        (is_at_risk && cases.iter().all(|each| self.lazy_in(&each.pattern).is_none()))
            .then_some(first)
    }

    /// The mutable fields that the pattern looks at. The elements of arrays count as one.
    fn mutable_reads(&self, pattern: &Pattern) -> BTreeSet<(DataId, usize)> {
        let mut reads = BTreeSet::new();
        pattern.any(&mut |part| {
            let children = part.children().iter().enumerate();
            for (at, _) in
                children.filter(|(_, child)| !matches!(child.kind, PatternKind::Wildcard))
            {
                reads.extend(match part.kind {
                    PatternKind::Array(_) => Some((DataId::ARRAY, 0)),
                    PatternKind::Record(data, _) => {
                        self.declarations().fields_of(data)[at].is_mutable.then_some((data, at))
                    }
                    _ => None,
                });
            }
            false
        });
        reads
    }

    /// Gives the pattern's variables as an option, and leaves the pattern that takes them from there.
    fn match_now(&mut self, pattern: &mut Pattern, subject: Expr) -> Expr {
        let (span, bindings) = (pattern.span, &self.declarations().bindings);
        let typed = pattern.bindings().into_iter().map(|id| (id, bindings[id].ty));
        let (binders, values) =
            typed.map(|(id, ty)| (binder(id, ty, span), variable(id, ty, span))).unzip();
        let (binders, values) = (self.tuple_pattern(binders, span), self.tuple(values, span));
        let (missing, found) = (self.none(values.ty, span), self.some(values, span));
        let (ty, original) =
            (found.ty, std::mem::replace(pattern, self.some_pattern(binders, span)));
        let cases = vec![case(original, found), case(wildcard(subject.ty, span), missing)];
        Expr { kind: ExprKind::Match(Box::new(subject), cases), ty, span }
    }

    /// Whether the expression plainly assigns nothing and performs nothing, but for what it `may_raise`.
    pub(super) fn is_calculation(&self, expr: &Expr, may_raise: bool) -> bool {
        let is_calculating = |function: &Expr| {
            let ExprKind::Variable(id, _) = function.kind else { return false };
            let raises = self.declarations().known.calculations.get(&id);
            raises.is_some_and(|&raises| may_raise || !raises)
        };
        let mut holds = match &expr.kind {
            ExprKind::Function(..) | ExprKind::Handler(_) => return true,
            ExprKind::Apply(function, arguments) => {
                is_calculating(function) && arguments.len() <= 2
            }
            ExprKind::Variable(..)
            | ExprKind::Literal(_)
            | ExprKind::Tuple(_)
            | ExprKind::List(_)
            | ExprKind::Array(_)
            | ExprKind::Construct(..)
            | ExprKind::Record { .. }
            | ExprKind::Field(..)
            | ExprKind::Let(..)
            | ExprKind::Match(..) => true,
            _ => return false,
        };
        expr.each_child(&mut |child| {
            holds = holds
                && !matches!(child, Child::Expr(part) if !self.is_calculation(part, may_raise));
        });
        holds
    }
}
