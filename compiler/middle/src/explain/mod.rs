//! Says how each handler clause was compiled, and what makes the costly ones so.
//!
//! The verdicts, and the kind of cause, are read from finished Core and the decisions that the passes
//! left in it. Core has no positions for variables, so the use of `k` to blame is found in the source.

mod causes;
mod uses;

use std::collections::{BTreeMap, BTreeSet};

use effc_base::source::{FileId, Sources, Span};
use effc_base::text::commas;
use effc_front::library::known::Known;
use effc_front::types::tree::{
    Case, Child, Expr, ExprKind, Handler, Item, OperationClause, PatternKind, Program,
};

use crate::core::call_graph::CallGraph;
use crate::core::{self, ClauseKind, Exit, Specialisation};
use causes::Capture;

/// What became of one source clause.
pub struct Explanation {
    pub span: Span,
    pub operation: String,
    /// Several if its copies, or its paths, were compiled differently; none if it is unused.
    pub verdicts: BTreeSet<Verdict>,
    pub notes: BTreeSet<Note>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    SpecialisedAway,
    InPlace,
    State,
    Abort,
    OneShot,
    MultiShot,
}

/// Why a verdict is what it is.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub verdict: Verdict,
    pub span: Span,
    pub text: String,
}

/// The clauses for operations and exceptions in the user's files, in order. `core` has been through the control analysis.
pub fn explain(program: &Program, core: &core::Program, sources: &Sources) -> Vec<Explanation> {
    let (mut written, mut explanations) = (BTreeMap::new(), BTreeMap::new());
    let mut add = |span: Span, operation: &str| {
        let (verdicts, notes) = Default::default();
        let new = Explanation { span, operation: operation.into(), verdicts, notes };
        // An arm of an OCaml handler may take several.
        let known = explanations.entry(span).or_insert(new);
        if known.operation != operation {
            known.operation = "effects".into();
        }
    };
    for handler in written_handlers(program, sources) {
        for clause in handler.operations.iter().filter(|it| !only_forwards(program, &it.case.body))
        {
            let span = clause.case.pattern.span.to(clause.continuation.span);
            add(span, &program.declarations.operations[clause.operation.id].name);
            written.insert(span, clause);
        }
        for Case { pattern, .. } in &handler.exceptions {
            match pattern.kind {
                PatternKind::Construct(id, _) => {
                    add(pattern.span, &program.declarations.constructors[id].name)
                }
                _ => add(pattern.span, "exceptions"),
            }
        }
    }
    let mut explainer = Explainer { program, core, sources, written, explanations };
    explainer.specialised_clauses();
    explainer.in_place_clauses();
    explainer.capturing_clauses();
    explainer.explanations.into_values().collect()
}

struct Explainer<'a> {
    program: &'a Program,
    core: &'a core::Program,
    sources: &'a Sources,
    /// Both by the span that `core::Clause::origins` knows a clause by.
    written: BTreeMap<Span, &'a OperationClause>,
    explanations: BTreeMap<Span, Explanation>,
}

impl Explainer<'_> {
    fn specialised_clauses(&mut self) {
        let verdict = Verdict::SpecialisedAway;
        for (origins, how) in &self.core.decisions.specialised {
            for &span in origins {
                let has_closure = *how == Specialisation::Closure && self.names_continuation(span);
                let text = "the continuation is allocated as an ordinary closure".into();
                self.record(span, verdict, has_closure.then_some(Note { verdict, span, text }));
            }
        }
    }

    fn in_place_clauses(&mut self) {
        for id in CallGraph::of(self.core).handlers {
            let handler = &self.core.handlers[id];
            let resuming = if handler.state.is_empty() { Verdict::InPlace } else { Verdict::State };
            for clause in &handler.clauses {
                let ClauseKind::InPlace { .. } = clause.kind else { continue };
                let exits =
                    || self.core.functions[clause.code].blocks.values().map(|block| &block.exit);
                let returns =
                    exits().any(|exit| matches!(exit, Exit::Return(_) | Exit::TailCall(..)));
                let leaves = exits().any(|exit| matches!(exit, Exit::Leave(..)));
                for &origin in &clause.origins {
                    // The path that returns may be that of another clause for the operation.
                    let resumes = returns && self.names_continuation(origin);
                    if resumes {
                        self.record(origin, resuming, None);
                    }
                    if leaves || !resumes {
                        self.record(origin, Verdict::Abort, None);
                    }
                }
            }
        }
    }

    fn capturing_clauses(&mut self) {
        for &(id, index, obstacle, sharing) in &self.core.decisions.captures {
            let handler = &self.core.handlers[id];
            let origins = &handler.clauses[index].origins;
            // The clauses for one operation are compiled as one, so any of them may be to blame.
            let group: Vec<_> = origins
                .iter()
                .filter_map(|origin| self.written.get(origin))
                .map(|clause| uses::of(clause, self.program, !handler.state.is_empty()))
                .collect();
            let verdict = if sharing.is_some() { Verdict::MultiShot } else { Verdict::OneShot };
            let capture = Capture {
                core: self.core,
                sources: self.sources,
                obstacle,
                sharing,
                group: &group,
            };
            for &origin in origins {
                let (span, text) = capture.cause(origin);
                self.record(origin, verdict, Some(Note { verdict, span, text }));
            }
        }
    }

    fn names_continuation(&self, origin: Span) -> bool {
        let uses = |clause: &&OperationClause| uses::of(clause, self.program, false);
        self.written.get(&origin).map(uses).is_some_and(|uses| !uses.all.is_empty())
    }

    /// A clause of the library is passed over.
    fn record(&mut self, origin: Span, verdict: Verdict, note: Option<Note>) {
        if let Some(explanation) = self.explanations.get_mut(&origin) {
            explanation.verdicts.insert(verdict);
            explanation.notes.extend(note);
        }
    }
}

fn only_forwards(program: &Program, body: &Expr) -> bool {
    match &body.kind {
        ExprKind::Apply(function, _) => {
            program.known_in(function) == Some(Known::ForwardAndInstall)
        }
        kind => matches!(kind, ExprKind::Forward(_)),
    }
}

/// Whether there is anything to explain in the file.
pub fn has_clauses(program: &Program, sources: &Sources, file: FileId) -> bool {
    written_handlers(program, sources).into_iter().any(|handler| {
        let mut cases =
            handler.operations.iter().map(|clause| &clause.case).chain(&handler.exceptions);
        cases.any(|case| case.pattern.span.file == file)
    })
}

fn written_handlers<'a>(program: &'a Program, sources: &Sources) -> Vec<&'a Handler> {
    let values = program.items.iter().flat_map(|item| match &**item {
        Item::Define { definition, .. } => definition.values(),
        Item::Evaluate(expr) => vec![expr],
    });
    let mut pending: Vec<&Expr> = values.filter(|expr| !sources.in_library(expr.span)).collect();
    let mut handlers = Vec::new();
    while let Some(expr) = pending.pop() {
        if let ExprKind::Handler(handler) = &expr.kind {
            handlers.push(&**handler);
        }
        expr.each_child(&mut |child| {
            if let Child::Expr(part) = child {
                pending.push(part);
            }
        });
    }
    handlers
}

impl Explanation {
    pub fn summary(&self) -> String {
        match self.verdicts.len() {
            0 => "unused".into(),
            _ => commas(self.verdicts.iter().map(|verdict| verdict.name())),
        }
    }

    /// A line for the clause, and an indented one for each note.
    pub fn render(&self, sources: &Sources) -> String {
        let verdicts = self.summary();
        let mut text = format!("{}: {}: {verdicts}\n", sources.position(self.span), self.operation);
        for note in &self.notes {
            let label = match self.verdicts.len() {
                1 => String::new(),
                _ => format!("{}: ", note.verdict.name()),
            };
            text += &format!("  {}: {label}{}\n", sources.position(note.span), note.text);
        }
        text
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::SpecialisedAway => "specialised away",
            Self::InPlace => "in place",
            Self::State => "state",
            Self::Abort => "abort",
            Self::OneShot => "one-shot",
            Self::MultiShot => "multi-shot",
        }
    }
}
