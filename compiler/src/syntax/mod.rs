//! Text to a tree with spans. Knows nothing of types or of other files.

mod actions;
mod check;
mod disambiguate;
mod errors;
mod lexer;
mod operators;
mod print;
mod token;
pub mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::undocumented_unsafe_blocks, unused_qualifications)]
    grammar,
    "/syntax/grammar.rs"
);

use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::FileId;
use actions::Actions;
pub use print::{literal as print_literal, pattern as print_pattern, print};
pub use token::{KEYWORDS, SOFT_KEYWORDS};
use token::{Lexeme, Token};
use tree::{File, ItemKind};

/// Parses a file, first with every soft keyword. Where that fails next to one, the word is tried
/// as a name, which is how an Eff 5 program can call a variable `val` and an Eff 3 one `perform`.
pub fn parse(file: FileId, text: &str) -> Result<File, Diagnostic> {
    let lexemes = lexer::lex(file, text)?;
    let mut keywords = SOFT_KEYWORDS.to_vec();
    let first_error = match attempt(file, text, &lexemes, &keywords) {
        Ok(tree) => return check::check(&tree).map(|()| tree),
        Err(error) => error,
    };
    let mut error = first_error.clone();
    let mut furthest = first_error;
    loop {
        let before = keywords.len();
        match keyword_near(&lexemes, error.span.start as usize, &keywords) {
            Some(suspect) => keywords.retain(|keyword| *keyword != suspect),
            None => keywords.retain(|keyword| *keyword == "perform"),
        }
        if keywords.len() == before {
            return Err(furthest);
        }
        match attempt(file, text, &lexemes, &keywords) {
            Ok(tree) => return check::check(&tree).map(|()| tree),
            Err(next) => error = next,
        }
        if error.span.start > furthest.span.start {
            furthest = error.clone();
        }
    }
}

/// The soft keyword at `offset`, or just before it.
fn keyword_near<'a>(lexemes: &[Lexeme<'a>], offset: usize, keywords: &[&str]) -> Option<&'a str> {
    let end = lexemes.partition_point(|lexeme| lexeme.start <= offset);
    lexemes[..end].iter().rev().take(2).find_map(|lexeme| match lexeme.token {
        Token::Name(word) if keywords.contains(&word) => Some(word),
        _ => None,
    })
}

fn attempt(
    file: FileId,
    text: &str,
    lexemes: &[Lexeme<'_>],
    keywords: &[&str],
) -> Result<File, Diagnostic> {
    let tokens = disambiguate::disambiguate(file, lexemes, keywords)?;
    let stream = tokens.iter().map(|lexeme| Ok((lexeme.start, lexeme.token.clone(), lexeme.end)));
    let mut actions = Actions::new(file);
    let parsed = grammar::ItemsParser::new().parse(&mut actions, stream);
    // A word is only a name if something binds it. Otherwise a mistake inside a loop would be
    // reported as an unknown variable `for`.
    let may_import = parsed
        .as_ref()
        .is_ok_and(|items| items.iter().any(|item| matches!(item.kind, ItemKind::Use(_))));
    let is_unbound_keyword = |lexeme: &&Lexeme<'_>| match lexeme.token {
        Token::Name(word) => {
            SOFT_KEYWORDS.contains(&word)
                && !keywords.contains(&word)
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
    let items = parsed.map_err(|error| errors::describe(file, text, &tokens, error))?;
    let Actions { modules, uses_instances, uses_static_effects, .. } = actions;
    Ok(File { items, modules, uses_instances, uses_static_effects })
}

/// The offset after each `;;` that is outside any comment or string: where the REPL's phrases end.
pub fn phrase_ends(text: &str) -> Vec<usize> {
    // A mistake must not hide the end of its phrase, so each is blanked out. `parse` reports it.
    let mut readable = text.to_owned();
    for _ in 0..limits::ERRORS {
        let error = match lexer::lex(FileId(0), &readable) {
            Ok(lexemes) => {
                let ends = lexemes.iter().filter(|lexeme| lexeme.token == Token::Fixed(";;"));
                return ends.map(|lexeme| lexeme.end).collect();
            }
            Err(error) => error,
        };
        let range = error.span.range();
        if matches!(&readable[range.clone()], "(*" | "\"") {
            // The comment or string is still open.
            readable.truncate(range.start);
        } else {
            readable.replace_range(range.clone(), &" ".repeat(range.len()));
        }
    }
    text.rfind(";;").map(|start| start + 2).into_iter().collect()
}
