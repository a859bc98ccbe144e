//! Compiles a string literal that stands where `Scanf` expects a format.
//!
//! ```text
//! " %d"    Scanner (fun source -> literal source " "; let n = integer source max_int 'd' in fun f -> f n)
//! ```

use effc_base::source::Span;

use super::Checker;
use super::building::{after, binder, variable};
use super::formats::take;
use super::mismatch::Site;
use crate::types::store::TypeId;
use crate::types::tree::{Expr, ExprKind, Literal};

const MODULE: &str = "Scanning";

/// A call of the library, which is given the source first.
struct Step {
    function: &'static str,
    arguments: Vec<Literal>,
    /// Whether the receiver gets its result.
    is_kept: bool,
}

impl Checker<'_> {
    pub(super) fn is_scanner(&self, ty: TypeId) -> bool {
        self.is_loaded_type(ty, MODULE, "scanner")
    }

    pub(super) fn scanner(&mut self, text: &[u8], expected: TypeId, span: Span) -> ExprKind {
        let steps = match parse(text) {
            Ok(steps) => steps,
            Err(problem) => return self.refuse_format(span, problem),
        };
        let [source_type, receiver] = [self.fresh(), self.fresh()];
        let source = self.temporary(source_type, span);
        let (mut definitions, mut values) = (Vec::new(), Vec::new());
        for Step { function, arguments, is_kept } in steps {
            let mut all = vec![variable(source, source_type, span)];
            for argument in arguments {
                let ty = self.fresh();
                let literal = self.literal(&argument, ty, Site::Expression(span));
                all.push(Expr { kind: ExprKind::Literal(literal), ty, span });
            }
            let mut value = self.call_module((MODULE, function), all, span);
            definitions.push(self.name_value(&mut value));
            values.extend(is_kept.then_some(value));
        }
        let (parameter, receiver) = self.temporary_pair(receiver, span);
        let result = if values.is_empty() { receiver } else { self.call(receiver, values, span) };
        let passing = after(definitions, self.lambda(vec![parameter], result));
        let reading = self.lambda(vec![binder(source, source_type, span)], passing);
        let scanner = self.construct_in((MODULE, "Scanner"), Some(reading), span);
        self.conform(scanner, expected)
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
        steps.push(Step { function: "literal", arguments, is_kept: false });
        rest = later;
    }
    let limit = effc_base::limits::PATTERN_DEPTH;
    if steps.len() > limit {
        Err(format!("it has more parts than the limit of {limit}"))
    } else {
        Ok(steps)
    }
}

/// `% _ width size letter`, after its `%`.
fn conversion(rest: &mut &[u8]) -> Result<Step, String> {
    let is_kept = take(rest, b"_").is_none();
    let digits: String = std::iter::from_fn(|| take(rest, b"0123456789")).map(char::from).collect();
    let width = Literal::Int(digits.parse::<i32>().map_or(effc_abi::MAX_INT, i64::from).into());
    let is_sized = rest.get(1).is_some_and(|letter| b"diuxXo".contains(letter));
    let size = if is_sized { take(rest, b"lLn") } else { None };
    let letter = *rest.split_off_first().ok_or("it ends inside a conversion")?;
    let function = match (size, letter) {
        (Some(b'l'), _) => "int32",
        (Some(_), _) => "int64",
        (_, b'd' | b'i' | b'u' | b'x' | b'X' | b'o') => "integer",
        (_, b'f' | b'e' | b'E' | b'g' | b'G') => "float",
        (_, b'c') => "char",
        (_, b'C') => "quoted_char",
        (_, b'S') => "quoted_string",
        (_, b'b' | b'B') => "bool",
        (_, b'n') => return Ok(Step { function: "position", arguments: Vec::new(), is_kept }),
        (_, b'!') => return Ok(Step { function: "at_end", arguments: Vec::new(), is_kept: false }),
        (_, b's' | b'[') => {
            let set = if letter == b'[' { Some(set(rest)?) } else { None };
            let stop = take(rest, b"@").and_then(|_| rest.split_off_first()).copied();
            let is_word = |byte: u8| stop.is_some() || !b" \t\n\r".contains(&byte);
            let members = set.unwrap_or_else(|| std::array::from_fn(|code| is_word(code as u8)));
            let texts =
                [&members.map(u8::from)[..], stop.as_slice()].map(|it| Literal::String(it.into()));
            return Ok(Step {
                function: "among",
                arguments: [&[width][..], &texts].concat(),
                is_kept,
            });
        }
        _ => {
            return Err(format!(
                "`%{}` is not a conversion that is supported",
                letter.escape_ascii()
            ));
        }
    };
    Ok(Step { function, arguments: vec![width, Literal::Char(letter)], is_kept })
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
