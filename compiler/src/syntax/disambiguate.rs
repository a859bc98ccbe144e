//! Settles, on the token stream, the few questions that need unbounded lookahead, so that the
//! grammar is LR(1).
//!
//! | Question | Answer |
//! |---|---|
//! | Does this `then` have an `else`? Eff lets `;` stand between them | [`THEN_WITHOUT_ELSE`] |
//! | Does this atom start a pattern, or the clause `e#op x k ->`? | [`OPERATION_CLAUSE`] |
//! | Does `effect` start a clause or a declaration? | [`EFFECT_DECLARATION`] |
//! | Is `<-` an array update or a user's operator? | [`ARRAY_ASSIGN`] |
//! | Is `#` a directive or an operation? | [`DIRECTIVE`] |

use super::token::marker::{
    ARRAY_ASSIGN, DIRECTIVE, EFFECT_DECLARATION, OPERATION_CLAUSE, SHALLOW, THEN_WITHOUT_ELSE,
};
use super::token::{Lexeme, Token};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{FileId, Span};

/// `keywords` are the soft keywords that are not names in this file.
pub fn disambiguate<'a>(
    file: FileId,
    lexemes: &[Lexeme<'a>],
    keywords: &[&str],
) -> Result<Vec<Lexeme<'a>>, Diagnostic> {
    let mut lexemes = lexemes.to_vec();
    promote_keywords(&mut lexemes, keywords);
    let stream = Stream { partners: match_brackets(file, &lexemes)?, lexemes: &lexemes };
    let has_else = match_thens(&lexemes);
    let mut output = Vec::with_capacity(lexemes.len());
    for (index, lexeme) in lexemes.iter().enumerate() {
        let (previous, next) = (stream.fixed(index.wrapping_sub(1)), stream.fixed(index + 1));
        if matches!(previous, "|" | "with" | "handler") && stream.starts_operation_clause(index) {
            output.push(Lexeme { token: OPERATION_CLAUSE, ..*lexeme });
        }
        let token = match &lexeme.token {
            Token::Fixed(";") if is_trailing(previous, next) => continue,
            Token::Fixed("then") if !has_else[index] => THEN_WITHOUT_ELSE,
            Token::Fixed("effect") if stream.fixed(index + 2) == ":" && next != "operation" => {
                EFFECT_DECLARATION
            }
            Token::Fixed("#") if index == 0 || previous == ";;" => DIRECTIVE,
            Token::Name("shallow") if next == "handler" => SHALLOW,
            Token::Infix("<-") if previous == ")" && stream.closes_index(index - 1) => ARRAY_ASSIGN,
            token => token.clone(),
        };
        output.push(Lexeme { token, ..*lexeme });
    }
    Ok(output)
}

/// Whether a `;` between these tokens ends its list or sequence, as OCaml allows.
fn is_trailing(previous: &str, next: &str) -> bool {
    matches!(next, "]" | "}" | "|]" | ")" | "end" | "done" | "in")
        && !matches!(previous, "[" | "{" | "[|" | "(" | "begin" | ",")
}

fn promote_keywords(lexemes: &mut [Lexeme<'_>], keywords: &[&str]) {
    let mut qualified = false;
    for lexeme in lexemes {
        if let Token::Name(word) = lexeme.token
            && !qualified
            && keywords.contains(&word)
        {
            lexeme.token = Token::Fixed(word);
        }
        qualified = matches!(lexeme.token, Token::Module(_));
    }
}

struct Stream<'s, 'a> {
    lexemes: &'s [Lexeme<'a>],
    partners: Vec<Option<usize>>,
}

impl Stream<'_, '_> {
    /// The text of the keyword or punctuation at `index`, or "" for anything else.
    fn fixed(&self, index: usize) -> &str {
        match self.lexemes.get(index) {
            Some(Lexeme { token: Token::Fixed(text), .. }) => text,
            _ => "",
        }
    }

    fn closes_index(&self, bracket: usize) -> bool {
        self.partners[bracket].is_some_and(|opening| self.fixed(opening.wrapping_sub(1)) == ".")
    }

    /// Whether `atom # name atom atom ->` starts at `index`.
    fn starts_operation_clause(&self, index: usize) -> bool {
        let hash = self.after_atom(index);
        let end = self.after_atom(self.after_atom(self.after_atom(hash + 1)));
        self.fixed(hash) == "#" && matches!(self.fixed(end), "->" | "when")
    }

    fn after_atom(&self, index: usize) -> usize {
        let qualified = |at: usize| {
            usize::from(matches!(
                self.lexemes.get(at),
                Some(Lexeme { token: Token::Module(_), .. })
            ))
        };
        let index = index + qualified(index);
        let end = self.partners.get(index).copied().flatten().unwrap_or(index).max(index) + 1;
        if self.fixed(end) == "." { self.after_atom(end + 1) } else { end }
    }
}

/// For each bracket, the index of the one that it pairs with.
fn match_brackets(file: FileId, lexemes: &[Lexeme<'_>]) -> Result<Vec<Option<usize>>, Diagnostic> {
    let mut partners = vec![None; lexemes.len()];
    let mut open = Vec::new();
    for (index, lexeme) in lexemes.iter().enumerate() {
        match lexeme.token {
            Token::Fixed("(" | "[" | "{" | "[|") => open.push(index),
            Token::Fixed(")" | "]" | "}" | "|]") => {
                if let Some(opening) = open.pop() {
                    (partners[opening], partners[index]) = (Some(index), Some(opening));
                }
            }
            _ => {}
        }
        if open.len() > limits::BRACKET_DEPTH {
            let title = format!("brackets nest deeper than the limit of {}", limits::BRACKET_DEPTH);
            return Err(Diagnostic::error(Span::new(file, lexeme.start, lexeme.end), title));
        }
    }
    Ok(partners)
}

/// Marks each `then` that an `else` answers: the nearest one that nothing has closed since.
fn match_thens(lexemes: &[Lexeme<'_>]) -> Vec<bool> {
    #[derive(Clone, Copy, PartialEq)]
    enum Opener {
        Bracket,
        Let,
        Clauses,
        Then,
    }
    let mut has_else = vec![false; lexemes.len()];
    // The unclosed tokens of each kind, by index. Closing one closes all that came after it.
    let mut open: [Vec<usize>; 4] = Default::default();
    let close = |open: &mut [Vec<usize>; 4], kind: Opener, keep: bool| {
        let index = *open[kind as usize].last()?;
        if open[Opener::Bracket as usize].last().is_some_and(|&bracket| bracket > index) {
            return None;
        }
        for indices in open {
            indices.truncate(indices.partition_point(|&other| other < index + usize::from(keep)));
        }
        Some(index)
    };
    for (index, lexeme) in lexemes.iter().enumerate() {
        let Token::Fixed(text) = lexeme.token else { continue };
        match text {
            "(" | "[" | "{" | "[|" | "begin" | "do" => open[Opener::Bracket as usize].push(index),
            "let" => open[Opener::Let as usize].push(index),
            "with" | "function" | "handler" => open[Opener::Clauses as usize].push(index),
            "then" => open[Opener::Then as usize].push(index),
            ")" | "]" | "}" | "|]" | "done" => drop(close(&mut open, Opener::Bracket, false)),
            "end" => {
                // `end` also closes resources and effect types, which have no bracket.
                let bracket = open[Opener::Bracket as usize].last();
                if bracket.is_some_and(|&at| lexemes[at].token == Token::Fixed("begin")) {
                    close(&mut open, Opener::Bracket, false);
                }
            }
            "in" => drop(close(&mut open, Opener::Let, false)),
            "and" => drop(close(&mut open, Opener::Let, true)),
            "|" => drop(close(&mut open, Opener::Clauses, true)),
            "else" => {
                if let Some(then) = close(&mut open, Opener::Then, false) {
                    has_else[then] = true;
                }
            }
            _ => {}
        }
    }
    has_else
}
