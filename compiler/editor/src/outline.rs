//! The rough shape of a text that may not even lex: its words, and where its phrases begin.

use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub text: &'a str,
    pub start: usize,
}

impl Piece<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_comment(&self) -> bool {
        self.text.starts_with("(*") || self.text.starts_with("#!")
    }
}

/// One top-level definition or expression.
pub struct Phrase {
    pub range: Range<usize>,
    /// Where the `;;` after it starts, if it has one.
    pub terminator: Option<usize>,
}

pub fn is_word_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '\'')
}

/// The line that holds the offset, without its end.
pub fn line_at(text: &str, offset: usize) -> Range<usize> {
    let start = text[..offset].rfind('\n').map_or(0, |index| index + 1);
    start..text[offset..].find('\n').map_or(text.len(), |index| offset + index)
}

/// Words, comments, literals and `;;`, and every other character on its own.
pub fn pieces(text: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let mut rest = text.trim_ascii_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let length = match first {
            '#' if start == 0 && rest.starts_with("#!") => line_at(rest, 0).end,
            '(' if rest.starts_with("(*") => comment_length(rest),
            ';' if rest.starts_with(";;") => 2,
            '"' => string_length(rest),
            '\'' => match rest.as_bytes() {
                [_, b'\\', _, b'\'', ..] => 4,
                [_, _, b'\'', ..] => 3,
                _ => word_length(rest),
            },
            _ => word_length(rest).max(first.len_utf8()),
        };
        pieces.push(Piece { text: &rest[..length], start });
        rest = rest[length..].trim_ascii_start();
    }
    pieces
}

fn word_length(text: &str) -> usize {
    text.find(|character| !is_word_character(character)).unwrap_or(text.len())
}

fn comment_length(text: &str) -> usize {
    let (mut depth, mut offset) = (1_usize, 2);
    while depth > 0 {
        match text.as_bytes().get(offset..offset + 2) {
            Some(b"(*") => (depth, offset) = (depth + 1, offset + 2),
            Some(b"*)") => (depth, offset) = (depth - 1, offset + 2),
            Some(_) => offset += 1,
            None => return text.len(),
        }
    }
    offset
}

/// A string that runs into a definition is taken to be still open, and to end with its line.
fn string_length(text: &str) -> usize {
    let mut offset = 1;
    loop {
        match text.as_bytes().get(offset..).unwrap_or_default() {
            [b'"', ..] => return offset + 1,
            [b'\\', ..] => offset += 2,
            [] | [b'\n', b'l', b'e', b't', b' ', ..] => return line_at(text, 0).end,
            _ => offset += 1,
        }
    }
}

/// A phrase begins after `;;`, or at a declaration that starts a line no further in than the
/// phrase before it.
pub fn phrases(text: &str) -> Vec<Phrase> {
    let mut pieces = pieces(text);
    pieces.retain(|piece| !piece.is_comment());
    let declares = declarations(&pieces);
    let mut phrases: Vec<Phrase> = Vec::new();
    let (mut margin, mut indentation, mut previous_end) = (0, 0, 0);
    for (piece, declares) in pieces.iter().zip(declares) {
        let line_break = text[previous_end..piece.start].rfind('\n');
        if line_break.is_some() || previous_end == 0 {
            indentation = piece.start - line_break.map_or(0, |index| previous_end + index + 1);
        }
        previous_end = piece.end();
        let begins = declares && line_break.is_some() && indentation <= margin;
        match phrases.last_mut().filter(|last| last.terminator.is_none() && !begins) {
            Some(last) if piece.text == ";;" => last.terminator = Some(piece.start),
            Some(last) => last.range.end = piece.end(),
            None => {
                margin = indentation;
                phrases.push(Phrase { range: piece.start..piece.end(), terminator: None });
            }
        }
    }
    phrases
}

/// For each piece, whether it may open a declaration. A `let` that has an `in` does not.
fn declarations(pieces: &[Piece<'_>]) -> Vec<bool> {
    let mut declares = vec![false; pieces.len()];
    let mut open_lets = Vec::new();
    for (index, piece) in pieces.iter().enumerate() {
        match piece.text {
            "let" => {
                declares[index] = true;
                open_lets.push(index);
            }
            "in" => open_lets.pop().into_iter().for_each(|local| declares[local] = false),
            ";;" => open_lets.clear(),
            "type" | "external" | "open" | "exception" | "module" | "include" => {
                declares[index] = true
            }
            "effect" => declares[index] = pieces.get(index + 2).is_some_and(|at| at.text == ":"),
            _ => {}
        }
    }
    declares
}
