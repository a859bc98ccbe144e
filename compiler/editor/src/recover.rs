//! A syntax tree for a file with syntax errors, from a parser that stops at the first.
//!
//! Broken phrases are blanked out one by one until the rest parses. Each is then cut at its error
//! and given an ending that the parser accepts, so that its names are still known:
//!
//! ```text
//! let f x = if g (x +      becomes      let f x = if g (x + hole__ ) then hole__
//! ```
//!
//! Such a draft is a source file of its own, in which the phrase keeps its offsets.

use std::ops::Range;

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::limits;
use effc_base::source::{FileId, Language, Sources, Span};
use effc_syntax as syntax;
use effc_syntax::tree::File;

use super::outline::{self, Phrase};

/// A phrase with a syntax error.
pub struct Broken {
    pub range: Range<usize>,
    pub error: Diagnostic,
    pub draft: Option<Draft>,
}

#[derive(Clone, Copy)]
pub struct Draft {
    pub file: FileId,
    /// Where the user's text stops and the invented ending starts.
    pub cut: usize,
}

const END_OF_FILE: &str = "end of file";

pub fn parse(sources: &mut Sources, id: FileId, language: Language) -> (File, Vec<Broken>) {
    let text = sources[id].text.clone();
    let (mut file, mut broken) = match syntax::parse(id, &text, language) {
        Ok(file) => return (file, Vec::new()),
        Err(error) => without_broken_phrases(id, &text, language, error),
    };
    broken.sort_by_key(|each| each.range.start);
    for each in &mut broken {
        effc_front::advice::advise(&mut each.error, &text, language);
        let Range { start, end } = each.range;
        let stop = if is_unfinished(&each.error) { end } else { each.error.span.start as usize };
        let Some((kept, ending)) = text.get(start..stop).and_then(|start| salvage(start, language))
        else {
            continue;
        };
        let draft = format!("{}{kept}{ending}", " ".repeat(start));
        let draft_id = sources.add(sources[id].path.clone(), &draft, false);
        if let Ok(tree) = syntax::parse(draft_id, &draft, language) {
            file.items.extend(tree.items);
            file.modules.extend(tree.modules);
            file.uses_instances |= tree.uses_instances;
            file.uses_static_effects |= tree.uses_static_effects;
            each.draft = Some(Draft { file: draft_id, cut: start + kept.len() });
        }
        if end < text.trim_end().len() {
            each.error.title = each.error.title.replace(END_OF_FILE, "end of the phrase");
        }
    }
    file.items.sort_by_key(|item| item.span.start);
    (file, broken)
}

fn without_broken_phrases(
    id: FileId,
    text: &str,
    language: Language,
    mut error: Diagnostic,
) -> (File, Vec<Broken>) {
    let mut phrases: Vec<(Phrase, bool)> =
        outline::phrases(text).into_iter().map(|phrase| (phrase, true)).collect();
    let mut broken = Vec::new();
    loop {
        // The parser may run well past a phrase that is left open, so look back from its error.
        let mut suspects =
            phrases.iter().enumerate().rev().filter_map(|(index, (phrase, kept))| {
                (*kept && phrase.range.start <= error.span.start as usize)
                    .then_some((index, phrase))
            });
        let nearest = suspects.clone().next().map(|(index, _)| index);
        let alone =
            suspects.find_map(|(index, phrase)| Some((index, fails(id, text, language, phrase)?)));
        let Some((index, own)) = alone.or_else(|| Some((nearest?, error.clone()))) else {
            broken.push(Broken { range: error.span.range(), error, draft: None });
            break;
        };
        phrases[index].1 = false;
        broken.push(Broken { range: phrases[index].0.range.clone(), error: own, draft: None });
        match syntax::parse(id, &kept_text(text, &phrases), language) {
            Ok(file) => return (file, broken),
            Err(_) if broken.len() == limits::ERRORS => break,
            Err(next) => error = next,
        }
    }
    (File { language, ..File::default() }, broken)
}

/// The error of a phrase read on its own.
fn fails(id: FileId, text: &str, language: Language, phrase: &Phrase) -> Option<Diagnostic> {
    let mut error = syntax::parse(id, &text[phrase.range.clone()], language).err()?;
    let offset = phrase.range.start;
    for span in error.related.iter_mut().map(|(span, _)| span).chain([&mut error.span]) {
        *span = Span::new(id, span.range().start + offset, span.range().end + offset);
    }
    Some(error)
}

/// The kept phrases at their own offsets, with the `;;` that still end something.
fn kept_text(text: &str, phrases: &[(Phrase, bool)]) -> String {
    let mut result = String::with_capacity(text.len());
    let mut copy = |range: Range<usize>| {
        result.extend(std::iter::repeat_n(' ', range.start - result.len()));
        result.push_str(&text[range]);
    };
    let mut is_open = false;
    for (phrase, kept) in phrases {
        if *kept {
            copy(phrase.range.clone());
            is_open = true;
        }
        if let Some(start) = phrase.terminator.filter(|_| is_open) {
            copy(start..start + 2);
            is_open = false;
        }
    }
    result
}

fn is_unfinished(error: &Diagnostic) -> bool {
    error.kind == Kind::Unfinished
}

/// As much of the start of a phrase as can be finished, and what finishes it.
fn salvage(start: &str, language: Language) -> Option<(&str, String)> {
    // The search parses the phrase dozens of times.
    const LONGEST_PHRASE: usize = 50_000;
    const MOST_CUTS: usize = 3;
    let pieces = if start.len() <= LONGEST_PHRASE { outline::pieces(start) } else { Vec::new() };
    let mut cuts = pieces.iter().rev().take(MOST_CUTS).map(|last| &start[..last.end()]);
    cuts.find_map(|kept| Some((kept, ending(kept, language)?)))
}

/// Adds, again and again, the first continuation that the parser accepts. Those that close
/// something come first, which is what brings the phrase to an end.
fn ending(start: &str, language: Language) -> Option<String> {
    const MOST_STEPS: usize = 60;
    const EQUALS: &str = "= hole__";
    const CONTINUATIONS: &[&str] = &[
        "in hole__",
        ")",
        "]",
        "|]",
        "}",
        "end",
        "then hole__",
        "with _ -> hole__",
        "handle hole__",
        EQUALS,
        "-> hole__",
        // Soft keywords come late, since a list of parameters would take them for names.
        "done",
        "do hole__",
        "to hole__",
        "hole__",
        "Hole__",
        ": hole__",
    ];
    // `None` if nothing added to the text could make it parse.
    let is_whole = |text: &str| match syntax::parse(FileId(0), text, language) {
        Ok(_) => Some(true),
        Err(error) => is_unfinished(&error).then_some(false),
    };
    let (mut text, mut whole) = (start.to_owned(), is_whole(start)?);
    for _ in 0..MOST_STEPS {
        if whole {
            return Some(text.split_off(start.len()));
        }
        // `=` is also an operator, which any expression would accept for ever.
        let untried =
            CONTINUATIONS.iter().filter(|next| **next != EQUALS || !text.ends_with(EQUALS));
        let mut longer = untried.map(|next| format!("{text} {next}"));
        (whole, text) = longer.find_map(|longer| Some((is_whole(&longer)?, longer)))?;
    }
    None
}
