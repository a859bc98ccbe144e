//! Expressions, and the patterns and types that are laid out like them.

use pretty::DocAllocator;

use super::items::BOUNDS;
use super::words::{ATOM, END_OF_FILE, INFIX, PREFIX, Words};
use super::{Doc, INDENT, Layout, Part};
use crate::operators::precedence;

const CLOSERS: &[&str] = &[")", "]", "|]", "}", "end", "done", END_OF_FILE];
const OPENERS: &[&str] = &["(", "[", "[|", "{", "begin", "struct", "sig"];

/// An operator, and how tightly it binds.
struct Joint<'a> {
    doc: Doc<'a>,
    level: u8,
    /// Whether a line breaks after it, and not before.
    ends_line: bool,
    is_comma: bool,
    /// Where the line may break.
    separator: Doc<'a>,
}

/// A part of an application, after the place where the line may break.
type Atom<'a> = (Doc<'a>, Part<'a>);

impl<'a> Layout<'a> {
    pub(super) fn at_closer(&self) -> bool {
        CLOSERS.contains(&self.peek())
    }

    /// A sequence, with any words that follow it and belong to none: those of a pattern, a type or an annotation.
    pub(super) fn anything(&mut self) -> Part<'a> {
        let first = self.starts_expression().then(|| self.sequence());
        let first = first.or_else(|| (!self.continues(&[])).then(|| Part::plain(self.take())));
        self.run_from(first, &[])
    }

    /// `a; b`, and `let … in b`, whose parts all start in one column.
    pub(super) fn sequence(&mut self) -> Part<'a> {
        let mut doc = self.arena.nil();
        for step in 0.. {
            let has_comments = !self.words.peek(0).before.is_empty();
            doc += self.comments_before();
            if self.peek() == "let" {
                doc += self.bindings();
                if self.words.previous != "in" {
                    break;
                }
                doc += self.new_line();
                continue;
            }
            let part = self.chain();
            doc += part.doc;
            match self.take_if(";") {
                Some(semicolon) if self.starts_expression() => {
                    // Steps that the author has put on separate lines stay so.
                    let starts_line = self.words.peek(0).starts_line;
                    doc += semicolon + if starts_line { self.new_line() } else { self.line() };
                }
                Some(semicolon) => return Part::plain((doc + semicolon).group()),
                None => {
                    let hugs = part.hugs && step == 0 && !has_comments;
                    return Part { doc: doc.group(), hugs };
                }
            }
        }
        Part::plain(doc.group())
    }

    fn starts_atom(&self) -> bool {
        [ATOM, PREFIX].contains(&self.peek()) || OPENERS.contains(&self.peek())
    }

    fn starts_expression(&self) -> bool {
        let keywords = [
            "-", "let", "fun", "function", "handler", "match", "try", "handle", "with", "if",
            "for", "while", "new",
        ];
        self.starts_atom() || keywords.contains(&self.peek())
    }

    fn chain(&mut self) -> Part<'a> {
        let (mut operands, mut joints) = (vec![self.operand()], Vec::new());
        while [INFIX, "-", "=", ","].contains(&self.peek()) {
            joints.push(self.joint());
            operands.push(self.operand());
        }
        self.joined(operands, joints)
    }

    /// Whether a run goes on.
    fn continues(&self, stops: &[&str]) -> bool {
        let (role, previous) = (self.peek(), self.words.previous);
        let is_constraint = matches!(role, "type" | "module")
            && matches!(previous, "with" | "and" | "module" | "(" | ":")
            || role == "and" && matches!(self.words.peek(1).role, "type" | "module");
        !self.at_closer() && !stops.contains(&role) && (is_constraint || !BOUNDS.contains(&role))
    }

    /// Words in which no keyword starts an expression, as in a pattern or a type.
    pub(super) fn run(&mut self, stops: &[&str]) -> Part<'a> {
        self.run_from(None, stops)
    }

    fn run_from(&mut self, mut first: Option<Part<'a>>, stops: &[&str]) -> Part<'a> {
        // The `+` of `type +'a t` is a sign.
        let is_joint = |words: &Words<'_>| {
            let is_sign =
                words.peek(0).text == "+" && ["type", "and", "(", ","].contains(&words.previous);
            !is_sign
                && [INFIX, "=", ",", "->", "|", ":", ";", "of", "as", "when"]
                    .contains(&words.peek(0).role)
        };
        let (mut operands, mut joints) = (Vec::new(), Vec::new());
        loop {
            let mut atoms = Vec::from_iter(first.take().map(|first| (self.arena.nil(), first)));
            while self.continues(stops) && !is_joint(&self.words) {
                // As in `val f : limit:int -> t`.
                let is_label = [":", "->", "="].contains(&self.words.previous)
                    && self.words.peek(1).role == ":";
                let separator = self.separator();
                let label = is_label.then(|| self.take() + self.take());
                let Part { doc, hugs } = self.atom();
                atoms.push((separator, Part { doc: self.arena.nil() + label + doc, hugs }));
            }
            operands.push(self.juxtaposed(atoms));
            if !self.continues(stops) {
                return self.joined(operands, joints);
            }
            joints.push(self.joint());
        }
    }

    fn joint(&mut self) -> Joint<'a> {
        const LOOSEST: &[&str] = &[";", "when", "as", "|", ":", "of", ":=", "<-", "->", "=>"];
        let text = self.words.peek(0).text;
        let loose = LOOSEST.iter().position(|each| *each == text);
        let level = loose.map_or_else(|| LOOSEST.len() as u8 + precedence(text).0, |at| at as u8);
        let is_comma = matches!(text, "," | ";");
        let ends_line =
            is_comma || matches!(text, ":" | "of" | ":=" | "<-" | "->" | "=>" | "=" | "@@");
        let (before, doc) = (self.separator(), self.take());
        let separator = if ends_line { self.separator() } else { before };
        Joint { doc, level, ends_line, is_comma, separator }
    }

    /// Breaks at the loosest operators first.
    fn joined(&self, mut operands: Vec<Part<'a>>, mut joints: Vec<Joint<'a>>) -> Part<'a> {
        let Some(loosest) = joints.iter().map(|joint| joint.level).min() else {
            return operands.remove(0);
        };
        let mut later = Vec::new();
        while let Some(at) = joints.iter().rposition(|joint| joint.level == loosest) {
            let right = self.joined(operands.split_off(at + 1), joints.split_off(at + 1));
            later.extend(joints.pop().map(|joint| (joint, right)));
        }
        let (mut doc, is_pair) = (self.joined(operands, joints).doc, later.len() == 1);
        for (joint, right) in later.into_iter().rev() {
            doc = match joint {
                Joint { is_comma: true, .. } => doc + joint.doc + joint.separator + right.doc,
                Joint { ends_line: true, .. } if is_pair => {
                    self.under(doc + " " + joint.doc, right)
                }
                Joint { ends_line: true, .. } => {
                    doc + " " + joint.doc + joint.separator + right.doc
                }
                _ => doc + joint.separator + joint.doc + " " + right.doc,
            };
        }
        Part::plain(doc.group())
    }

    fn operand(&mut self) -> Part<'a> {
        let is_commented = !self.words.peek(0).before.is_empty();
        let comments = self.comments_before();
        let part = match self.peek() {
            role if role == "-" || self.words.peek(0).text == "+" => {
                // Without the space, `- 1.0` or `- !r` would be one token.
                let sign = self.take();
                let is_apart = !self.words.peek(0).touches_previous;
                Part::plain(sign + if is_apart { " " } else { "" } + self.operand().doc)
            }
            "let" => self.sequence(),
            "fun" => self.function(),
            "function" | "handler" => {
                Part { doc: self.take() + self.cases().nest(INDENT), hugs: true }
            }
            "match" | "try" | "handle" => Part::plain(self.matching()),
            "with" => {
                let head = self.take() + " " + self.sequence().doc.nest(INDENT) + " " + self.take();
                let body = self.sequence();
                Part::plain(self.under(head, body))
            }
            "if" => Part::plain(self.conditional()),
            "for" | "while" => {
                let head = self.take() + " " + self.run(&["do"]).doc.nest(INDENT) + " ";
                Part::plain(head + self.block(" ", |layout| layout.contents().doc))
            }
            "new" => {
                let head = self.take() + " " + self.chain().doc;
                let has_resource =
                    self.peek() == "with" && matches!(self.words.peek(1).role, "operation" | "end");
                Part::plain(if has_resource {
                    head + " " + self.block(" ", Self::resource)
                } else {
                    head
                })
            }
            _ => self.application(),
        };
        Part { doc: comments + part.doc, hugs: part.hugs && !is_commented }
    }

    fn resource(&mut self) -> Doc<'a> {
        let mut doc = self.arena.nil();
        while self.peek() == "operation" {
            doc += self.take() + " " + self.case();
            doc += if self.peek() == "operation" { self.new_line() } else { self.arena.nil() };
        }
        doc
    }

    fn function(&mut self) -> Part<'a> {
        let head = self.take() + " " + self.run(&["->"]).doc.nest(INDENT) + " " + self.take();
        let body = self.sequence();
        Part { doc: self.under(head, body), hugs: true }
    }

    fn matching(&mut self) -> Doc<'a> {
        let (keyword, subject) = (self.take(), self.sequence());
        let subject = (self.arena.line() + subject.doc).nest(INDENT) + self.arena.line();
        let head = (keyword + subject + self.take()).group();
        head + self.cases()
    }

    /// Each on its own line, unless there is only one and it fits.
    fn cases(&mut self) -> Doc<'a> {
        let keywords = ["|", "-", "effect", "exception", "exception-declaration", "finally", "val"];
        if !self.starts_atom() && !keywords.contains(&self.peek()) {
            return self.arena.nil();
        }
        let next = self.words.peek(0);
        let is_remarked = !next.before.is_empty() || next.role == "|" && !next.after.is_empty();
        let comments = self.comments_before();
        let bar = self.take_if("|").unwrap_or_else(|| self.arena.text("|"));
        let (opening, first) = (self.arena.hardline() + comments + bar + " ", self.case());
        if self.peek() != "|" && !is_remarked {
            return (opening.flat_alt(" ") + first).group();
        }
        let mut doc = opening + first;
        while self.peek() == "|" {
            doc += self.new_line() + self.take() + self.space() + self.case();
        }
        doc
    }

    fn case(&mut self) -> Doc<'a> {
        let mut head = self.arena.nil();
        // These start items elsewhere.
        if matches!(self.peek(), "val" | "exception-declaration") {
            head = self.take() + " ";
        }
        head += self.run(&["->", "when"]).doc;
        if let Some(when) = self.take_if("when") {
            head += (self.arena.line() + when + " " + self.sequence().doc).nest(INDENT).group();
        }
        let Some(arrow) = self.take_if("->") else { return head };
        let body = self.sequence();
        self.under(head + " " + arrow, body)
    }

    fn conditional(&mut self) -> Doc<'a> {
        let mut doc = self.arena.nil();
        loop {
            let head = self.take() + " " + self.sequence().doc.nest(INDENT + 1) + " ";
            // Eff lets `;` stand between a `then` and its `else`.
            let has_else = self.peek() == "then";
            let (head, first) =
                (head + self.take(), if has_else { self.sequence() } else { self.chain() });
            let hugs =
                first.hugs && self.words.previous == "end" && self.words.peek(0).before.is_empty();
            doc += self.under(head, first);
            if !has_else || self.peek() != "else" {
                return doc.group();
            }
            doc += if hugs { self.arena.space() } else { self.arena.line() } + self.take();
            if self.peek() != "if" || !self.words.peek(0).before.is_empty() {
                let last = self.chain();
                return self.under(doc, last).group();
            }
            doc += self.arena.space();
        }
    }

    fn application(&mut self) -> Part<'a> {
        let mut atoms = Vec::new();
        while self.starts_atom() {
            atoms.push((self.separator(), self.atom()));
        }
        // `shallow handler`, and `check` or `perform` before any expression.
        if self.peek() == "handler"
            || self.words.previous_text == "check" && self.starts_expression()
        {
            atoms.push((self.separator(), self.operand()));
        }
        self.juxtaposed(atoms)
    }

    /// Fills lines. A last argument that is a function or a block starts beside the others.
    fn juxtaposed(&self, mut atoms: Vec<Atom<'a>>) -> Part<'a> {
        if atoms.len() == 1 {
            return atoms.remove(0).1;
        }
        let last =
            atoms.pop_if(|(_, last)| last.hugs).map(|(_, last)| self.arena.space() + last.doc);
        let mut atoms = atoms.into_iter();
        let first = self.arena.nil() + atoms.next().map(|(_, atom)| atom.doc);
        let others =
            self.arena.concat(atoms.map(|(separator, atom)| (separator + atom.doc).group()));
        Part::plain(first + others.nest(INDENT) + last)
    }

    /// A word or a bracket, with its prefixes, fields and indices.
    fn atom(&mut self) -> Part<'a> {
        let mut doc = self.arena.nil();
        loop {
            let (role, text) = (self.peek(), self.words.peek(0).text);
            let is_field_dot = role == "." && !self.words.previous_text.starts_with('\'');
            let mut part =
                if OPENERS.contains(&role) { self.bracket() } else { Part::plain(self.take()) };
            let next = self.words.peek(0);
            let is_prefix = role == PREFIX
                && (text.ends_with(['.', ':']) && text.len() > 2
                    || !next.text.starts_with(is_symbol));
            // Where space could tell two readings apart, it stays as it is: `~x:1`, `'a. 'a`, `-1`.
            let is_close = matches!(role, "." | "-" | PREFIX | INFIX) && next.touches_previous;
            let is_suffix = matches!(next.role, "." | "#");
            doc += part.doc;
            // Without the space, `M .x` would be a member of a module, and `1 .x` start with a float.
            if next.role == "."
                && !next.touches_previous
                && text
                    .starts_with(|first: char| first.is_ascii_uppercase() || first.is_ascii_digit())
            {
                doc += self.arena.space();
            }
            if self.at_closer()
                || !(is_prefix && self.starts_atom()
                    || is_close
                    || is_suffix
                    || is_field_dot
                    || role == "#")
            {
                part.doc = doc;
                return part;
            }
        }
    }

    fn bracket(&mut self) -> Part<'a> {
        let doc = match self.peek() {
            "(" => return self.parentheses(),
            "struct" | "sig" => self.block(" ", Self::items),
            "begin" => self.block(" ", |layout| layout.contents().doc),
            "[" => self.block("", Self::elements),
            _ => self.block(" ", Self::elements),
        };
        Part { doc, hugs: true }
    }

    fn parentheses(&mut self) -> Part<'a> {
        let is_operator = [INFIX, PREFIX, "-", "=", "let", "and"]
            .contains(&self.words.peek(1).role)
            && self.words.peek(2).role == ")";
        if is_operator {
            return Part::plain(self.take() + " " + self.take() + " " + self.take());
        }
        let is_remarked = !self.words.peek(0).after.is_empty();
        let opening = self.take() + if is_remarked { " " } else { "" };
        let Part { doc, hugs } = self.contents();
        let has_comments = !self.words.peek(0).before.is_empty();
        let closing =
            if has_comments { self.arena.hardline() } else { self.arena.nil() } + self.take();
        Part { doc: opening + doc.nest(isize::from(!hugs)) + closing, hugs }
    }

    /// The opening word, what `inside` reads, and the closing word: on one line, or each on its own.
    pub(super) fn block(&mut self, padding: &'a str, inside: fn(&mut Self) -> Doc<'a>) -> Doc<'a> {
        let is_bracket =
            matches!(self.peek(), "[" | "[|" | "{") && self.words.peek(0).after.is_empty();
        let opening = self.take();
        if self.at_closer() && self.words.peek(0).before.is_empty() {
            return opening + if is_bracket { "" } else { " " } + self.take();
        }
        let (edge, mut contents) = (self.arena.hardline().flat_alt(padding), inside(self));
        while !self.at_closer() {
            contents += self.space() + self.take() + self.space() + self.contents().doc;
        }
        for remark in self.words.take_before() {
            contents += self.arena.hardline() + remark.text;
        }
        (opening + (edge.clone() + contents).nest(INDENT) + edge + self.take()).group()
    }

    /// All that stands before the closing bracket.
    fn contents(&mut self) -> Part<'a> {
        if self.at_closer() {
            return Part::plain(self.arena.nil());
        }
        let mut whole = self.anything();
        while !self.at_closer() {
            whole = Part::plain(whole.doc + self.space() + self.anything().doc);
        }
        whole
    }

    /// Those of a list, an array or a record: one to a line, unless each is a word.
    fn elements(&mut self) -> Doc<'a> {
        let mut doc = self.arena.nil();
        while !self.at_closer() {
            let is_word = |layout: &Self| {
                layout.peek() == ATOM
                    && (layout.words.peek(1).role == ";"
                        || CLOSERS.contains(&layout.words.peek(1).role))
            };
            let was_word = is_word(self) && self.words.peek(1).after.is_empty();
            doc += self.comments_before();
            let first =
                if self.starts_expression() { self.chain() } else { Part::plain(self.take()) };
            if self.peek() == "with" {
                doc += first.doc + " " + self.take() + self.arena.line();
                continue;
            }
            doc += self.run_from(Some(first), &[";"]).doc + self.take_if(";");
            if !self.at_closer() {
                let fills = was_word && is_word(self) && self.words.peek(0).before.is_empty();
                doc += if fills { self.line().group() } else { self.line() };
            }
        }
        doc
    }
}

fn is_symbol(character: char) -> bool {
    "!$%&*+-./:<=>?@^|~".contains(character)
}
