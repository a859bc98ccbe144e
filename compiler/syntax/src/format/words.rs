//! The tokens, each with the comments that belong to it.

use std::collections::VecDeque;

use effc_base::source::FileId;

use crate::lexer::{comment_length, lex};
use crate::token::{Lexeme, Token, marker};
use crate::tree::Language;

/// The roles of the words that are no keyword or punctuation.
pub const ATOM: &str = "atom";
pub const INFIX: &str = "infix";
/// `!`, `M.`, `~label:` and the like, which touch what follows.
pub const PREFIX: &str = "prefix";
pub const END_OF_FILE: &str = "";

#[derive(Default)]
pub struct Word<'a> {
    pub text: &'a str,
    pub role: &'a str,
    pub before: Vec<Remark<'a>>,
    /// Those that start on its line.
    pub after: Vec<Remark<'a>>,
    pub follows_blank_line: bool,
    pub starts_line: bool,
    /// Whether a comment ends the line of the word before it.
    pub follows_comment: bool,
    pub touches_previous: bool,
}

/// A comment or an attribute, which is copied as it is.
pub struct Remark<'a> {
    pub text: &'a str,
    pub line_ends_after: usize,
}

/// The last is always the end of the file.
pub struct Words<'a> {
    rest: VecDeque<Word<'a>>,
    /// The role of the last that was taken.
    pub previous: &'a str,
    pub previous_text: &'a str,
}

impl<'a> Words<'a> {
    pub fn of(text: &'a str, lexemes: &[Lexeme<'a>]) -> Self {
        let written = lexemes
            .iter()
            .filter(|each| ![marker::OPERATION_CLAUSE, marker::INTERFACE].contains(&each.token));
        let last = Lexeme { token: Token::Fixed(END_OF_FILE), start: text.len(), end: text.len() };
        let (mut rest, mut end) = (VecDeque::<Word<'a>>::new(), 0);
        for lexeme in written.chain([&last]) {
            let (mut line_ends, remarks) = gap(&text[end..lexeme.start]);
            let mut remarks = remarks.into_iter().peekable();
            while let Some(previous) = rest.back_mut().filter(|_| line_ends == 0)
                && let Some(remark) = remarks.next()
            {
                line_ends = remark.line_ends_after;
                previous.after.push(remark);
            }
            rest.push_back(Word {
                text: &text[lexeme.start..lexeme.end],
                role: role(&lexeme.token),
                before: remarks.collect(),
                after: Vec::new(),
                follows_blank_line: line_ends > 1,
                starts_line: line_ends > 0 || end == 0,
                follows_comment: line_ends > 0
                    && rest.back().is_some_and(|previous| !previous.after.is_empty()),
                touches_previous: end == lexeme.start,
            });
            end = lexeme.end;
        }
        recast(rest.make_contiguous());
        Self { rest, previous: END_OF_FILE, previous_text: "" }
    }

    pub fn remarks(&self) -> impl Iterator<Item = &'a str> {
        let remarks = self.rest.iter().flat_map(|word| word.before.iter().chain(&word.after));
        remarks.map(|remark| remark.text)
    }

    pub fn peek(&self, ahead: usize) -> &Word<'a> {
        &self.rest[ahead.min(self.rest.len() - 1)]
    }

    pub fn take_before(&mut self) -> Vec<Remark<'a>> {
        std::mem::take(&mut self.rest[0].before)
    }

    pub fn next(&mut self) -> Word<'a> {
        let word =
            if self.rest.len() > 1 { self.rest.pop_front() } else { None }.unwrap_or_default();
        (self.previous, self.previous_text) = (word.role, word.text);
        word
    }
}

fn role<'a>(token: &Token<'a>) -> &'a str {
    match token {
        Token::Fixed(
            "_" | "true" | "false" | "perform" | "shallow" | "check" | "mutable" | "rec",
        ) => ATOM,
        Token::Fixed("=>" | "->>" | "*" | "+" | "@" | "::" | ":=" | "assign") | Token::Infix(_) => {
            INFIX
        }
        Token::HashOperator(_) => INFIX,
        Token::Fixed("~" | "?" | "directive") => PREFIX,
        Token::Fixed("-.") => "-",
        Token::Fixed(text) => text,
        Token::Module(_) | Token::Prefix(_) | Token::Label(_) | Token::OptionalLabel(_) => PREFIX,
        Token::LetOperator(_) => "let",
        Token::AndOperator(_) => "and",
        _ => ATOM,
    }
}

/// Makes atoms of the words that start nothing where they are: `module type of`, the `.` of `p -> .`,
/// and the `|` of `type t = |`.
fn recast(words: &mut [Word<'_>]) {
    for at in 1..words.len().saturating_sub(1) {
        let atoms = match [at - 1, at, at + 1].map(|each| words[each].role) {
            ["module", "type", "of"] => at - 1..at + 2,
            ["->", ".", _] => at..at + 1,
            ["=", "|", next] if ![ATOM, "[", "("].contains(&next) => at..at + 1,
            _ => continue,
        };
        words[atoms].iter_mut().for_each(|word| word.role = ATOM);
    }
}

/// What stands between two tokens: the number of line ends, and then each remark.
fn gap(mut text: &str) -> (usize, Vec<Remark<'_>>) {
    // The parser is not shown a `;` that ends its list.
    fn skip_space(text: &mut &str) -> usize {
        let rest = text.trim_start_matches(|each: char| each == ';' || each.is_whitespace());
        let line_ends = text[..text.len() - rest.len()].matches('\n').count();
        *text = rest;
        line_ends
    }
    let (line_ends, mut remarks) = (skip_space(&mut text), Vec::new());
    while !text.is_empty() {
        let length = match text.strip_prefix("(*") {
            Some(inside) => comment_length(inside, Language::Eff).map(|length| length + 2),
            None if text.starts_with("#!") => text.find('\n'),
            None => attribute_length(text),
        };
        let remark;
        (remark, text) = text.split_at(length.unwrap_or(text.len()));
        remarks.push(Remark { text: remark, line_ends_after: skip_space(&mut text) });
    }
    (line_ends, remarks)
}

fn attribute_length(text: &str) -> Option<usize> {
    let lexemes = lex(FileId(0), text, Language::Eff).ok()?;
    Some(lexemes[crate::disambiguate::bracket_length(&lexemes)? - 1].end)
}
