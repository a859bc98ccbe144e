//! Compiles a string literal that stands where `Scanf` expects a format.
//!
//! ```text
//! " %d"    Scanner (fun source -> literal source " "; let n = integer source max_int 'd' in fun f -> f n)
//! ```

use effc_abi::MAX_INT;
use effc_base::source::Span;

use super::Desugarer;
use super::building::{after, binder, variable};
use super::formats::{take, unsupported, within_limit};
use crate::library::known::Known;
use crate::types::tree::{Expr, Literal};

/// A call of the library, which is given the source first.
struct Step {
    function: Known,
    arguments: Vec<Literal>,
    /// Whether the receiver gets its result.
    is_kept: bool,
}

impl Desugarer<'_> {
    pub fn scanner(&mut self, text: &[u8], span: Span) -> Result<Expr, String> {
        let steps = within_limit(parse(text)?)?;
        let [source_type, receiver] = [self.fresh(), self.fresh()];
        let source = self.temporary(source_type, span);
        let (mut definitions, mut values) = (Vec::new(), Vec::new());
        for Step { function, arguments, is_kept } in steps {
            let mut all = vec![variable(source, source_type, span)];
            all.extend(arguments.into_iter().map(|argument| self.literal(argument, span)));
            let mut value = self.call_known(function, all, span);
            definitions.push(self.name_value(&mut value));
            values.extend(is_kept.then_some(value));
        }
        let (parameter, receiver) = self.temporary_pair(receiver, span);
        let result = if values.is_empty() { receiver } else { self.call(receiver, values, span) };
        let passing = after(definitions, self.lambda(vec![parameter], result));
        let reading = self.lambda(vec![binder(source, source_type, span)], passing);
        Ok(self.construct(Known::Scanner, Some(reading), span))
    }
}

fn parse(mut rest: &[u8]) -> Result<Vec<Step>, String> {
    let mut steps = Vec::new();
    while !rest.is_empty() {
        let plain = rest.iter().position(|byte| b"%@".contains(byte)).unwrap_or(rest.len());
        let (text, later) = match rest {
            [b'%', b',', later @ ..] => (&[][..], later),
            [b'%' | b'@', byte @ (b'%' | b'@'), later @ ..] => (std::slice::from_ref(byte), later),
            [b'%', later @ ..] => {
                rest = later;
                steps.push(conversion(&mut rest)?);
                continue;
            }
            _ => rest.split_at(plain.max(1)),
        };
        let arguments = vec![Literal::String(text.into())];
        steps.push(Step { function: Known::ScanLiteral, arguments, is_kept: false });
        rest = later;
    }
    Ok(steps)
}

/// `% _ width .precision size letter`, after its `%`.
fn conversion(rest: &mut &[u8]) -> Result<Step, String> {
    let is_kept = take(rest, b"_").is_none();
    let width = bound(rest);
    let precision = take(rest, b".").map_or(Literal::Int(MAX_INT.into()), |_| bound(rest));
    let is_sized = rest.get(1).is_some_and(|letter| b"diuxXo".contains(letter));
    let size = if is_sized { take(rest, b"lLn") } else { None };
    let letter = *rest.split_off_first().ok_or("it ends inside a conversion")?;
    let step = |function, arguments, is_kept| Ok(Step { function, arguments, is_kept });
    let function = match (size, letter) {
        (Some(b'l'), _) => Known::ScanInt32,
        (Some(_), _) => Known::ScanInt64,
        (_, b'd' | b'i' | b'u' | b'x' | b'X' | b'o') => Known::ScanInteger,
        (_, b'f' | b'e' | b'E' | b'g' | b'G' | b'F' | b'h' | b'H') => {
            return step(Known::ScanFloat, vec![width, precision, Literal::Char(letter)], is_kept);
        }
        (_, b'c') => Known::ScanChar,
        (_, b'C') => Known::ScanQuotedChar,
        (_, b'S') => Known::ScanQuotedString,
        (_, b'b' | b'B') => Known::ScanBool,
        (_, b'n') => return step(Known::ScanPosition, Vec::new(), is_kept),
        (_, b'!') => return step(Known::ScanEnd, Vec::new(), false),
        (_, b's' | b'[') => {
            let set = if letter == b'[' { Some(set(rest)?) } else { None };
            let stop = take(rest, b"@").and_then(|_| rest.split_off_first()).copied();
            let is_word = |byte: u8| stop.is_some() || !b" \t\n\r".contains(&byte);
            let members = set.unwrap_or_else(|| std::array::from_fn(|code| is_word(code as u8)));
            let texts =
                [&members.map(u8::from)[..], stop.as_slice()].map(|it| Literal::String(it.into()));
            return step(
                Known::ScanAmong,
                [&[width, Literal::Char(letter)][..], &texts].concat(),
                is_kept,
            );
        }
        _ => return Err(unsupported(letter)),
    };
    step(function, vec![width, Literal::Char(letter)], is_kept)
}

fn bound(rest: &mut &[u8]) -> Literal {
    let digits: String = std::iter::from_fn(|| take(rest, b"0123456789")).map(char::from).collect();
    Literal::Int(digits.parse::<i32>().map_or(MAX_INT, i64::from).into())
}

/// `^ a-z _ ]`, after its `[`. A `]` that comes first is a member.
fn set(rest: &mut &[u8]) -> Result<[bool; 256], String> {
    let is_negated = take(rest, b"^").is_some();
    let end = rest.iter().skip(1).position(|&byte| byte == b']').ok_or("a `%[` has no `]`")? + 1;
    let (mut inside, mut members) = (&rest[..end], [is_negated; 256]);
    *rest = &rest[end + 1..];
    loop {
        let (first, last);
        (first, last, inside) = match *inside {
            [] => return Ok(members),
            [b'%', byte @ (b'%' | b'@'), ..] => (byte, byte, &inside[2..]),
            [first, b'-', last, ..] => (first, last, &inside[3..]),
            [only, ..] => (only, only, &inside[1..]),
        };
        (first..=last).for_each(|code| members[usize::from(code)] = !is_negated);
    }
}
