//! Turns OCaml's tokens into those of Eff's grammar. `spelling.rs` has the other differences.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};

use super::token::{Lexeme, Token};

/// The error for a feature of OCaml that effc does not have, named in the plural.
pub fn left_out(span: Span, feature: &str) -> Diagnostic {
    Diagnostic::error(span, format!("{feature} are not supported"))
}

/// Finds the features that a token or two give away.
pub fn refuse_left_out(file: FileId, lexemes: &[Lexeme<'_>]) -> Result<(), Diagnostic> {
    use Token::{Capitalised, Fixed, Infix, Name};
    for (index, lexeme) in lexemes.iter().enumerate() {
        let next = |distance: usize| lexemes.get(index + distance).map(|next| &next.token);
        let feature = match (&lexeme.token, next(1)) {
            // This starts a directive.
            (Fixed("#"), _) if index == 0 || lexemes[index - 1].fixed() == ";;" => continue,
            (Name("object" | "class" | "method" | "inherit" | "initializer" | "virtual"), _)
            | (Fixed("new" | "#"), _)
            | (Fixed("{"), Some(Infix("<" | "<>"))) => "objects",
            (Name("constraint"), _) => "type constraints",
            (Fixed("module"), Some(Fixed("rec"))) => "recursive modules",
            (Fixed("("), Some(Fixed("module" | "val"))) if next(2) != Some(&Fixed("type")) => {
                "first-class modules"
            }
            (Capitalised(_), Some(Fixed("("))) if next(2) == Some(&Fixed("type")) => "GADTs",
            (Fixed("`"), _) | (Fixed("["), Some(Infix(">" | "<"))) => "polymorphic variants",
            (Fixed("("), Some(Infix("%" | "%%"))) => continue,
            (Fixed(_), Some(Infix("%" | "%%"))) if !ends_expression(lexeme) => "extension nodes",
            (Fixed("."), Some(Fixed("{"))) => "big arrays",
            _ => continue,
        };
        return Err(left_out(Span::new(file, lexeme.start, lexeme.end), feature));
    }
    Ok(())
}

/// Makes a token of the `.%` in `a.%(i)` and `a.M.%(i)`, of the constructor `(::)`, and of `M .`.
pub fn join<'a>(text: &'a str, mut rest: &[Lexeme<'a>]) -> Vec<Lexeme<'a>> {
    use Token::{Capitalised, Fixed, Module};
    let mut output = Vec::with_capacity(rest.len());
    while let Some(first) = rest.first() {
        let touches_symbol = rest.get(1).is_some_and(|next| next.start == first.end)
            && text[first.end..].starts_with(|c| "!$%&*+-/:=>?@^|".contains(c));
        let next = |distance: usize| rest.get(distance).map_or("", Lexeme::fixed);
        let (token, length) = match first.token {
            Fixed(".") | Module(_) if touches_symbol => {
                output.extend(matches!(first.token, Module(_)).then(|| first.clone()));
                (Token::DotOperator(&text[first.end - 1..rest[1].end]), 2)
            }
            Fixed("(") if next(1) == "::" && next(2) == ")" => (Capitalised("::"), 3),
            Capitalised(name) if next(1) == "." => (Module(name), 2),
            _ => (first.token.clone(), 1),
        };
        output.push(Lexeme { token, start: first.start, end: rest[length - 1].end });
        rest = &rest[length..];
    }
    output
}

/// The constructor that `lazy` is read as, since it starts patterns as well as expressions.
pub const LAZY: &str = "lazy";

/// Says in Eff's grammar what OCaml has words of its own for. Any pattern can follow `effect`, so `effect p, k` is read as
/// a clause for an effect with no name, whose argument is `p`.
pub fn respell<'a>(lexemes: Vec<Lexeme<'a>>) -> Vec<Lexeme<'a>> {
    let mut output: Vec<Lexeme<'a>> = Vec::with_capacity(lexemes.len());
    // The brackets that are open in the pattern of an effect.
    let mut depth = None;
    for mut lexeme in lexemes {
        let before = |token| Lexeme { token, start: lexeme.start, end: lexeme.start };
        if output.last().is_some_and(|last| last.fixed() == "effect") {
            output.extend([Token::Capitalised("_"), Token::Fixed("(")].map(before));
            depth = Some(0);
        }
        match (lexeme.fixed(), &mut depth) {
            ("(" | "[" | "[|" | "{", Some(depth)) => *depth += 1,
            (")" | "]" | "|]" | "}", Some(depth)) => *depth -= 1,
            ("," | "->", Some(0)) => {
                let end = output.last().map_or(lexeme.start, |last| last.end);
                output.push(Lexeme { token: Token::Fixed(")"), start: end, end });
                depth = None;
            }
            _ => {}
        }
        if lexeme.token == Token::Name("lazy") {
            lexeme.token = Token::Capitalised(LAZY);
        }
        output.push(lexeme);
    }
    output
}

/// Puts `;` and `;;` where Eff's grammar wants them. OCaml lets any sequence end in `;`, takes any
/// number of `;;`, and needs none between an expression and a declaration.
///
/// `private`, the `!` of `open!` and the marks of variance only make OCaml refuse programs or warn, so
/// they are dropped. So is the `+` of `+1`.
pub fn punctuate<'a>(lexemes: Vec<Lexeme<'a>>) -> Vec<Lexeme<'a>> {
    use Token::{Fixed, Infix, Prefix};
    const DECLARATIONS: &[&str] = &["type", "module", "open", "include", "exception", "external"];
    const AFTER_SEQUENCE: &[&str] =
        &[";;", "|", "with", "then", "and", "do", "to", "downto", "->", ":"];
    let mut output: Vec<Lexeme<'a>> = Vec::with_capacity(lexemes.len());
    let mut rest = lexemes.into_iter().peekable();
    while let Some(mut lexeme) = rest.next() {
        let (previous, next) = (output.last(), rest.peek().map(|next| &next.token));
        let is_operand = !previous.is_some_and(ends_expression) && next != Some(&Fixed(")"));
        match (&lexeme.token, next) {
            (Token::Name("private"), _) => continue,
            (Prefix("!"), _) if previous.is_some_and(|it| it.fixed() == "open") => continue,
            (
                Fixed("+" | "-") | Infix("+!" | "-!") | Prefix("!" | "!+" | "!-"),
                Some(Token::TypeVariable(_) | Fixed("_")),
            ) => continue,
            (Fixed("+") | Infix("+."), Some(Token::Number(_) | Token::FixedInt(_)))
                if is_operand =>
            {
                continue;
            }
            (Fixed(sign @ "+") | Infix(sign @ "+."), _) if is_operand => {
                lexeme.token = Token::Sign(sign)
            }
            (Fixed(":"), Some(Infix(">"))) => {
                let end = rest.next().map_or(lexeme.end, |next| next.end);
                lexeme = Lexeme { token: Fixed(":>"), end, ..lexeme };
            }
            _ => {}
        }
        let text = lexeme.fixed();
        let declares = DECLARATIONS.contains(&text);
        if declares || AFTER_SEQUENCE.contains(&text) {
            output.pop_if(|last| last.fixed() == ";");
        }
        if text == ";;"
            && output.last().is_none_or(|last| matches!(last.fixed(), ";;" | "struct" | "sig"))
        {
            continue;
        }
        let is_empty_variant =
            matches!(&output[..], [.., one, other] if one.fixed() == "=" && other.fixed() == "|");
        if (declares || text == "let")
            && (is_empty_variant || output.last().is_some_and(ends_expression))
        {
            output.push(Lexeme { token: Fixed(";;"), ..lexeme });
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
        | Token::RawName(_)
        | Token::Capitalised(_)
        | Token::Number(_)
        | Token::FixedInt(_)
        | Token::String(_)
        | Token::Char(_) => true,
        _ => false,
    }
}
