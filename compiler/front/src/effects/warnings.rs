//! Warns of operations that can reach the top level, and shows the way that they take.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{Sources, Span};
use effc_base::text::counted;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Effects;
use super::filter::Trust;
use super::graph::{Budget, Variable};
use super::spread::{self, Reach};
use crate::types::declarations::{DataId, Operation};
use crate::types::tree::Program;

/// Of a longer chain of calls, only the two ends are shown.
const MOST_CALLS: usize = 6;
/// A forgotten handler is one mistake, however many places suffer from it.
const MOST_WARNINGS_FOR_ONE_OPERATION: usize = 3;

pub fn unhandled(effects: &Effects, program: &Program, sources: &Sources) -> Vec<Diagnostic> {
    if effects.graph.budget.is_spent() {
        return Vec::new();
    }
    let positions: FxHashMap<Variable, usize> =
        effects.top_level.iter().copied().zip(0..).collect();
    let (mut warnings, mut budget) = (Vec::new(), Budget::full());
    for &id in effects.graph.performs.keys() {
        let operation = &program.declarations.operations[id];
        let is_answered = effects.answered.contains(&id);
        // Which instance a clause is for is known only at run time.
        let is_meant = is_meant_to_escape(operation, program, sources);
        if is_meant || is_answered && operation.owner.is_some() {
            continue;
        }
        let trust = if is_answered { Trust::Certain } else { Trust::Doubtful };
        let Some(reach) = spread::reach(&effects.graph, id, trust, &mut budget) else { break };
        let mut items: Vec<_> = reach.keys().filter_map(|item| positions.get(item)).collect();
        items.sort_unstable();
        let mut blamed = FxHashSet::default();
        let answered =
            effects.answered.iter().map(|&other| &program.declarations.operations[other]);
        let namesake = answered
            .filter(|other| last_name(other) == last_name(operation))
            .min_by_key(|other| other.span);
        let found = items
            .into_iter()
            .map(|&position| trail(&reach, effects.top_level[position]))
            .take_while(|trail| budget.spend(trail.len()))
            .filter_map(|trail| warning(operation, &trail, is_answered, sources))
            .filter(|warning| blamed.insert(warning.span))
            .map(|warning| match namesake.filter(|_| !is_answered) {
                Some(other) => beside_namesake(warning, operation, other, sources),
                None => warning,
            });
        warnings.extend(found.take(MOST_WARNINGS_FOR_ONE_OPERATION));
    }
    warnings.sort_by_key(|warning| warning.span);
    warnings
}

fn last_name(operation: &Operation) -> &str {
    operation.name.rsplit('.').next().unwrap_or_default()
}

fn beside_namesake(
    mut warning: Diagnostic,
    own: &Operation,
    handled: &Operation,
    sources: &Sources,
) -> Diagnostic {
    let name = last_name(own);
    warning.replace_hints(format!("the program's clauses are for another effect named `{name}`"));
    for (span, role) in [(own.span, "is performed"), (handled.span, "has clauses")] {
        if !sources.in_library(span) {
            warning = warning.related(span, format!("this is the `{name}` that {role}"));
        }
    }
    warning
}

/// Whether the operation has a default, or is an exception or another of the library's ways to fail.
fn is_meant_to_escape(operation: &Operation, program: &Program, sources: &Sources) -> bool {
    let never_returns = program.types.data_of(operation.result) == Some(DataId::EMPTY);
    operation.default.is_some()
        || operation.exception.is_some()
        || never_returns && sources.in_library(operation.span)
}

/// The steps from the `perform` to `end`.
fn trail(reach: &Reach, end: Variable) -> Vec<Option<Span>> {
    let steps = std::iter::successors(reach.get(&end), |step| reach.get(&step.from?));
    let mut trail: Vec<_> = steps.map(|step| step.span).collect();
    trail.reverse();
    trail
}

fn warning(
    operation: &Operation,
    trail: &[Option<Span>],
    is_answered: bool,
    sources: &Sources,
) -> Option<Diagnostic> {
    let name = &operation.name;
    let mut seen = FxHashSet::default();
    let spans = trail.iter().flatten().copied();
    let spans: Vec<_> =
        spans.filter(|&span| !sources.in_library(span) && seen.insert(span)).collect();
    let (&origin, calls) = spans.split_first()?;
    let subject = if trail.first() == Some(&Some(origin)) { "this" } else { "this call" };
    let mut warning =
        Diagnostic::warning(origin, format!("the effect `{name}` may not be handled"))
            .label(format!("{subject} performs `{name}`"));
    let hidden = MOST_CALLS / 2..calls.len().saturating_sub(MOST_CALLS / 2);
    for (index, &call) in calls.iter().enumerate().filter(|(index, _)| !hidden.contains(index)) {
        let label = if index + 1 == calls.len() {
            "it reaches the top level through here".into()
        } else if index == hidden.end && !hidden.is_empty() {
            format!("it passes through {}, and then here", counted(hidden.len(), "more call"))
        } else {
            "it passes through here".into()
        };
        warning = warning.related(call, label);
    }
    Some(warning.hint(if is_answered {
        format!("the program has a handler for `{name}`, but not around this")
    } else {
        format!("the program uses no handler that has a clause for `{name}`")
    }))
}
