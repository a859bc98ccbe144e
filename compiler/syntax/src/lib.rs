//! Text to a tree with spans. Knows nothing of types or of other files.

mod actions;
mod attributes;
mod check;
mod disambiguate;
mod errors;
mod format;
mod lexer;
mod ocaml;
mod operators;
mod places;
mod print;
mod spelling;
mod token;
pub mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::undocumented_unsafe_blocks, unused_qualifications)]
    grammar,
    "/grammar.rs"
);

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::FileId;

use actions::Actions;
use disambiguate::Reading;
pub use format::format;
pub use ocaml::{LAZY, left_out};
pub use places::{LineDirective, line_directives};
pub use print::{literal as print_literal, pattern as print_pattern, print};
use spelling::Spelling;
pub use token::{KEYWORDS, ML_KEYWORDS, SOFT_KEYWORDS};
use token::{Lexeme, Token, marker};
use tree::{File, ItemKind, Language};

pub fn parse(file: FileId, text: &str, language: Language) -> Result<File, Diagnostic> {
    Ok(read(file, text, language, false)?.0)
}

pub fn parse_interface(file: FileId, text: &str, language: Language) -> Result<File, Diagnostic> {
    Ok(read(file, text, language, true)?.0)
}

/// A tree, and the tokens as they were read to make it.
type Parsed<'a> = (File, Vec<Lexeme<'a>>);

/// A file that cannot be read with ML's words and symbols is read without any of them.
fn read(
    file: FileId,
    text: &str,
    language: Language,
    is_interface: bool,
) -> Result<Parsed<'_>, Diagnostic> {
    let mut lexemes = lexer::lex(file, text, language)?;
    if is_interface {
        lexemes.insert(0, Lexeme { token: marker::INTERFACE, start: 0, end: 0 });
    }
    let lexemes = &lexemes[..];
    let mut reading =
        Reading { language, keywords: [SOFT_KEYWORDS, ML_KEYWORDS].concat(), has_ml_syntax: true };
    let is_ml = |lexeme: &Lexeme<'_>| match lexeme.token {
        Token::Name(word) => ML_KEYWORDS.contains(&word),
        Token::Prefix("~" | "?") | Token::Infix("<-") | Token::Fixed("-" | "+") => true,
        _ => false,
    };
    let spelling = Spelling::of(language);
    reading.keywords.retain(|word| !spelling.ordinary_names.contains(word));
    let parsed = match spelling.has_soft_keywords {
        false => attempt(file, text, lexemes, &reading),
        true => relax(file, text, lexemes, reading).or_else(|first| {
            if !lexemes.iter().any(is_ml) {
                return Err(first);
            }
            let plain =
                Reading { language, keywords: SOFT_KEYWORDS.to_vec(), has_ml_syntax: false };
            relax(file, text, lexemes, plain).map_err(|second| further(first, second))
        }),
    }?;
    check::check(&parsed.0)?;
    Ok(parsed)
}

/// Parses first with every soft keyword. Where that fails next to one, the word is tried as a
/// name, which is how an Eff 5 program can call a variable `val` and an Eff 3 one `perform`.
fn relax<'a>(
    file: FileId,
    text: &'a str,
    lexemes: &[Lexeme<'a>],
    mut reading: Reading,
) -> Result<Parsed<'a>, Diagnostic> {
    let mut furthest = None;
    loop {
        let error = match attempt(file, text, lexemes, &reading) {
            Ok(parsed) => return Ok(parsed),
            Err(error) => error,
        };
        let (keywords, offset) = (&mut reading.keywords, error.span.start as usize);
        let before = keywords.len();
        match keyword_near(lexemes, offset, keywords) {
            Some(suspect) => keywords.retain(|keyword| *keyword != suspect),
            None => keywords.retain(|word| *word == "perform" || ML_KEYWORDS.contains(word)),
        }
        let error = furthest.into_iter().fold(error, |latest, first| further(first, latest));
        if keywords.len() == before {
            return Err(error);
        }
        furthest = Some(error);
    }
}

fn further(first: Diagnostic, second: Diagnostic) -> Diagnostic {
    if second.span.start > first.span.start { second } else { first }
}

/// The soft keyword at `offset`, or just before it.
fn keyword_near<'a>(lexemes: &[Lexeme<'a>], offset: usize, keywords: &[&str]) -> Option<&'a str> {
    let end = lexemes.partition_point(|lexeme| lexeme.start <= offset);
    lexemes[..end].iter().rev().take(2).find_map(|lexeme| match lexeme.token {
        Token::Name(word) if keywords.contains(&word) => Some(word),
        _ => None,
    })
}

fn attempt<'a>(
    file: FileId,
    text: &'a str,
    lexemes: &[Lexeme<'a>],
    reading: &Reading,
) -> Result<Parsed<'a>, Diagnostic> {
    let language = reading.language;
    let mut actions = Actions::new(file, Spelling::of(language));
    let tokens = disambiguate::disambiguate(file, text, lexemes, reading, &mut actions.attributes)?;
    let stream = tokens.iter().map(|lexeme| Ok((lexeme.start, lexeme.token.clone(), lexeme.end)));
    let parsed = grammar::ContentsParser::new().parse(&mut actions, stream);
    // A word is only a name if something binds it. Otherwise a mistake inside a loop would be
    // reported as an unknown variable `for`.
    let may_import = parsed
        .as_ref()
        .is_ok_and(|(items, _)| items.iter().any(|item| matches!(item.kind, ItemKind::Use(_))));
    let is_unbound_keyword = |lexeme: &&Lexeme<'_>| match lexeme.token {
        Token::Name(word)
            if actions.spelling.has_soft_keywords && !text[lexeme.start..].starts_with('\\') =>
        {
            (SOFT_KEYWORDS.contains(&word) || reading.has_ml_syntax && ML_KEYWORDS.contains(&word))
                && !reading.keywords.contains(&word)
                && !actions.bound.contains(word)
        }
        _ => false,
    };
    let parsed_up_to = parsed.as_ref().err().map_or(text.len(), errors::offset);
    let stray =
        tokens.iter().filter(|lexeme| lexeme.start <= parsed_up_to).find(is_unbound_keyword);
    if let Some(stray) = stray.filter(|_| !may_import) {
        return Err(errors::stray_keyword(file, text, stray));
    }
    let (items, specifications) =
        parsed.map_err(|error| errors::describe(file, text, &tokens, error, actions.spelling))?;
    let Actions { mut modules, bound, uses_instances, uses_static_effects, .. } = actions;
    modules.retain(|module| !bound.contains(&module.text));
    let tree =
        File { language, items, specifications, modules, uses_instances, uses_static_effects };
    Ok((tree, tokens))
}

/// Where each token and each comment is, in order. Nothing for a text that does not lex.
pub fn words(text: &str, language: Language) -> Vec<std::ops::Range<usize>> {
    let Ok(lexemes) = lexer::lex(FileId(0), text, language) else { return Vec::new() };
    let tokens = lexemes.iter().map(|lexeme| lexeme.start..lexeme.end);
    let (mut words, mut end) = (Vec::new(), 0);
    for token in tokens.chain(std::iter::once(text.len()..text.len())) {
        while let Some(start) = text[end..token.start.max(end)].find("(*").map(|at| end + at)
            && let Some(length) = lexer::comment_length(&text[start + 2..], language)
        {
            end = start + 2 + length;
            words.push(start..end);
        }
        end = token.end;
        words.extend(Some(token).filter(|token| !token.is_empty()));
    }
    words
}

/// The offset after each `;;` that is outside any comment or string: where the REPL's phrases end.
pub fn phrase_ends(text: &str, language: Language) -> Vec<usize> {
    // A mistake must not hide the end of its phrase, so each is blanked out. `parse` reports it.
    let mut readable = text.to_owned();
    for _ in 0..limits::ERRORS {
        let error = match lexer::lex(FileId(0), &readable, language) {
            Ok(lexemes) => {
                let ends = lexemes.iter().filter(|lexeme| lexeme.token == Token::Fixed(";;"));
                return ends.map(|lexeme| lexeme.end).collect();
            }
            Err(error) => error,
        };
        let range = error.span.range();
        if matches!(readable[range.clone()].as_bytes(), b"(*" | b"\"" | [b'{', .., b'|']) {
            // The comment or string is still open.
            readable.truncate(range.start);
        } else {
            readable.replace_range(range.clone(), &" ".repeat(range.len()));
        }
    }
    text.rfind(";;").map(|start| start + 2).into_iter().collect()
}
