//! Definitions and declarations.

use pretty::DocAllocator;

use super::words::END_OF_FILE;
use super::{Doc, INDENT, Layout, Part};

/// The words that start an item, or end the last.
pub const BOUNDS: &[&str] = &[
    "let",
    "and",
    "type",
    "effect-declaration",
    "exception-declaration",
    "external",
    "module",
    "open",
    "include",
    "val",
    "operation",
    ";;",
    "in",
];

impl<'a> Layout<'a> {
    pub(super) fn file(&mut self) -> Doc<'a> {
        let mut doc = self.items();
        while self.peek() != END_OF_FILE {
            doc += self.new_line() + self.take() + self.space() + self.items();
        }
        doc + self.new_line() + self.comments_before()
    }

    /// As far as a closing bracket.
    pub(super) fn items(&mut self) -> Doc<'a> {
        let (mut doc, mut is_first) = (self.arena.nil(), true);
        while !self.at_closer() {
            let opens_phrase = self.words.peek(0).starts_line && !self.words.peek(1).starts_line;
            if !std::mem::take(&mut is_first) {
                doc += if self.peek() == ";;" && !opens_phrase {
                    self.space()
                } else {
                    self.new_line()
                };
            }
            doc += self.comments_before();
            if let Some(separator) = self.take_if(";;") {
                doc += separator;
                if opens_phrase && !self.at_closer() {
                    doc += self.space() + self.item().nest(INDENT + 1);
                }
            } else {
                doc += self.item();
            }
        }
        doc
    }

    fn item(&mut self) -> Doc<'a> {
        match self.peek() {
            "let" => self.sequence().doc,
            "type" => self.declarations(),
            role if BOUNDS.contains(&role) => self.declaration(),
            _ => self.anything().doc,
        }
    }

    fn declarations(&mut self) -> Doc<'a> {
        let mut doc = self.declaration();
        while self.peek() == "and" {
            doc += self.new_line() + self.comments_before() + self.declaration();
        }
        doc
    }

    /// A keyword, a head, and a type or a module after any `=`.
    pub(super) fn declaration(&mut self) -> Doc<'a> {
        let is_type = matches!(self.peek(), "type" | "and");
        let mut head = self.take() + self.space() + self.run(&["=", "|", "extend"]).doc;
        while let Some(sign) = self.take_if("=").or_else(|| self.take_if("extend")) {
            head += self.arena.space() + sign;
            if is_type && self.peek() == "effect" {
                return head + " " + self.block(" ", Self::items);
            }
            if self.peek() == "|" {
                return head + self.alternatives(None);
            }
            let first = self.run(&["=", "|"]);
            if self.peek() == "|" {
                return head + self.alternatives(Some(first));
            }
            head = self.under(head, first);
        }
        head
    }

    /// On one line, or each after a `|` on its own.
    fn alternatives(&mut self, first: Option<Part<'a>>) -> Doc<'a> {
        let bar = self.arena.text("| ").flat_alt("");
        let mut doc = self.arena.line()
            + match first {
                Some(first) => bar + first.doc.nest(INDENT),
                None if self.words.peek(0).after.is_empty() => {
                    let comments = self.comments_before();
                    self.words.next();
                    comments + bar + self.run(&["|"]).doc.nest(INDENT)
                }
                None => self.take() + self.space() + self.run(&["|"]).doc.nest(INDENT),
            };
        while self.peek() == "|" {
            doc += self.line() + self.take() + self.space() + self.run(&["|"]).doc.nest(INDENT);
        }
        doc.nest(INDENT).group()
    }

    /// `let … and …`, without what follows.
    pub(super) fn bindings(&mut self) -> Doc<'a> {
        let mut doc = self.binding();
        while self.peek() == "and" {
            doc += self.new_line() + self.comments_before() + self.binding();
        }
        doc
    }

    fn binding(&mut self) -> Doc<'a> {
        let keyword = self.take() + self.space();
        let (head, body) = if BOUNDS.contains(&self.peek()) {
            (keyword + self.declaration(), None)
        } else {
            let head = keyword + self.run(&["="]).doc.nest(INDENT);
            match self.take_if("=") {
                Some(sign) => (head + " " + sign, Some(self.sequence())),
                None => (head, None),
            }
        };
        let is_local = self.peek() == "in";
        match body {
            Some(body) if is_local => {
                let body = if body.hugs {
                    self.arena.space() + body.doc
                } else {
                    (self.arena.line() + body.doc).nest(INDENT)
                };
                head + (body + self.arena.line() + self.take()).group()
            }
            Some(body) => self.under(head, body),
            None if is_local => head + self.space() + self.take(),
            None => head,
        }
    }
}
