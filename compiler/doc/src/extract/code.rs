//! A declaration as its author laid it out, without its comments, and with what each name means.

use std::ops::Range;

use effc_base::source::Span;
use effc_syntax::tree::Name;

use super::Source;
use super::declarations::Declaration;
use crate::{Kind, Mention, Piece, Role};

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "and", "effect", "end", "exception", "external", "functor", "include", "module", "mutable", "nonrec", "of",
    "operation", "private", "rec", "sig", "struct", "type", "val", "with",
];

impl Source<'_> {
    /// And its type in full, if that is needed.
    pub(super) fn code(
        &self,
        declaration: &Declaration<'_>,
        name: &Name,
        extent: Range<usize>,
    ) -> (Vec<Piece>, Vec<Piece>) {
        let text = |word| self.words.text(word);
        let code = match declaration.kind {
            Some(Kind::Value) if declaration.is_definition => self.inferred(name),
            Some(Kind::Value) => {
                // The symbol of an `external` is no part of its type.
                let end = extent
                    .clone()
                    .find(|&word| text(word) == "=" && text(word + 1).starts_with('"'));
                let mut written =
                    self.written(declaration, extent.start..end.unwrap_or(extent.end));
                written.iter_mut().take(1).for_each(|keyword| keyword.text = "val".into());
                return self.with_effects(name, written);
            }
            // The library says `module type S = S` of a signature that it does not repeat.
            Some(Kind::Signature) if extent.len() == 5 && text(extent.end - 1) == &*name.text => {
                self.written(declaration, extent.start..extent.end - 2)
            }
            _ => self.written(declaration, extent),
        };
        (code, Vec::new())
    }

    pub(super) fn written(
        &self,
        declaration: &Declaration<'_>,
        extent: Range<usize>,
    ) -> Vec<Piece> {
        let equals = declaration.hidden_from.and_then(|module| {
            (extent.start..self.words.at(module)).rfind(|&word| self.words.text(word) == "=")
        });
        let extent = extent.start..equals.unwrap_or(extent.end);
        let mut pieces = self.pieces(extent, &declaration.names, &declaration.elided);
        if let Some(first) = pieces.first_mut().filter(|first| first.text == "and") {
            first.text =
                if declaration.kind == Some(Kind::Type) { "type" } else { "module" }.into();
        }
        pieces
    }

    pub(super) fn pieces(
        &self,
        extent: Range<usize>,
        names: &[&Name],
        elided: &[Span],
    ) -> Vec<Piece> {
        let (words, mut pieces) = (&self.words, Vec::new());
        let elided: Vec<Range<usize>> = elided.iter().map(|&span| words.inside(span)).collect();
        let (mut word, mut qualifier, mut space) = (extent.start, String::new(), String::new());
        while word < extent.end {
            if word > extent.start {
                match words.gap(word).rsplit_once('\n') {
                    Some((_, indentation)) => {
                        let depth = indentation.len().saturating_sub(words.margin(extent.start));
                        space = format!("\n{}", " ".repeat(depth));
                    }
                    None if space.is_empty() && !words.gap(word).is_empty() => space.push(' '),
                    None => {}
                }
            }
            if !words.is_comment(word) {
                pieces.extend(
                    (!space.is_empty())
                        .then(|| Piece::new(std::mem::take(&mut space), Role::Plain)),
                );
                let text = words.text(word);
                pieces.push(Piece::new(text, self.role(word, names, &qualifier)));
                qualifier = if text.len() > 1 && text.ends_with('.') {
                    qualifier + text
                } else {
                    String::new()
                };
            }
            word += 1;
            if let Some(inside) =
                elided.iter().find(|inside| inside.start == word && word < extent.end)
            {
                pieces.extend([Piece::new(" … ", Role::Plain), Piece::new("end", Role::Keyword)]);
                word = inside.end + 1;
            }
        }
        pieces
    }

    fn role(&self, word: usize, names: &[&Name], qualifier: &str) -> Role {
        let (text, next) = (self.words.text(word), self.words.text(word + 1));
        if names.iter().any(|name| name.span.range().contains(&self.words.offset(word))) {
            return Role::Name;
        }
        if KEYWORDS.contains(&text) {
            return Role::Keyword;
        }
        let reference = self.reader.references.get(&(self.id, self.words.offset(word) as u32));
        // A label, a field or a functor's parameter stands before a colon.
        let is_declared = next == ":" || reference.is_some_and(|it| it.declaration == it.span);
        if is_declared || !text.starts_with(char::is_alphabetic) {
            return Role::Plain;
        }
        Role::Mention(Mention {
            place: reference.map(|reference| self.reader.place(reference.declaration)),
            path: format!("{qualifier}{}", text.trim_end_matches('.')),
            is_absolute: false,
            kinds: if text.starts_with(char::is_uppercase) {
                &[Kind::Module, Kind::Signature]
            } else {
                &[Kind::Type]
            },
        })
    }
}
