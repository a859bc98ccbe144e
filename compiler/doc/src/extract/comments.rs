//! A file as a row of tokens and comments, and which declaration each doc comment is about.
//!
//! A comment is about the declaration that it touches, with no empty line between. One that ends a line
//! is about that line. One that touches two goes the way that the others around it do, since some
//! authors write above a declaration and some below.

use std::ops::Range;

use effc_base::source::{Language, Span};
use effc_base::text::join;
use effc_syntax::tree::Name;
use rustc_hash::FxHashSet;

use super::ocamldoc;

/// Hides the declarations from here to the next one.
const STOP: &str = "(**/**)";

/// A word is known by its position in the row.
pub struct Words<'a> {
    text: &'a str,
    language: Language,
    all: Vec<Range<usize>>,
}

/// For each declaration: its comment, and those that stand alone before it. The last of those follow them all.
pub struct Comments {
    pub attached: Vec<Option<String>>,
    pub is_hidden: Vec<bool>,
    pub loose: Vec<Vec<String>>,
}

impl<'a> Words<'a> {
    pub fn of(text: &'a str, language: Language) -> Self {
        Self { text, language, all: effc_syntax::words(text, language) }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// Empty past the end.
    pub fn text(&self, word: usize) -> &'a str {
        self.all.get(word).map_or("", |range| &self.text[range.clone()])
    }

    pub fn offset(&self, word: usize) -> usize {
        self.all[word].start
    }

    pub fn at(&self, span: Span) -> usize {
        self.all.partition_point(|word| word.end <= span.start as usize)
    }

    pub fn is_comment(&self, word: usize) -> bool {
        self.text(word).starts_with("(*")
    }

    /// The white space before a word, other than the first.
    pub fn gap(&self, word: usize) -> &'a str {
        &self.text[self.all[word - 1].end..self.all[word].start]
    }

    /// How far in the word's line starts.
    pub fn margin(&self, word: usize) -> usize {
        let first = (1..=word).rfind(|&each| self.gap(each).contains('\n'));
        first.map_or(0, |first| self.gap(first).rsplit('\n').next().map_or(0, str::len))
    }

    pub fn keyword_before(&self, subject: Span) -> usize {
        const OPENING: &[&str] = &[
            "let",
            "and",
            "val",
            "external",
            "type",
            "exception",
            "effect",
            "module",
            "open",
            "include",
        ];
        let keyword = (0..self.at(subject)).rfind(|&word| OPENING.contains(&self.text(word)));
        let keyword = keyword.unwrap_or(0);
        let is_signature =
            keyword > 0 && self.text(keyword) == "type" && self.text(keyword - 1) == "module";
        keyword - usize::from(is_signature)
    }

    pub fn start_of_member(&self, name: &Name) -> usize {
        let word = self.at(name.span);
        word - usize::from(matches!(self.text(word - 1), "mutable" | "operation"))
    }

    /// The words between `struct` or `sig` and its `end`.
    pub fn inside(&self, span: Span) -> Range<usize> {
        let words = self.at(span)..self.at(Span { start: span.end, ..span });
        let first = words.clone().find(|&word| matches!(self.text(word), "struct" | "sig"));
        let last = words.clone().rfind(|&word| self.text(word) == "end");
        first.zip(last).map_or(words.end..words.end, |(first, last)| first + 1..last)
    }

    /// Each declaration runs to the last token before the next.
    pub fn extents(&self, starts: &[usize], end: usize) -> Vec<Range<usize>> {
        let limits = starts.iter().copied().skip(1).chain([end]);
        let extent = |(&start, limit): (&usize, usize)| {
            let is_own = |&word: &usize| {
                !self.is_comment(word) && !matches!(self.text(word), ";;" | ";" | "|")
            };
            start..(start..limit).rfind(is_own).map_or(start, |last| last + 1)
        };
        starts.iter().zip(limits).map(extent).collect()
    }

    pub fn extents_of_members(&self, starts: &[usize], whole: Range<usize>) -> Vec<Range<usize>> {
        let is_bracketed = starts.first().is_some_and(|&first| {
            (whole.start..first).any(|word| matches!(self.text(word), "{" | "effect"))
        });
        let closing =
            whole.clone().rfind(|&word| is_bracketed && matches!(self.text(word), "}" | "end"));
        self.extents(starts, closing.unwrap_or(whole.end))
    }

    pub fn attach(
        &self,
        extents: &[Range<usize>],
        bounds: Range<usize>,
        taken: &FxHashSet<usize>,
    ) -> Comments {
        let count = extents.len();
        // For each comment: the declaration that follows, and whether it touches the one before and that one.
        let mut found = Vec::new();
        for next in 0..=count {
            let start = next.checked_sub(1).map_or(bounds.start, |previous| extents[previous].end);
            let end = extents.get(next).map_or(bounds.end, |extent| extent.start);
            let docs: Vec<usize> =
                (start..end).filter(|word| self.is_doc(*word) && !taken.contains(word)).collect();
            for &word in &docs {
                let follows =
                    next > 0 && docs.first() == Some(&word) && self.are_close(start - 1..word);
                let precedes =
                    next < count && docs.last() == Some(&word) && self.are_close(word..end);
                let ends_line = follows
                    && self.line_ends(start - 1..word) == 0
                    && self.line_ends(word..end) > 0;
                found.push((word, next, follows, precedes && !ends_line));
            }
        }
        let below = found.iter().filter(|&&(word, _, follows, precedes)| {
            follows && !precedes && self.gap(word).contains('\n')
        });
        let above =
            found.iter().filter(|(_, next, follows, precedes)| *precedes && !follows && *next > 0);
        let writes_below = below.count() > above.count();
        let (attached, is_hidden, loose) =
            (vec![None; count], vec![false; count], vec![Vec::new(); count + 1]);
        let (mut comments, mut is_stopped) = (Comments { attached, is_hidden, loose }, false);
        for (word, next, follows, precedes) in found {
            let owner = match (follows, precedes) {
                _ if self.text(word) == STOP => {
                    is_stopped = !is_stopped;
                    comments.is_hidden[next..].fill(is_stopped);
                    continue;
                }
                _ if is_stopped => continue,
                (false, false) => {
                    comments.loose[next].push(self.markdown(word));
                    continue;
                }
                (true, true) if writes_below => next - 1,
                (_, true) => next,
                (true, false) => next - 1,
            };
            comments.attached[owner] =
                joined(comments.attached[owner].take(), Some(self.markdown(word)));
        }
        comments
    }

    /// A comment on a line of its own is about the next member in Eff, and about the last in OCaml.
    pub fn attach_to_members(
        &self,
        extents: &[Range<usize>],
        whole: Range<usize>,
        taken: &mut FxHashSet<usize>,
    ) -> Vec<Option<String>> {
        let mut attached = vec![None; extents.len()];
        let Some(last) = extents.last() else { return attached };
        let is_below = self.language == Language::OCaml;
        for word in (whole.start..=whole.end).filter(|&word| self.is_doc(word)) {
            let next = extents.partition_point(|extent| extent.start < word);
            let ends_line = next > 0 && self.line_ends(extents[next - 1].end - 1..word) == 0;
            let is_outside = word == whole.end;
            let is_lasts = last.end == whole.end
                && self.are_close(word - 1..word)
                && (ends_line || is_below)
                && (attached.iter().any(Option::is_some)
                    || ends_line && self.line_ends(whole.clone()) > 0);
            if !is_outside || is_lasts {
                let owner = if ends_line || is_below {
                    next.saturating_sub(1)
                } else {
                    next.min(extents.len() - 1)
                };
                attached[owner] = joined(attached[owner].take(), Some(self.markdown(word)));
                taken.insert(word);
            }
        }
        attached
    }

    /// The gaps after each of these words.
    fn gaps(&self, words: Range<usize>) -> impl Iterator<Item = &str> {
        words.map(|word| word + 1).filter(|&next| next < self.count()).map(|next| self.gap(next))
    }

    fn line_ends(&self, words: Range<usize>) -> usize {
        self.gaps(words).map(|gap| gap.matches('\n').count()).sum()
    }

    fn are_close(&self, words: Range<usize>) -> bool {
        self.gaps(words).all(|gap| gap.matches('\n').count() < 2)
    }

    fn is_doc(&self, word: usize) -> bool {
        self.text(word).strip_prefix("(**").is_some_and(|rest| !rest.starts_with(['*', ')']))
    }

    /// Without the margin that its later lines share.
    fn markdown(&self, word: usize) -> String {
        let text = self.text(word);
        let mut lines = text["(**".len()..text.len() - "*)".len()].trim_end().lines();
        let first = lines.next().unwrap_or_default().trim_start();
        let indentation = |line: &str| line.len() - line.trim_ascii_start().len();
        let margin = lines.clone().filter(|line| !line.trim().is_empty()).map(indentation).min();
        let later = lines.map(|line| line.get(margin.unwrap_or(0)..).unwrap_or_default());
        let text = join([first].into_iter().chain(later), "\n");
        if self.language == Language::OCaml { ocamldoc::to_markdown(&text) } else { text }
    }
}

pub fn joined(first: Option<String>, second: Option<String>) -> Option<String> {
    first.into_iter().chain(second).reduce(|first, second| format!("{first}\n\n{second}"))
}
