//! Text to tokens.

use std::cell::OnceCell;

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::limits;
use effc_base::source::{FileId, Span, UNDECODED};
use logos::Logos;

use super::places::LineDirective;
use super::spelling::Spelling;
use super::token::{FIXED_OPERATORS, KEYWORDS, Lexeme, Token, WORD_OPERATORS};
use super::tree::{FixedInt, Language, Literal};

#[derive(Logos, Clone, Copy)]
#[logos(skip r"[ \t\r\n\x0C]+")]
// Names may have the letters of Latin-9.
#[logos(subpattern lower = r"[a-z_ß-öø-ÿšžœ]")]
#[logos(subpattern upper = r"[A-ZÀ-ÖØ-ÞŠŽŒŸẞ]")]
#[logos(subpattern rest = r"((?&lower)|(?&upper)|[0-9'])*")]
enum Class {
    #[regex(r"(?&lower)(?&rest)")]
    Word,
    #[regex(r"\\#(?&lower)(?&rest)")]
    RawWord,
    #[regex(r"(?&upper)(?&rest)")]
    Capitalised,
    #[regex(r"' *((?&lower)|(?&upper))(?&rest)")]
    TypeVariable,
    #[regex(r"[0-9][0-9_]*")]
    Decimal,
    #[regex(r"0[xX][0-9a-fA-F][0-9a-fA-F_]*|0[oO][0-7][0-7_]*|0[bB][01][01_]*")]
    Radix,
    #[regex(r"-?[0-9][0-9_]*(\.[0-9_]*([eE][+-]?[0-9][0-9_]*)?|[eE][+-]?[0-9][0-9_]*)")]
    Float,
    #[regex(r"'([^'\\]|\\[^\n][0-9a-fA-F]{0,3})'", priority = 20)]
    Char,
    #[regex(r"[$%&*+\-/<=>@^|][!$%&*+\-./:<=>?@^|~]*|:=|::")]
    Infix,
    #[regex(r"[!~?][!$%&*+\-./:<=>?@^|~]*")]
    Prefix,
    #[regex(r"#[#!$%&*+\-./:<=>?@^|~]+")]
    Hash,
    #[regex(r"[()\[\]{},;:.#]|;;|\.\.|\[\||\|\]")]
    Punctuation,
    #[token("(*")]
    Comment,
    #[token("\"")]
    String,
    #[regex(r"\{[a-z_]*\|")]
    QuotedString,
}

pub fn lex(file: FileId, text: &str, language: Language) -> Result<Vec<Lexeme<'_>>, Diagnostic> {
    scan(file, text, language, &mut Vec::new())
}

pub fn scan<'a>(
    file: FileId,
    text: &'a str,
    language: Language,
    directives: &mut Vec<LineDirective>,
) -> Result<Vec<Lexeme<'a>>, Diagnostic> {
    let (mut lexer, spelling) = (Class::lexer(text), Spelling::of(language));
    let Spelling { has_ocaml_numbers, .. } = *spelling;
    if text.starts_with("#!") {
        lexer.bump(text.find('\n').unwrap_or(text.len()));
    }
    let mut lexemes = Vec::new();
    // In Eff, `f 1l` is `f 1 l` if the file has such a name.
    let suffixes = [OnceCell::new(), OnceCell::new()];
    let has_suffix = |rest: &str, letter: &str, known: &OnceCell<bool>| {
        words(rest).next() == Some(letter)
            && *known.get_or_init(|| has_ocaml_numbers || words(text).all(|word| word != letter))
    };
    while let Some(class) = lexer.next() {
        let mut start = lexer.span().start;
        let span = Span::new(file, start, lexer.span().end);
        // An attribute may hold a polymorphic variant.
        let is_tag = spelling.is_respelt && lexer.slice() == "`";
        let Some(class) = class.ok().or(is_tag.then_some(Class::Punctuation)) else {
            refuse_undecoded(file, start, lexer.slice())?;
            return Err(unknown_character(file, text, start));
        };
        let slice = lexer.slice();
        let token = match class {
            Class::Comment => {
                let length = comment_length(lexer.remainder(), language);
                let length = length.ok_or_else(|| unclosed(span))?;
                lexer.bump(length);
                continue;
            }
            Class::Punctuation
                if spelling.has_line_directives
                    && let Some(directive) = LineDirective::at(text, start) =>
            {
                lexer.bump(directive.end - lexer.span().end);
                directives.push(directive);
                continue;
            }
            Class::String => {
                let (bytes, length) = string(lexer.remainder(), span, language)?;
                lexer.bump(length);
                Token::String(bytes.into())
            }
            Class::QuotedString => {
                let rest = lexer.remainder();
                let length = quoted_length(slice, rest).ok_or_else(|| unclosed_string(span))?;
                lexer.bump(length);
                Token::String(rest.as_bytes()[..length - slice.len()].into())
            }
            Class::Capitalised if lexer.remainder().starts_with('.') => {
                lexer.bump(1);
                Token::Module(slice)
            }
            Class::Capitalised => Token::Capitalised(slice),
            Class::Word if spelling.ordinary_names.contains(&slice) => Token::Name(slice),
            Class::Word if slice == "_" || KEYWORDS.contains(&slice) => Token::Fixed(slice),
            Class::Word if WORD_OPERATORS.contains(&slice) => Token::Infix(slice),
            Class::Word => Token::Name(slice),
            Class::RawWord => Token::RawName(&slice[2..]),
            Class::Hash => Token::HashOperator(slice),
            Class::TypeVariable => Token::TypeVariable(slice[1..].trim_start()),
            Class::Radix
                if has_ocaml_numbers
                    && let Some((value, length)) = effc_abi::float::hexadecimal(&text[start..])
                    && length > slice.len() =>
            {
                lexer.bump(length - slice.len());
                Token::Number(Literal::Float(value))
            }
            Class::Decimal | Class::Radix if has_suffix(lexer.remainder(), "l", &suffixes[0]) => {
                lexer.bump(1);
                Token::FixedInt(FixedInt::Int32(bit_pattern(slice, 32, span)? as i32))
            }
            Class::Decimal | Class::Radix
                if has_suffix(lexer.remainder(), "L", &suffixes[1])
                    || has_ocaml_numbers && words(lexer.remainder()).next() == Some("n") =>
            {
                lexer.bump(1);
                Token::FixedInt(FixedInt::Int64(bit_pattern(slice, 64, span)? as i64))
            }
            Class::Decimal => Token::Number(decimal(slice, span)?),
            // Literals in other bases are 63-bit patterns in every dialect, so the top bit is a sign.
            Class::Radix => Token::Number(Literal::Int(
                ((bit_pattern(slice, 63, span)? as i64) << 1 >> 1).into(),
            )),
            Class::Float => {
                let digits = slice.strip_prefix('-').filter(|_| spelling.parses_signs);
                if digits.is_some() {
                    lexemes.push(Lexeme { token: Token::Fixed("-"), start, end: start + 1 });
                    start += 1;
                }
                let value = digits.unwrap_or(slice).replace('_', "").parse();
                Token::Number(Literal::Float(value.expect("the pattern admits only floats")))
            }
            Class::Char => Token::Char(character(slice, span)?),
            Class::Infix if FIXED_OPERATORS.contains(&slice) => Token::Fixed(slice),
            Class::Prefix if spelling.has_infix_not_equal && slice == "!=" => Token::Infix(slice),
            Class::Infix => Token::Infix(slice),
            Class::Prefix => Token::Prefix(slice),
            Class::Punctuation => Token::Fixed(slice),
        };
        if matches!(token, Token::String(_) | Token::Char(_)) {
            refuse_undecoded(file, start, lexer.slice())?;
        }
        if lexemes.len() >= limits::TOKENS {
            let title = format!("the file has more tokens than the limit of {}", limits::TOKENS);
            return Err(Diagnostic::error(span, title));
        }
        lexemes.push(Lexeme { token, start, end: lexer.span().end });
    }
    Ok(lexemes)
}

/// What such bytes meant depends on an encoding that the file does not name.
pub fn refuse_undecoded(file: FileId, start: usize, token: &str) -> Result<(), Diagnostic> {
    let Some(at) = token.find(UNDECODED) else { return Ok(()) };
    Err(Diagnostic::error(Span::new(file, start + at, start + at + 1), "this is not valid UTF-8")
        .hint(
            r"save the file as UTF-8, or write each byte of a literal as an escape, such as \233",
        ))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|each: char| !each.is_ascii_alphanumeric() && !matches!(each, '_' | '\''))
}

/// The length of the rest of a comment whose `(*` has been read.
pub fn comment_length(rest: &str, language: Language) -> Option<usize> {
    let (mut depth, mut offset) = (1_usize, 0);
    let has_literals = Spelling::of(language).comments_hold_literals;
    while depth > 0 {
        match rest.as_bytes().get(offset..offset + 2)? {
            b"(*" => (depth, offset) = (depth + 1, offset + 2),
            b"*)" => (depth, offset) = (depth - 1, offset + 2),
            [b'"' | b'\'' | b'{' | b'a'..=b'z' | b'A'..=b'Z', _] if has_literals => {
                offset += literal_length(&rest[offset..])?;
            }
            _ => offset += 1,
        }
    }
    Some(offset)
}

/// In OCaml's comments, strings and characters hide what is in them, and a name takes its primes.
fn literal_length(text: &str) -> Option<usize> {
    let mut lexer = Class::lexer(text);
    let (class, opening, rest) = (lexer.next()?, lexer.slice(), lexer.remainder());
    Some(match class {
        Ok(Class::String) => 1 + string(rest, Span::new(FileId(0), 0, 0), Language::OCaml).ok()?.1,
        Ok(Class::QuotedString) => opening.len() + quoted_length(opening, rest)?,
        Ok(Class::Char | Class::Word | Class::Capitalised) => opening.len(),
        _ => 1,
    })
}

/// The length of the rest of a string that opens with `{name|`.
fn quoted_length(opening: &str, rest: &str) -> Option<usize> {
    Some(rest.find(&format!("|{}}}", &opening[1..opening.len() - 1]))? + opening.len())
}

fn unclosed_string(quote: Span) -> Diagnostic {
    Diagnostic::error(quote, "this string is never closed").label("it opens here")
}

fn unclosed(opening: Span) -> Diagnostic {
    Diagnostic::error(opening, "this comment is never closed")
        .label("it opens here")
        .hint("comments nest, and `(*)` opens one: multiplication is named `( * )`")
}

/// The bytes of a string whose opening quote has been read, and the length of the rest of it.
fn string(rest: &str, quote: Span, language: Language) -> Result<(Vec<u8>, usize), Diagnostic> {
    let (mut bytes, mut offset) = (Vec::new(), 0);
    loop {
        match rest.as_bytes().get(offset) {
            None => return Err(unclosed_string(quote)),
            Some(b'"') => return Ok((bytes, offset + 1)),
            Some(b'\\') => {
                let start = quote.end as usize + offset;
                offset += 1 + match escape(&rest[offset + 1..], &mut bytes) {
                    Some(length) => length,
                    None if Spelling::of(language).keeps_backslashes => {
                        bytes.push(b'\\');
                        0
                    }
                    None => return Err(bad_escape(quote.file, start)),
                };
            }
            Some(&byte) => {
                bytes.push(byte);
                offset += 1;
            }
        }
    }
}

/// Appends the meaning of the escape at the start of `rest`, and gives its length.
fn escape(rest: &str, bytes: &mut Vec<u8>) -> Option<usize> {
    let number = |digits: &str, radix: u32| {
        let all_digits = digits.chars().all(|digit| digit.is_digit(radix));
        u32::from_str_radix(digits, radix).ok().filter(|_| all_digits)
    };
    let (value, length) = match *rest.as_bytes().first()? {
        byte @ (b'"' | b'\\' | b'\'' | b' ') => (byte.into(), 1),
        b'n' => (10, 1),
        b't' => (9, 1),
        b'b' => (8, 1),
        b'r' => (13, 1),
        b'0'..=b'9' => (number(rest.get(..3)?, 10)?, 3),
        b'x' => (number(rest.get(1..3)?, 16)?, 3),
        b'o' => (number(rest.get(1..4)?, 8)?, 4),
        // The string goes on after the next line's indentation.
        b'\n' => return Some(rest.len() - rest[1..].trim_start_matches([' ', '\t']).len()),
        b'u' => {
            let (digits, _) = rest.strip_prefix("u{")?.split_once('}')?;
            bytes.extend(char::from_u32(number(digits, 16)?)?.to_string().bytes());
            return Some(digits.len() + 3);
        }
        _ => return None,
    };
    bytes.push(u8::try_from(value).ok()?);
    Some(length)
}

fn bad_escape(file: FileId, backslash: usize) -> Diagnostic {
    Diagnostic::error(Span::new(file, backslash, backslash + 1), "unknown escape sequence")
        .hint(r#"the escapes are \\ \" \' \n \t \b \r, a byte as \065, \x41 or \o101, and \u{e9}"#)
}

fn character(literal: &str, span: Span) -> Result<u8, Diagnostic> {
    let inside = &literal[1..literal.len() - 1];
    let mut bytes = Vec::new();
    match inside.strip_prefix('\\') {
        Some(rest) if escape(rest, &mut bytes) == Some(rest.len()) => {}
        Some(_) => return Err(bad_escape(span.file, span.start as usize + 1)),
        None => bytes.extend(inside.bytes()),
    }
    match bytes[..] {
        [byte] => Ok(byte),
        _ => Err(Diagnostic::error(span, "a `char` is one byte")
            .label(format!("this takes {} bytes", bytes.len()))
            .hint("write it as a string")),
    }
}

fn decimal(text: &str, span: Span) -> Result<Literal, Diagnostic> {
    // Conversion is quadratic in the number of digits.
    const MOST_DIGITS: usize = 100_000;
    let value = (text.len() <= MOST_DIGITS).then(|| text.replace('_', "").parse().ok()).flatten();
    value
        .map(Literal::Int)
        .ok_or_else(|| Diagnostic::error(span, "this number has too many digits"))
}

/// The bits of an integer in any base. In decimal, only the least integer may use the sign bit.
fn bit_pattern(text: &str, width: u32, span: Span) -> Result<u64, Diagnostic> {
    let (radix, digits) = match text.as_bytes().get(1).map(u8::to_ascii_lowercase) {
        Some(b'x') => (16, &text[2..]),
        Some(b'o') => (8, &text[2..]),
        Some(b'b') => (2, &text[2..]),
        _ => (10, text),
    };
    let greatest = if radix == 10 { 1 << (width - 1) } else { u64::MAX >> (64 - width) };
    let bits = u64::from_str_radix(&digits.replace('_', ""), radix).ok();
    bits.filter(|&bits| bits <= greatest)
        .ok_or_else(|| Diagnostic::error(span, format!("this number does not fit in {width} bits")))
}

fn unknown_character(file: FileId, text: &str, start: usize) -> Diagnostic {
    let character = text[start..].chars().next().expect("an error token is not empty");
    let span = Span::new(file, start, start + character.len_utf8());
    let (name, replacement) = match character {
        '“' => ("left curly double quote", Some("a straight `\"`")),
        '”' => ("right curly double quote", Some("a straight `\"`")),
        '„' => ("low curly double quote", Some("a straight `\"`")),
        '‘' => ("left curly single quote", Some("a straight `'`")),
        '’' => ("right curly single quote", Some("a straight `'`")),
        '\u{a0}' => ("no-break space", Some("an ordinary space")),
        '\u{202f}' => ("narrow no-break space", Some("an ordinary space")),
        '\u{200b}' => ("zero-width space", Some("nothing")),
        '\u{feff}' => ("byte-order mark", Some("nothing")),
        '−' => ("minus sign", Some("`-`")),
        '–' => ("en dash", Some("`-`")),
        '—' => ("em dash", Some("`-`")),
        '→' => ("arrow", Some("`->`")),
        '\'' => ("quote", None),
        _ if character.is_whitespace() => ("space character", Some("an ordinary space")),
        _ if character.is_control() => ("control character", None),
        _ => ("character", None),
    };
    let invisible = character.is_control() || character.is_whitespace();
    let shown = if invisible { String::new() } else { format!(" `{character}`") };
    Diagnostic::error(span, format!("unexpected {name}{shown} (U+{:04X})", u32::from(character)))
        .kind(Kind::Syntax)
        .hint_if_any(replacement.map(|text| format!("replace it with {text}")))
}
