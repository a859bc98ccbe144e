//! Which of the checker's diagnostics to show in a document, and where.

use std::ops::Range;
use std::path::Path;

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::source::{Sources, Span};
use rustc_hash::FxHashSet;

use super::analysis::Analysis;
use super::{Fix, Place, Problem, outline};

pub fn problems(analysis: &Analysis) -> Vec<Problem> {
    let syntax_errors = analysis.broken.iter().map(|broken| &broken.error);
    let mut problems: Vec<Problem> =
        syntax_errors.map(|error| problem(analysis, error, error.span.range())).collect();
    let doubtful = doubtful_phrases(analysis);
    let mut failed_files = FxHashSet::default();
    for diagnostic in &analysis.checked.diagnostics {
        let Some(span) = analysis.written(diagnostic.span) else { continue };
        if span.file == analysis.file {
            if !doubtful.iter().any(|phrase| phrase.contains(&span.range().start)) {
                problems.push(problem(analysis, diagnostic, span.range()));
            }
        } else if !diagnostic.is_error() || failed_files.insert(span.file) {
            problems.extend(from_another_file(analysis, diagnostic));
        }
    }
    problems.sort_by_key(|problem| problem.range.start);
    problems
}

/// For the files that describe a project. An error in another than `path` is shown at its start.
pub fn problems_of_project(path: &Path, errors: &[Diagnostic], sources: &Sources) -> Vec<Problem> {
    let place = |span: Span| {
        let file = &sources[span.file];
        Place {
            path: file.path.clone(),
            text: file.text.clone(),
            is_library: false,
            range: span.range(),
        }
    };
    let problem = |error: &Diagnostic| {
        let related =
            error.related.iter().map(|(span, label)| (place(*span), label.clone())).collect();
        let (&Diagnostic { severity, kind, span, .. }, message) = (error, message(error));
        let problem = Problem { severity, kind, range: span.range(), message, related, fix: None };
        if sources[span.file].path == path {
            problem
        } else {
            elsewhere(Problem { range: 0..0, ..problem }, place(span), error, sources)
        }
    };
    errors.iter().map(problem).collect()
}

fn message(diagnostic: &Diagnostic) -> String {
    let mut message = diagnostic.title.clone();
    if diagnostic.label != "here" {
        message += &format!("\n{}", diagnostic.label);
    }
    for hint in &diagnostic.hints {
        message += &format!("\nHelp: {hint}");
    }
    message
}

fn problem(analysis: &Analysis, diagnostic: &Diagnostic, range: Range<usize>) -> Problem {
    let message = message(diagnostic);
    let related = diagnostic.related.iter();
    let related = related.filter_map(|(span, label)| Some((analysis.place(*span)?, label.clone())));
    let fix = diagnostic.fix.as_deref().and_then(|(span, text)| {
        let (title, range) =
            (diagnostic.hints.first()?.clone(), analysis.range_in_document(*span)?);
        Some(Fix { title, range, text: text.clone() })
    });
    let Diagnostic { severity, kind, .. } = *diagnostic;
    Problem { severity, kind, range, message, related: related.collect(), fix }
}

/// Shows a diagnostic where the document takes part in it, or for an error, where it names the file.
fn from_another_file(analysis: &Analysis, diagnostic: &Diagnostic) -> Option<Problem> {
    let origin = analysis.place(diagnostic.span)?;
    let name = origin.path.file_name()?.to_string_lossy().to_lowercase();
    let used = analysis.imports.iter().filter(|(file, _)| *file == name).map(|(_, span)| span);
    // An interface is named with its module.
    let is_origin = |path: &Path| path.with_extension("") == origin.path.with_extension("");
    let named = analysis
        .checked
        .index
        .files
        .iter()
        .filter(|(_, path)| is_origin(path))
        .map(|(span, _)| span);
    let mentions = named.chain(used).filter(|_| diagnostic.is_error());
    let mut anchors = diagnostic.related.iter().map(|(span, _)| span).chain(mentions);
    let range = anchors.find_map(|span| analysis.range_in_document(*span));
    let problem = problem(analysis, diagnostic, range.or(diagnostic.is_error().then_some(0..0))?);
    Some(elsewhere(problem, origin, diagnostic, &analysis.checked.sources))
}

fn elsewhere(
    mut problem: Problem,
    origin: Place,
    diagnostic: &Diagnostic,
    sources: &Sources,
) -> Problem {
    let (name, (line, _)) =
        (origin.path.file_name().unwrap_or_default(), sources.line_and_column(diagnostic.span));
    problem.message = format!("in {}, line {line}: {}", name.display(), problem.message);
    problem.related.insert(0, (origin, diagnostic.label.clone()));
    problem
}

/// The broken phrases, and those that depend on one. Their other errors may be recovery's doing.
fn doubtful_phrases(analysis: &Analysis) -> Vec<Range<usize>> {
    let mut doubtful: Vec<_> = analysis.broken.iter().map(|each| each.range.clone()).collect();
    if doubtful.is_empty() {
        return doubtful;
    }
    let text = analysis.text();
    let start = |span: Span| Some(analysis.range_in_document(span)?.start);
    // Pairs of a use and what it may depend on.
    let references = analysis.checked.index.references.iter();
    let mut needs: Vec<(usize, usize)> =
        references.filter_map(|each| Some((start(each.span)?, start(each.declaration)?))).collect();
    // An unknown name may be declared in the part of a phrase that recovery dropped.
    for error in analysis.checked.diagnostics.iter().filter(|each| each.kind == Kind::Unknown) {
        let Some(range) = analysis.range_in_document(error.span) else { continue };
        let mentions = |phrase: &&Range<usize>| {
            let words = outline::pieces(&text[(*phrase).clone()]);
            phrase.start < range.start && words.iter().any(|word| *word.text == text[range.clone()])
        };
        needs.extend(doubtful.iter().find(mentions).map(|phrase| (range.start, phrase.start)));
    }
    needs.sort_unstable();
    for phrase in outline::phrases(text) {
        let first = needs.partition_point(|(user, _)| *user < phrase.range.start);
        let mut own = needs[first..].iter().take_while(|(user, _)| *user < phrase.range.end);
        if own.any(|(_, needed)| doubtful.iter().any(|range| range.contains(needed))) {
            doubtful.push(phrase.range);
        }
    }
    doubtful
}
