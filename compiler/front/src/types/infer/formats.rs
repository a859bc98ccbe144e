//! Compiles a string literal that stands where a format is expected.
//!
//! It becomes a function of a consumer and of one argument for each conversion, so ordinary
//! inference gives it its type, and nothing reads the text when the program runs:
//!
//! ```text
//! "%d: %a"    Format ("%d: %a", fun k n f x -> k [Text (string_of_int n); Literal ": "; Call (fun c -> f c x)])
//! ```

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;

use super::Checker;
use super::mismatch::Site;
use crate::types::declarations::DataId;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Expr, ExprKind, Literal, Pattern};

const MODULE: &str = "Formats";
/// The library knows each flag as the bit of its position here.
const FLAGS: &[u8] = b"-0+ #";

enum Part {
    Text(Vec<u8>),
    /// `%@`, which `Format` must not take for the start of a command.
    At,
    Conversion(Conversion),
}

/// `% flags width .precision size letter`
struct Conversion {
    flags: i64,
    width: Amount,
    precision: Amount,
    size: Option<u8>,
    letter: u8,
}

#[derive(Clone, Copy, PartialEq)]
enum Amount {
    Missing,
    Written(i64),
    /// `*`
    Argument,
}

impl Checker<'_> {
    pub(super) fn is_format(&self, ty: TypeId) -> bool {
        self.is_loaded_type(ty, MODULE, "format4")
    }

    pub(super) fn refuse_format(&mut self, span: Span, problem: String) -> ExprKind {
        self.report(Diagnostic::error(span, "this format is not valid").label(problem));
        ExprKind::Error
    }

    pub(super) fn format(&mut self, text: &[u8], expected: TypeId, span: Span) -> ExprKind {
        let parts = match parse(text) {
            Ok(parts) => parts,
            Err(problem) => return self.refuse_format(span, problem),
        };
        let (consumer, piece) = (self.fresh(), self.fresh());
        let (first, consumer) = self.temporary_pair(consumer, span);
        let mut parameters = vec![first];
        let pieces = parts.iter().map(|part| {
            let made = self.piece(part, &mut parameters, span);
            self.expect(made.ty, piece, Site::Expression(span));
            made
        });
        let kind = ExprKind::List(pieces.collect());
        let ty = self.types().composite(Former::Data(DataId::LIST), [piece]);
        let body = self.call(consumer, vec![Expr { kind, ty, span }], span);
        let both = vec![self.string(text, span), self.lambda(parameters, body)];
        let both = self.tuple(both, span);
        let format = self.construct_in((MODULE, "Format"), Some(both), span);
        self.conform(format, expected)
    }

    fn piece(&mut self, part: &Part, parameters: &mut Vec<Pattern>, span: Span) -> Expr {
        let mut parameter = |checker: &mut Self| {
            let ty = checker.fresh();
            let (pattern, value) = checker.temporary_pair(ty, span);
            parameters.push(pattern);
            value
        };
        let (function, arguments) = match part {
            Part::Text(text) => {
                let text = self.string(text, span);
                return self.construct_in((MODULE, "Literal"), Some(text), span);
            }
            Part::At => ((MODULE, "plain_string"), vec![self.string("@", span)]),
            Part::Conversion(Conversion { letter: b'!', .. }) => {
                return self.construct_in((MODULE, "Flush"), None, span);
            }
            Part::Conversion(Conversion { letter: b'a', .. }) => {
                ((MODULE, "apply"), vec![parameter(self), parameter(self)])
            }
            Part::Conversion(Conversion { letter: b't', .. }) => {
                ((MODULE, "call"), vec![parameter(self)])
            }
            Part::Conversion(Conversion {
                flags: 0,
                width: Amount::Missing,
                precision: Amount::Missing,
                size: None,
                letter,
            }) if b"dis".contains(letter) => (
                (MODULE, if *letter == b's' { "plain_string" } else { "plain_integer" }),
                vec![parameter(self)],
            ),
            &Part::Conversion(Conversion { flags, width, precision, size, letter }) => {
                let mut layout = vec![self.integer(flags, span)];
                for (amount, missing) in [(width, 0), (precision, effc_abi::MIN_INT)] {
                    layout.push(match amount {
                        Amount::Missing => self.integer(missing, span),
                        Amount::Written(amount) => self.integer(amount, span),
                        Amount::Argument => parameter(self),
                    });
                }
                let (kind, ty) =
                    (ExprKind::Literal(Literal::Char(letter)), self.simple_type(DataId::CHAR));
                layout.extend([Expr { kind, ty, span }, parameter(self)]);
                let function = match (size, letter) {
                    (Some(b'l'), _) => ("Int32", "convert"),
                    (Some(_), _) => ("Int64", "convert"),
                    (None, b's' | b'S') => (MODULE, "of_string"),
                    (None, b'c' | b'C') => (MODULE, "of_char"),
                    (None, b'b' | b'B') => (MODULE, "of_bool"),
                    (None, b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'h' | b'H') => {
                        (MODULE, "of_float")
                    }
                    (None, _) => (MODULE, "of_integer"),
                };
                (function, layout)
            }
        };
        self.call_module(function, arguments, span)
    }
}

fn parse(mut rest: &[u8]) -> Result<Vec<Part>, String> {
    let mut parts = Vec::new();
    while let Some(&first) = rest.split_off_first() {
        let byte = match first {
            b'%' => match conversion(&mut rest)? {
                Conversion { letter: b',', .. } => continue,
                Conversion { letter: b'%', .. } => b'%',
                Conversion { letter: b'@', .. } => {
                    parts.push(Part::At);
                    continue;
                }
                other => {
                    parts.push(Part::Conversion(other));
                    continue;
                }
            },
            _ => first,
        };
        match parts.last_mut() {
            Some(Part::Text(text)) => text.push(byte),
            _ => parts.push(Part::Text(vec![byte])),
        }
    }
    if parts.len() > effc_base::limits::PATTERN_DEPTH {
        return Err(format!(
            "it has more parts than the limit of {}",
            effc_base::limits::PATTERN_DEPTH
        ));
    }
    Ok(parts)
}

fn conversion(rest: &mut &[u8]) -> Result<Conversion, String> {
    let mut flags = 0;
    while let Some(bit) =
        take(rest, FLAGS).and_then(|flag| FLAGS.iter().position(|&own| own == flag))
    {
        flags |= 1 << bit;
    }
    let width = amount(rest)?;
    let precision = match take(rest, b".").map(|_| amount(rest)).transpose()? {
        Some(Amount::Missing) => Amount::Written(0),
        other => other.unwrap_or(Amount::Missing),
    };
    let size = take(rest, b"lLn");
    let letters: &[u8] = if size.is_some() { b"diuxXo" } else { b"diuxXosScCbBeEfFgGhHat!%@," };
    let Some(letter) = take(rest, letters) else {
        return Err(match rest.first() {
            Some(other) => {
                format!("`%{}` is not a conversion that is supported", other.escape_ascii())
            }
            None => "it ends inside a conversion; `%%` writes a percent sign".into(),
        });
    };
    let takes_amounts = !b"cCat!%@,".contains(&letter);
    if !takes_amounts && [width, precision].contains(&Amount::Argument)
        || b"sShH".contains(&letter) && precision != Amount::Missing
    {
        return Err(format!("`%{}` cannot have this width or precision", letter as char));
    }
    if letter == b'F' && flags & 1 << 4 != 0 {
        return Err("`%#F` is not a conversion that is supported".into());
    }
    Ok(Conversion { flags, width, precision, size, letter })
}

fn amount(rest: &mut &[u8]) -> Result<Amount, String> {
    if take(rest, b"*").is_some() {
        return Ok(Amount::Argument);
    }
    let digits: String = std::iter::from_fn(|| take(rest, b"0123456789")).map(char::from).collect();
    if digits.is_empty() {
        return Ok(Amount::Missing);
    }
    digits
        .parse::<i32>()
        .map(|amount| Amount::Written(amount.into()))
        .map_err(|_| format!("{digits} is too large"))
}

/// The next byte, if it is one of these.
pub(super) fn take(rest: &mut &[u8], wanted: &[u8]) -> Option<u8> {
    rest.first().filter(|first| wanted.contains(first))?;
    rest.split_off_first().copied()
}
