//! Settles, on the token stream, the few questions that need unbounded lookahead, so that the
//! grammar is LR(1).
//!
//! | Question | Answer |
//! |---|---|
//! | Does this `then` have an `else`? Eff lets `;` stand between them | [`THEN_WITHOUT_ELSE`] |
//! | Does this atom start a pattern, or the clause `e#op x k ->`? | [`OPERATION_CLAUSE`] |
//! | Does `effect` start a clause or a declaration? | [`EFFECT_DECLARATION`] |
//! | Does `exception` start a pattern or a declaration? | [`EXCEPTION_DECLARATION`] |
//! | Is `<-` an update or a user's operator? | [`ASSIGN`] |
//! | Does `+=` extend a type? | [`EXTEND`] |
//! | Is `#` a directive or an operation? | [`DIRECTIVE`] |

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::{FileId, Span};

use super::attributes::Attributes;
use super::ocaml;
use super::spelling::Spelling;
use super::token::marker::{
    ASSIGN, DIRECTIVE, EFFECT_DECLARATION, EXCEPTION_DECLARATION, EXTEND, OPERATION_CLAUSE,
    SHALLOW, THEN_WITHOUT_ELSE,
};
use super::token::{Lexeme, Token};
use super::tree::Language;

/// One way to read a file.
#[derive(Clone)]
pub struct Reading {
    pub language: Language,
    /// The soft keywords that are not names.
    pub keywords: Vec<&'static str>,
    /// Whether it has labels, `let*`, attributes and `r.f <- e`, which are otherwise operators.
    pub has_ml_syntax: bool,
}

pub fn disambiguate<'a>(
    file: FileId,
    text: &'a str,
    lexemes: &[Lexeme<'a>],
    reading: &Reading,
    attributes: &mut Attributes,
) -> Result<Vec<Lexeme<'a>>, Diagnostic> {
    let mut lexemes =
        if reading.has_ml_syntax { fuse(text, lexemes, attributes) } else { lexemes.to_vec() };
    promote_keywords(&mut lexemes, &reading.keywords);
    let spelling = Spelling::of(reading.language);
    if spelling.is_respelt {
        lexemes = ocaml::join(text, &lexemes);
        ocaml::refuse_left_out(file, &lexemes)?;
        lexemes = ocaml::respell(ocaml::punctuate(lexemes));
    }
    let stream = Stream { partners: match_brackets(file, &lexemes)?, lexemes: &lexemes };
    let has_else = match_thens(&lexemes, spelling);
    let names_arrow =
        |pair: &[Lexeme<'_>]| pair[0].fixed() == "(" && pair[1].token == Token::Infix("<-");
    let assigns_fields = reading.has_ml_syntax && !lexemes.windows(2).any(names_arrow);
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
            Token::Fixed("exception") if !matches!(previous, "|" | "(" | "with" | "handler") => {
                EXCEPTION_DECLARATION
            }
            Token::Fixed("finally") if next == ":" => Token::Name("finally"),
            Token::Fixed("#") if index == 0 || previous == ";;" => DIRECTIVE,
            Token::Name("shallow") if spelling.has_shallow_handlers && next == "handler" => SHALLOW,
            Token::RawName(name) => Token::Name(name),
            Token::Infix("<-") if index > 0 && stream.closes_index(index - 1) => ASSIGN,
            Token::Infix("<-")
                if assigns_fields
                    && stream.before_path(index).is_some_and(|at| stream.fixed(at) == ".") =>
            {
                ASSIGN
            }
            Token::Infix("+=") if stream.extends_type(index) => EXTEND,
            token => token.clone(),
        };
        output.push(Lexeme { token, ..*lexeme });
    }
    Ok(output)
}

/// Joins the neighbours that make one token of ML's, and drops attributes.
fn fuse<'a>(text: &'a str, mut rest: &[Lexeme<'a>], found: &mut Attributes) -> Vec<Lexeme<'a>> {
    let mut output = Vec::with_capacity(rest.len());
    while let Some(first) = rest.first() {
        let touching =
            |at: usize| Some(&rest.get(at).filter(|next| next.start == rest[at - 1].end)?.token);
        let is_operator = |at: usize| b"$&*+-/<=>@^|".contains(&text.as_bytes()[rest[at].start]);
        let whole = || &text[first.start..rest[1].end];
        let (token, length) = match (&first.token, touching(1)) {
            (Token::Fixed("["), Some(Token::Fixed("@") | Token::Infix("@@" | "@@@"))) => {
                // One that is never closed is left for the parser to refuse.
                let Some(length) = bracket_length(rest) else { return [&output, rest].concat() };
                // One with two signs ends its item, and so the sequence before it.
                let ends_item = rest[1].fixed() != "@";
                output.pop_if(|last: &mut Lexeme<'_>| ends_item && last.fixed() == ";");
                found.note(output.last(), &rest[..length]);
                rest = &rest[length..];
                continue;
            }
            (
                Token::Prefix(sigil @ ("~" | "?")),
                Some(Token::Name(name) | Token::RawName(name) | Token::Fixed(name @ "finally")),
            ) if touching(2) == Some(&Token::Fixed(":")) => {
                (if *sigil == "~" { Token::Label(name) } else { Token::OptionalLabel(name) }, 3)
            }
            (Token::Prefix(sigil @ ("~" | "?")), _) => (Token::Fixed(sigil), 1),
            (Token::Fixed("let"), Some(_)) if is_operator(1) => (Token::LetOperator(whole()), 2),
            (Token::Fixed("and"), Some(_)) if is_operator(1) => (Token::AndOperator(whole()), 2),
            (Token::Name("open"), Some(Token::Prefix("!")))
                if let Some(next) = rest.get(2)
                    && matches!(next.token, Token::Capitalised(_) | Token::Module(_)) =>
            {
                (Token::Name("open"), 2)
            }
            (token, _) => (token.clone(), 1),
        };
        output.push(Lexeme { token, start: first.start, end: rest[length - 1].end });
        rest = &rest[length..];
    }
    output
}

/// How many tokens there are up to the `]` that closes the first.
pub fn bracket_length(lexemes: &[Lexeme<'_>]) -> Option<usize> {
    let mut depth = 0;
    let closing = lexemes.iter().position(|lexeme| {
        depth += i32::from(lexeme.fixed() == "[") - i32::from(lexeme.fixed() == "]");
        depth == 0
    });
    Some(closing? + 1)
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
        self.lexemes.get(index).map_or("", Lexeme::fixed)
    }

    /// The index before the path, such as `M.x`, that ends just before `index`.
    fn before_path(&self, index: usize) -> Option<usize> {
        let (last, before) = self.lexemes[..index].split_last()?;
        let (Token::Name(_) | Token::RawName(_)) = last.token else {
            return None;
        };
        before.iter().rposition(|lexeme| !matches!(lexeme.token, Token::Module(_)))
    }

    /// Whether `type t`, `type _ t` or `type (_, _) t` ends just before `index`.
    fn extends_type(&self, index: usize) -> bool {
        self.before_path(index).is_some_and(|at| {
            let parameters = match self.lexemes[at].token {
                Token::Fixed("_") | Token::TypeVariable(_) => at,
                Token::Fixed(")") => self.partners[at].unwrap_or(at),
                _ => at + 1,
            };
            self.fixed(parameters.wrapping_sub(1)) == "type"
        })
    }

    fn closes_index(&self, bracket: usize) -> bool {
        let opening = self.partners[bracket].filter(|&opening| opening < bracket);
        opening.and_then(|at| self.lexemes.get(at.checked_sub(1)?)).is_some_and(|before| {
            matches!(before.token, Token::DotOperator(_))
                || before.fixed() == "." && self.fixed(bracket) == ")"
        })
    }

    /// Whether `atom # name atom atom ->` starts at `index`.
    fn starts_operation_clause(&self, index: usize) -> bool {
        let hash = self.after_atom(index);
        let end = self.after_atom(self.after_atom(self.after_atom(hash + 1)));
        self.fixed(hash) == "#" && matches!(self.fixed(end), "->" | "when")
    }

    fn after_atom(&self, index: usize) -> usize {
        let rest = self.lexemes.iter().skip(index);
        let index = index + rest.take_while(|each| matches!(each.token, Token::Module(_))).count();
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
fn match_thens(lexemes: &[Lexeme<'_>], spelling: &Spelling) -> Vec<bool> {
    #[derive(Clone, Copy, PartialEq)]
    enum Opener {
        Bracket,
        Let,
        Clauses,
        Body,
        Then,
    }
    let mut has_else = vec![false; lexemes.len()];
    // The unclosed tokens of each kind, by index. Closing one closes all that came after it.
    let mut open: [Vec<usize>; 5] = Default::default();
    let close = |open: &mut [Vec<usize>; 5], kind: Opener, keep: bool| {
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
        let text = match lexeme.token {
            Token::LetOperator(_) => "let",
            Token::AndOperator(_) => "and",
            _ => lexeme.fixed(),
        };
        match text {
            "fun" | "match" | "try" => open[Opener::Body as usize].push(index),
            ";" if spelling.semicolon_ends_then => {
                let [others @ .., thens] = &mut open;
                let innermost = others.iter().filter_map(|indices| indices.last()).max();
                thens.truncate(thens.partition_point(|then| Some(then) < innermost));
            }
            "(" | "[" | "{" | "[|" | "begin" | "do" | "struct" | "sig" => {
                open[Opener::Bracket as usize].push(index)
            }
            "let" => open[Opener::Let as usize].push(index),
            "with" | "function" | "handler" => open[Opener::Clauses as usize].push(index),
            "then" => open[Opener::Then as usize].push(index),
            ")" | "]" | "}" | "|]" | "done" => drop(close(&mut open, Opener::Bracket, false)),
            "end" => {
                // `end` also closes resources and effect types, which have no bracket.
                let bracket = open[Opener::Bracket as usize].last();
                if bracket
                    .is_some_and(|&at| matches!(lexemes[at].fixed(), "begin" | "struct" | "sig"))
                {
                    close(&mut open, Opener::Bracket, false);
                }
            }
            "in" => {
                close(&mut open, Opener::Let, false);
                open[Opener::Body as usize].push(index);
            }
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
