//! The tokens that the grammar reads.

use super::tree::{FixedInt, Literal};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    Name(&'a str),
    /// `\#name`, which is a name even if it is spelt like a keyword.
    RawName(&'a str),
    Capitalised(&'a str),
    /// `List.`, without its dot.
    Module(&'a str),
    /// `'a`, without its quote.
    TypeVariable(&'a str),
    Number(Literal),
    FixedInt(FixedInt),
    String(std::rc::Rc<[u8]>),
    Char(u8),
    /// An infix operator that has no other role in the grammar.
    Infix(&'a str),
    /// An operator that starts with `!`, `~` or `?`.
    Prefix(&'a str),
    /// `#+` and its like, which are tighter than application.
    HashOperator(&'a str),
    /// OCaml's `+` and `+.` before an operand.
    Sign(&'a str),
    /// The `.%` of OCaml's `a.%(i)`.
    DotOperator(&'a str),
    /// `~name:` and `?name:`, by their names.
    Label(&'a str),
    OptionalLabel(&'a str),
    /// `let*`, `and*` and their like.
    LetOperator(&'a str),
    AndOperator(&'a str),
    /// A keyword or punctuation, by its text, or one of the markers below.
    Fixed(&'a str),
}

/// Tokens that `disambiguate` substitutes or inserts where the grammar alone cannot decide.
pub mod marker {
    use super::Token;

    pub const THEN_WITHOUT_ELSE: Token<'_> = Token::Fixed("then-without-else");
    pub const EFFECT_DECLARATION: Token<'_> = Token::Fixed("effect-declaration");
    pub const OPERATION_CLAUSE: Token<'_> = Token::Fixed("operation-clause");
    pub const EXCEPTION_DECLARATION: Token<'_> = Token::Fixed("exception-declaration");
    pub const ASSIGN: Token<'_> = Token::Fixed("assign");
    pub const EXTEND: Token<'_> = Token::Fixed("extend");
    pub const INTERFACE: Token<'_> = Token::Fixed("interface");
    pub const DIRECTIVE: Token<'_> = Token::Fixed("directive");
    pub const SHALLOW: Token<'_> = Token::Fixed("shallow");
}

#[derive(Clone, Debug)]
pub struct Lexeme<'a> {
    pub token: Token<'a>,
    pub start: usize,
    pub end: usize,
}

impl Lexeme<'_> {
    /// The text of a keyword or punctuation, and "" for anything else.
    pub fn fixed(&self) -> &str {
        if let Token::Fixed(text) = self.token { text } else { "" }
    }
}

/// The keywords of Eff 5, but for `perform`.
pub const KEYWORDS: &[&str] = &[
    "and", "as", "begin", "check", "effect", "else", "end", "false", "finally", "fun", "function",
    "handle", "handler", "if", "in", "let", "match", "of", "rec", "then", "true", "type", "with",
];

/// Keywords that one of the dialects treats as ordinary names. A file that binds one of them
/// keeps it as a name.
pub const SOFT_KEYWORDS: &[&str] = &[
    "do",
    "done",
    "downto",
    "external",
    "for",
    "new",
    "open",
    "operation",
    "perform",
    "to",
    "val",
    "when",
    "while",
];

/// The soft keywords of exceptions, modules and mutable fields, which no version of Eff has.
pub const ML_KEYWORDS: &[&str] =
    &["exception", "functor", "include", "module", "mutable", "nonrec", "sig", "struct", "try"];

pub const WORD_OPERATORS: &[&str] = &["asr", "land", "lor", "lsl", "lsr", "lxor", "mod", "or"];

/// Operators that are also punctuation somewhere in the grammar.
pub const FIXED_OPERATORS: &[&str] =
    &["->", "->>", "=>", "|", "=", "*", "+", "-", "-.", "@", "::", ":="];
