//! How each handler clause of a document is compiled.

use effc_middle::explain;
use effc_middle::passes::Runner;
use effc_middle::pipeline::{self, Options};

use super::analysis::Analysis;

pub struct Verdict {
    /// The end of the clause's head.
    pub offset: usize,
    pub label: String,
    /// A line for each cause.
    pub causes: Vec<String>,
}

/// This compiles the program as far as the control analysis, so it is done only where there are clauses.
pub fn verdicts(analysis: &Analysis) -> Vec<Verdict> {
    let (program, sources) = (&analysis.checked.program, &analysis.checked.sources);
    if !analysis.broken.is_empty()
        || analysis.checked.has_errors()
        || !explain::has_clauses(program, sources, analysis.file)
    {
        return Vec::new();
    }
    let Ok(core) = pipeline::compile(program, sources, Options::USUAL, &mut Runner::default())
    else {
        return Vec::new();
    };
    let own = explain::explain(program, &core, sources).into_iter().filter_map(|each| {
        let causes =
            each.notes.iter().map(|note| format!("{}: {}", sources.position(note.span), note.text));
        let offset = analysis.range_in_document(each.span)?.end;
        Some(Verdict { offset, label: each.summary(), causes: causes.collect() })
    });
    own.collect()
}
