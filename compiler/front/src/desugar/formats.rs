//! Compiles a string literal that stands where a format is expected.
//!
//! It becomes a function of a consumer and of one argument for each conversion, so ordinary
//! inference gives it its type, and nothing reads the text when the program runs:
//!
//! ```text
//! "%d: %a"    Format ("%d: %a", fun k n f x -> k [Text (string_of_int n); Literal ": "; Call (fun c -> f c x)])
//! ```

use effc_base::limits;
use effc_base::source::Span;

use super::Desugarer;
use crate::library::known::Known;
use crate::types::declarations::DataId;
use crate::types::store::Former;
use crate::types::tree::{Expr, ExprKind, Literal, Pattern};

/// The library knows each flag as the bit of its position here.
const FLAGS: &[u8] = b"-0+ #";
const ALTERNATE: i64 = 1 << 4;
/// One more flag, which a dialect sets.
const SHOWS_SIGN_OF_NAN: i64 = 1 << FLAGS.len();

/// The text of a format, and what it says.
pub struct Format<'t>(&'t [u8], Vec<Part>);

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

impl<'t> Format<'t> {
    pub fn parse(text: &'t [u8]) -> Result<Self, String> {
        Ok(Self(text, within_limit(parse(text)?)?))
    }

    /// What it calls. Some are in modules of their own.
    pub fn converters(&self) -> impl Iterator<Item = Known> {
        self.1.iter().filter_map(|part| match part {
            Part::Conversion(conversion) => Some(conversion.function()),
            Part::Text(_) | Part::At => None,
        })
    }
}

impl Conversion {
    fn function(&self) -> Known {
        let is_plain = self.flags == 0 && [self.width, self.precision] == [Amount::Missing; 2];
        match (self.size, self.letter) {
            (Some(b'l'), _) => Known::PrintInt32,
            (Some(_), _) => Known::PrintInt64,
            (None, b'!') => Known::Flush,
            (None, b'a') => Known::PrintWith,
            (None, b't') => Known::PrintBy,
            (None, b's') if is_plain => Known::PlainString,
            (None, b'd' | b'i') if is_plain => Known::PlainInteger,
            (None, b's' | b'S') => Known::PrintString,
            (None, b'c' | b'C') => Known::PrintChar,
            (None, b'b' | b'B') => Known::PrintBool,
            (None, b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'h' | b'H') => Known::PrintFloat,
            (None, _) => Known::PrintInteger,
        }
    }
}

impl Desugarer<'_> {
    pub fn format(&mut self, Format(text, parts): Format<'_>, span: Span) -> Expr {
        let (consumer, piece) = (self.fresh(), self.fresh());
        let (first, consumer) = self.temporary_pair(consumer, span);
        let mut parameters = vec![first];
        let pieces = parts.iter().map(|part| {
            let made = self.piece(part, &mut parameters, span);
            self.fit(made.ty, piece, span);
            made
        });
        let kind = ExprKind::List(pieces.collect());
        let ty = self.types().composite(Former::Data(DataId::LIST), [piece]);
        let body = self.call(consumer, vec![Expr { kind, ty, span }], span);
        let both = vec![self.string(text, span), self.lambda(parameters, body)];
        let both = self.tuple(both, span);
        self.construct(Known::Format, Some(both), span)
    }

    fn piece(&mut self, part: &Part, parameters: &mut Vec<Pattern>, span: Span) -> Expr {
        let mut parameter = |sugar: &mut Self| {
            let ty = sugar.fresh();
            let (pattern, value) = sugar.temporary_pair(ty, span);
            parameters.push(pattern);
            value
        };
        let conversion = match part {
            Part::Text(text) => {
                let text = self.string(text, span);
                return self.construct(Known::PrintLiteral, Some(text), span);
            }
            Part::At => {
                let text = self.string("@", span);
                return self.call_known(Known::PlainString, vec![text], span);
            }
            Part::Conversion(conversion) => conversion,
        };
        let Conversion { flags, width, precision, letter, .. } = *conversion;
        let arguments = match conversion.function() {
            Known::Flush => return self.construct(Known::Flush, None, span),
            Known::PrintWith => vec![parameter(self), parameter(self)],
            Known::PrintBy | Known::PlainString | Known::PlainInteger => vec![parameter(self)],
            _ => {
                let own = if self.rules.shows_sign_of_nan { SHOWS_SIGN_OF_NAN } else { 0 };
                let mut layout = vec![self.integer(flags | own, span)];
                for (amount, missing) in [(width, 0), (precision, effc_abi::MIN_INT)] {
                    layout.push(match amount {
                        Amount::Missing => self.integer(missing, span),
                        Amount::Written(amount) => self.integer(amount, span),
                        Amount::Argument => parameter(self),
                    });
                }
                layout.extend([self.literal(Literal::Char(letter), span), parameter(self)]);
                layout
            }
        };
        self.call_known(conversion.function(), arguments, span)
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
    Ok(parts)
}

pub(super) fn within_limit<T>(parts: Vec<T>) -> Result<Vec<T>, String> {
    if parts.len() > limits::PATTERN_DEPTH {
        return Err(format!("it has more parts than the limit of {}", limits::PATTERN_DEPTH));
    }
    Ok(parts)
}

pub(super) fn unsupported(letter: u8) -> String {
    format!("`%{}` is not a conversion that is supported", letter.escape_ascii())
}

fn conversion(rest: &mut &[u8]) -> Result<Conversion, String> {
    let mut flags = 0;
    while let Some(flag) = take(rest, FLAGS) {
        flags |= 1 << FLAGS.iter().take_while(|&&own| own != flag).count();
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
            Some(&other) => unsupported(other),
            None => "it ends inside a conversion; `%%` writes a percent sign".into(),
        });
    };
    let takes_amounts = !b"cCat!%@,".contains(&letter);
    if !takes_amounts && [width, precision].contains(&Amount::Argument)
        || (b"sShH".contains(&letter) || letter == b'F' && flags & ALTERNATE != 0)
            && precision != Amount::Missing
    {
        return Err(format!("`%{}` cannot have this width or precision", letter as char));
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
    let amount: i32 = digits.parse().map_err(|_| format!("{digits} is too large"))?;
    Ok(Amount::Written(amount.into()))
}

/// The next byte, if it is one of these.
pub(super) fn take(rest: &mut &[u8], wanted: &[u8]) -> Option<u8> {
    rest.first().filter(|first| wanted.contains(first))?;
    rest.split_off_first().copied()
}
