//! Puts the parser's errors into words.

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::source::{FileId, Span};
use lalrpop_util::ParseError;

use super::ocaml::left_out;
use super::spelling::Spelling;
use super::token::{Lexeme, Token};

type Error<'a> = ParseError<usize, Token<'a>, Diagnostic>;

pub fn offset(error: &Error<'_>) -> usize {
    match error {
        ParseError::User { error } => error.span.start as usize,
        ParseError::InvalidToken { location } | ParseError::UnrecognizedEof { location, .. } => {
            *location
        }
        ParseError::UnrecognizedToken { token, .. } | ParseError::ExtraToken { token } => token.0,
    }
}

pub fn stray_keyword(file: FileId, text: &str, word: &Lexeme<'_>) -> Diagnostic {
    let title = format!("syntax error: unexpected `{}`", &text[word.start..word.end]);
    Diagnostic::error(Span::new(file, word.start, word.end), title).kind(Kind::Syntax)
}

pub fn describe<'a>(
    file: FileId,
    text: &str,
    tokens: &[Lexeme<'a>],
    error: Error<'a>,
    spelling: &Spelling,
) -> Diagnostic {
    let error = blame_capital(tokens, error);
    let at = offset(&error);
    let before = &tokens[..tokens.partition_point(|lexeme| lexeme.end <= at)];
    let (span, found, expected) = match error {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
            (Span::new(file, start, end), Some(&text[start..end]), expected)
        }
        ParseError::ExtraToken { token: (start, _, end) } => {
            (Span::new(file, start, end), Some(&text[start..end]), Vec::new())
        }
        ParseError::UnrecognizedEof { expected, .. } => (last_span(file, before), None, expected),
        ParseError::InvalidToken { .. } => (last_span(file, before), None, Vec::new()),
    };
    let expected: Vec<&str> = expected.iter().map(|terminal| terminal.trim_matches('"')).collect();
    let follows_bracket = before.last().is_some_and(|last| last.fixed() == "[");
    let starts_type = expected.contains(&"type-variable");
    match found.filter(|_| spelling.is_respelt) {
        Some("<" | "<>" | "<..>") if starts_type => return left_out(span, "objects"),
        // A `[` that could have been the constructor `[]` is noticed only after it.
        Some(text)
            if starts_type && text.starts_with('[') || expected == ["]"] && follows_bracket =>
        {
            return left_out(span, "polymorphic variants");
        }
        _ => {}
    }
    let what = match found {
        None => "end of file".into(),
        Some(text) if text.starts_with('"') => "string".into(),
        Some(text) => format!("`{}`", text.chars().take(40).collect::<String>()),
    };
    let after = if found.is_none() { " after this" } else { "" };
    let error = Diagnostic::error(span, format!("syntax error: unexpected {what}"))
        .kind(if found.is_none() { Kind::Unfinished } else { Kind::Syntax })
        .label(format!("expected {}{after}", summarise(&expected)))
        .hint_if_any(hint(found, before, &expected).map(String::from));
    match unclosed_bracket(before).filter(|(_, closer)| expected.contains(closer)) {
        Some((opening, _)) => {
            error.related(Span::new(file, opening.start, opening.end), "this is still open")
        }
        None => error,
    }
}

/// A capitalised name in a type could have started `F(M).t`, so the parser stops only after it.
fn blame_capital<'a>(tokens: &[Lexeme<'a>], error: Error<'a>) -> Error<'a> {
    let last = tokens[..tokens.partition_point(|lexeme| lexeme.end <= offset(&error))].last();
    match (&error, last) {
        (
            ParseError::UnrecognizedToken { expected, .. }
            | ParseError::UnrecognizedEof { expected, .. },
            Some(Lexeme { token: token @ Token::Capitalised(_), start, end }),
        ) if expected[..] == ["\"(\""] => ParseError::UnrecognizedToken {
            token: (*start, token.clone(), *end),
            expected: vec!["type-variable".into(), "qualifier".into()],
        },
        _ => error,
    }
}

fn last_span(file: FileId, tokens: &[Lexeme<'_>]) -> Span {
    tokens.last().map_or(Span::new(file, 0, 0), |last| Span::new(file, last.start, last.end))
}

fn unclosed_bracket<'t, 'a>(tokens: &'t [Lexeme<'a>]) -> Option<(&'t Lexeme<'a>, &'static str)> {
    let mut open = Vec::new();
    for lexeme in tokens {
        match lexeme.token {
            Token::Fixed("(") => open.push((lexeme, ")")),
            Token::Fixed("[") => open.push((lexeme, "]")),
            Token::Fixed("[|") => open.push((lexeme, "|]")),
            Token::Fixed("{") => open.push((lexeme, "}")),
            Token::Fixed("begin" | "struct" | "sig") => open.push((lexeme, "end")),
            Token::Fixed("do") => open.push((lexeme, "done")),
            Token::Fixed(text) => drop(open.pop_if(|(_, closer)| *closer == text)),
            _ => {}
        }
    }
    open.pop()
}

/// The terminals that could come next, with the many that start a phrase named as that phrase.
fn summarise(expected: &[&str]) -> String {
    const PUNCTUATION: &[&str] = &[
        ")", "]", "|]", "}", "in", "then", "else", "with", "handle", "do", "done", "to", "end",
        "->", "=", ":", ";;", "(", "#", "@", "of",
    ];
    let has = |terminal: &str| expected.contains(&terminal);
    let continues_expression = has("infix") && has("number");
    let mut options: Vec<String> = Vec::new();
    let phrase = match () {
        () if continues_expression => None,
        () if has("begin") => Some("an expression"),
        () if has("_") && has("number") => Some("a pattern"),
        () if has("type-variable") && has("qualifier") => Some("a type"),
        () if has("struct") => Some("a module"),
        () if has("sig") => Some("a signature"),
        () if has("capitalised") => Some("a capitalised name"),
        () if has("name") => Some("a name"),
        () if has("string") => Some("a string"),
        () => None,
    };
    options.extend(phrase.map(String::from));
    let is_noise = |terminal: &str| match terminal {
        "(" => phrase.is_some() || continues_expression || has("of"),
        "=" | "#" | "@" => continues_expression,
        "with" | "handle" => has("fun"),
        _ => false,
    };
    let shown = PUNCTUATION.iter().filter(|terminal| has(terminal) && !is_noise(terminal));
    options.extend(shown.map(|terminal| format!("`{terminal}`")));
    if continues_expression {
        options.push("more of the expression".into());
    }
    match options.split_last() {
        None => "something else".into(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}

fn hint(found: Option<&str>, before: &[Lexeme<'_>], expected: &[&str]) -> Option<&'static str> {
    let previous = before.last().map(|lexeme| &lexeme.token);
    Some(match (found, previous) {
        (Some("in"), _) if expected.contains(&";;") => {
            "a `let … in` at the top level must follow `;;`"
        }
        (None | Some("let" | "type" | "effect" | ";;"), _) if expected.contains(&"in") => {
            "a local `let` needs its `in`"
        }
        (Some("let"), _) if expected.contains(&";;") => "an expression must be followed by `;;`",
        (Some("if" | "match" | "try" | "handle" | "with" | "for" | "while"), _)
            if expected.contains(&";;") =>
        {
            "an expression at the top level must follow `;;`"
        }
        (Some("fun" | "function" | "if" | "match" | "handler" | "let"), _)
            if expected.contains(&"infix") =>
        {
            "as an argument, this needs parentheses"
        }
        (_, Some(Token::Name("lazy"))) => "lazy patterns are not supported: use `Lazy.force`",
        (_, Some(Token::Fixed(";"))) => "an expression must follow this `;`",
        (Some("else"), _) => "this `else` has no `if … then` to belong to",
        (Some(":"), _) if expected.contains(&"infix") => {
            "an annotation needs parentheses: `(e : t)`"
        }
        _ => return None,
    })
}
