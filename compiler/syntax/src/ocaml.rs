//! Turns OCaml's tokens into those of Eff's grammar. `spelling.rs` has the other differences.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};

use super::token::{Lexeme, Token};

/// The error for a feature of OCaml that effc does not have, named in the plural.
pub fn left_out(span: Span, feature: &str) -> Diagnostic {
    Diagnostic::error(span, format!("{feature} are not supported"))
}

pub fn left_out_character(text: &str, span: Span) -> Option<Diagnostic> {
    text[span.start as usize..].starts_with('`').then(|| left_out(span, "polymorphic variants"))
}

/// Finds the features that a token or two give away.
pub fn refuse_left_out(file: FileId, lexemes: &[Lexeme<'_>]) -> Result<(), Diagnostic> {
    use Token::{Fixed, Infix, Name};
    for (index, lexeme) in lexemes.iter().enumerate() {
        let next = |distance: usize| lexemes.get(index + distance).map(|next| &next.token);
        let feature = match (&lexeme.token, next(1)) {
            (Name("object" | "class" | "method" | "inherit" | "initializer" | "virtual"), _)
            | (Fixed("new" | "#"), _) => "objects",
            (Name("constraint"), _) => "type constraints",
            (Fixed("module"), Some(Fixed("rec"))) => "recursive modules",
            (Fixed("module"), Some(Fixed("type"))) if next(2) == Some(&Fixed("of")) => {
                "signatures made by `module type of`"
            }
            (Fixed("("), Some(Fixed("module" | "val"))) => "first-class modules",
            (Fixed("["), Some(Infix(">" | "<"))) => "polymorphic variants",
            (Fixed("["), Some(Infix("%" | "%%"))) => "extension nodes",
            (Fixed("."), Some(Fixed("{"))) => "big arrays",
            _ => continue,
        };
        return Err(left_out(Span::new(file, lexeme.start, lexeme.end), feature));
    }
    Ok(())
}

/// Makes a token of the `.%` in `a.%(i)`, and an operator of the `.%()<-` that defines it.
pub fn join_index_operators<'a>(text: &'a str, mut rest: &[Lexeme<'a>]) -> Vec<Lexeme<'a>> {
    let mut output = Vec::with_capacity(rest.len());
    while let Some(first) = rest.first() {
        let words = |count: usize| Some(&text[first.start..rest.get(count - 1)?.end]);
        let is_dotted = first.fixed() == "."
            && words(2).is_some_and(|both| both[1..].starts_with(|c| "!$%&*+-/=>?@^|".contains(c)));
        let ending = |count, ends: &[&str]| {
            words(count).filter(|all| is_dotted && ends.iter().any(|end| all.ends_with(end)))
        };
        let (token, length) = match (ending(4, &["()", "[]", "{}"]), ending(5, &["<-"])) {
            (Some(_), Some(setter)) => (Token::Prefix(setter), 5),
            (Some(getter), None) => (Token::Prefix(getter), 4),
            (None, _) if is_dotted => (Token::DotOperator(&text[first.start..rest[1].end]), 2),
            (None, _) => (first.token.clone(), 1),
        };
        output.push(Lexeme { token, start: first.start, end: rest[length - 1].end });
        rest = &rest[length..];
    }
    output
}

/// The constructor that `lazy` is read as, since it starts patterns as well as expressions.
pub const LAZY: &str = "lazy";
/// The effect that stands for every other. `effect e, k` is read as `effect _ e, k`.
pub const ANY_EFFECT: &str = "_";

/// Says in Eff's grammar what OCaml has words of its own for. An extensible type is `exn`.
pub fn respell<'a>(lexemes: Vec<Lexeme<'a>>) -> Vec<Lexeme<'a>> {
    let mut output: Vec<Lexeme<'a>> = Vec::with_capacity(lexemes.len());
    for mut lexeme in lexemes {
        match (output.last().map_or("", Lexeme::fixed), &lexeme.token) {
            (_, Token::Name("lazy")) => lexeme.token = Token::Capitalised(LAZY),
            ("=", Token::Fixed("..")) => lexeme.token = Token::Name("exn"),
            ("effect", Token::Name(_) | Token::Fixed("_")) => {
                output.push(Lexeme { token: Token::Capitalised(ANY_EFFECT), ..lexeme })
            }
            _ => {}
        }
        output.push(lexeme);
    }
    output
}

/// Puts `;` and `;;` where Eff's grammar wants them. OCaml lets any sequence end in `;`, takes any
/// number of `;;`, and needs none between an expression and a declaration.
///
/// `private` only makes OCaml refuse programs, so it is dropped, and a coercion is an annotation.
/// So is the `+` of `+1`.
pub fn punctuate<'a>(lexemes: Vec<Lexeme<'a>>) -> Vec<Lexeme<'a>> {
    const DECLARATIONS: &[&str] = &["type", "module", "open", "include", "exception", "external"];
    let mut output: Vec<Lexeme<'a>> = Vec::with_capacity(lexemes.len());
    for lexeme in lexemes {
        let follows_colon = output.last().is_some_and(|last| last.fixed() == ":");
        if lexeme.token == Token::Name("private")
            || follows_colon && lexeme.token == Token::Infix(">")
        {
            continue;
        }
        if let (
            Token::Number(_),
            [before @ .., Lexeme { token: Token::Fixed("+") | Token::Infix("+."), .. }],
        ) = (&lexeme.token, &output[..])
            && !before.last().is_some_and(ends_expression)
        {
            output.pop();
        }
        let text = lexeme.fixed();
        let declares = DECLARATIONS.contains(&text);
        if declares || matches!(text, ";;" | "|" | "with" | "then" | "and" | "do") {
            output.pop_if(|last| last.fixed() == ";");
        }
        if text == ";;"
            && output.last().is_none_or(|last| matches!(last.fixed(), ";;" | "struct" | "sig"))
        {
            continue;
        }
        if (declares || text == "let") && output.last().is_some_and(ends_expression) {
            output.push(Lexeme { token: Token::Fixed(";;"), ..lexeme });
        }
        output.push(lexeme);
    }
    output.pop_if(|last| last.fixed() == ";");
    output
}

fn ends_expression(lexeme: &Lexeme<'_>) -> bool {
    match lexeme.token {
        Token::Fixed(text) => {
            matches!(text, ")" | "]" | "|]" | "}" | "end" | "done" | "true" | "false")
        }
        Token::Name(_)
        | Token::Capitalised(_)
        | Token::Number(_)
        | Token::FixedInt(_)
        | Token::String(_)
        | Token::Char(_) => true,
        _ => false,
    }
}
