//! Comparing, hashing and printing any value. Each keeps its own stack, so depth is no limit.

use std::cmp::Ordering;
use std::rc::Rc;

use super::Machine;
use super::float_text::format_float;
use super::value::Value;
use crate::text::{commas, quoted};
use crate::types::Dialect;
use crate::types::declarations::{ConstructorId, DataId};
use crate::types::primitive::{HASH_MODULUS, Notion};

/// `None` unless both are numbers, characters, strings or instances.
pub fn compare_scalars(left: &Value, right: &Value) -> Option<Ordering> {
    Some(match (left, right) {
        (Value::Int(a), Value::Int(b)) | (Value::Int64(a), Value::Int64(b)) => a.cmp(b),
        (Value::Int(_) | Value::Big(_), _) => left.big().cmp(&right.big()),
        (Value::Char(a), Value::Char(b)) => a.cmp(b),
        (Value::Float(a), Value::Float(b)) => {
            a.partial_cmp(b).unwrap_or(b.is_nan().cmp(&a.is_nan()))
        }
        (Value::String(a), Value::String(b)) => a.cmp(b),
        (Value::Bytes(a), Value::Bytes(b)) => a.cmp(b),
        (Value::Instance(a), Value::Instance(b)) => a.number.cmp(&b.number),
        _ => return None,
    })
}

/// What remains to be printed.
enum Piece {
    Text(String),
    Value(Value),
    /// The rest of a list, after its first element.
    Tail(Value),
}

impl<H> Machine<'_, H> {
    /// `None` if a function or a handler is reached.
    pub(super) fn compare(&self, notion: Notion, left: &Value, right: &Value) -> Option<Ordering> {
        let mut pending = vec![(left.clone(), right.clone())];
        while let Some((left, right)) = pending.pop() {
            match self.is_same(&left, &right).filter(|_| notion == Notion::Identity) {
                Some(true) => continue,
                Some(false) => return Some(Ordering::Greater),
                None => {}
            }
            let order = match (&left, &right) {
                (Value::Record(data, a), Value::Record(_, b))
                    if notion == Notion::Total
                        && a.is(b)
                        && self.program.declarations.has_mutable_field(*data) =>
                {
                    continue;
                }
                (Value::Float(a), Value::Float(b)) if notion == Notion::Ieee => {
                    a.partial_cmp(b).unwrap_or(Ordering::Greater)
                }
                (Value::Variant(a, _), Value::Variant(b, _)) => self.compare_constructors(*a, *b),
                (Value::Array(a), Value::Array(b)) => a.borrow().len().cmp(&b.borrow().len()),
                (Value::Tuple(_) | Value::Record(..), _) => Ordering::Equal,
                _ => compare_scalars(&left, &right)?,
            };
            if order.is_ne() {
                return Some(order);
            }
            pending.extend(
                self.in_comparison_order(&left)
                    .into_iter()
                    .zip(self.in_comparison_order(&right))
                    .rev(),
            );
        }
        Some(Ordering::Equal)
    }

    /// `None` if that depends on their parts.
    fn is_same(&self, left: &Value, right: &Value) -> Option<bool> {
        Some(match (left, right) {
            (Value::Record(data, a), Value::Record(_, b))
                if a.is(b) || self.program.declarations.has_mutable_field(*data) =>
            {
                a.is(b)
            }
            _ if left.is(right) => true,
            // A walk around a cycle would not end.
            (Value::Variant(_, Some(argument)), _) if argument.was_replaced() => false,
            (Value::Tuple(parts), _) if parts.was_replaced() => false,
            (Value::Array(a), Value::Array(b)) => a.is(b),
            (Value::Bytes(a), Value::Bytes(b)) => Rc::ptr_eq(a, b),
            (Value::Closure(a, _, x), Value::Closure(b, _, y)) => std::ptr::eq(*a, *b) && x.is(y),
            (Value::Handler(a, _, x), Value::Handler(b, _, y)) => std::ptr::eq(*a, *b) && x.is(y),
            (Value::Continuation(a), Value::Continuation(b))
            | (Value::Abort(a), Value::Abort(b)) => a.is(b),
            (Value::Closure(..) | Value::Continuation(_) | Value::Abort(_), _) => false,
            _ => return None,
        })
    }

    fn compare_constructors(&self, left: ConstructorId, right: ConstructorId) -> Ordering {
        let [left, right] = [left, right].map(|id| &self.program.declarations.constructors[id]);
        if self.program.dialect == Dialect::Eff3 && left.data != DataId::LIST {
            left.name.cmp(&right.name)
        } else {
            left.index.cmp(&right.index)
        }
    }

    fn in_comparison_order(&self, value: &Value) -> Vec<Value> {
        let (Value::Record(data, fields), Dialect::Eff3) = (value, self.program.dialect) else {
            return value.children().into();
        };
        let mut named: Vec<_> = self
            .program
            .declarations
            .fields_of(*data)
            .iter()
            .zip(fields.borrow().clone())
            .collect();
        named.sort_by_key(|(field, _)| &field.name.text);
        named.into_iter().map(|(_, value)| value).collect()
    }

    pub(super) fn hash(&self, value: &Value) -> i64 {
        let (mut hash, mut pending) = (0, vec![value.clone()]);
        while let Some(value) = pending.pop() {
            let value = match value {
                Value::Bytes(bytes) => Value::string(&*bytes.borrow()),
                other => other,
            };
            let words = match &value {
                Value::Int(_) | Value::Big(_) if self.program.dialect == Dialect::Eff3 => {
                    vec![Value::unbounded(value.big() % HASH_MODULUS).int() as u64]
                }
                Value::Int(_) | Value::Char(_) => vec![value.int() as u64],
                Value::Int64(number) => vec![(number << 1 >> 1) as u64],
                Value::Float(number) => {
                    vec![if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() }]
                }
                Value::String(bytes) => [&bytes.len().to_le_bytes(), &bytes[..], &[0; 8]]
                    .concat()
                    .as_chunks()
                    .0
                    .iter()
                    .map(|word| u64::from_le_bytes(*word))
                    .collect(),
                Value::Array(elements) => vec![elements.borrow().len() as u64],
                Value::Tuple(parts) if parts.get().is_empty() => vec![0],
                Value::Variant(id, _) => {
                    vec![self.program.declarations.constructors[*id].index as u64 + 1]
                }
                Value::Instance(instance) => vec![instance.number as u64],
                _ => Vec::new(),
            };
            hash = words.into_iter().fold(hash, effc_abi::mix_hash);
            pending.extend(value.children().iter().rev().cloned());
        }
        hash
    }

    pub(super) fn show(&self, value: &Value) -> String {
        let (mut text, mut pending) = (String::new(), vec![Piece::Value(value.clone())]);
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(more) => text += &more,
                Piece::Value(value) => pending.extend(self.pieces(&value).into_iter().rev()),
                Piece::Tail(list) => pending.extend(list_pieces(&list, "; ").into_iter().rev()),
            }
        }
        text
    }

    /// Without the stamp of a local exception.
    fn written_argument<'v>(&self, id: ConstructorId, value: &'v Value) -> Option<&'v Value> {
        let constructor = &self.program.declarations.constructors[id];
        let argument = constructor.written_argument().and(value.parts().first())?;
        Some(if constructor.stamp().is_some() { &argument.parts()[1] } else { argument })
    }

    pub(super) fn describe_exception(&self, exception: &Value) -> String {
        let constructors = &self.program.declarations.constructors;
        let Value::Variant(id, _) = *exception else { unreachable!("the program is well typed") };
        let name =
            &constructors[id].exception.as_ref().expect("it is a constructor of `exn`").full_name;
        let parts = match self.written_argument(id, exception) {
            None => return name.to_string(),
            Some(several) if self.program.has_several_arguments(id) => several.children(),
            Some(only) => std::slice::from_ref(only).into(),
        };
        let describe = |part: &Value| match part {
            Value::Int(_) | Value::Big(_) | Value::Float(_) | Value::String(_) => self.show(part),
            Value::Char(byte) => byte.to_string(),
            Value::Tuple(parts) if parts.get().is_empty() => "0".into(),
            Value::Variant(id, None) if constructors[*id].exception.is_none() => {
                constructors[*id].index.to_string()
            }
            _ => "_".into(),
        };
        format!("{name}({})", commas(parts.iter().map(describe)))
    }

    fn pieces(&self, value: &Value) -> Vec<Piece> {
        let declarations = &self.program.declarations;
        let between =
            |open: &str, separator: &str, close: &str, label: &dyn Fn(usize) -> String| {
                let each = |(index, part)| {
                    [
                        Piece::Text(format!(
                            "{}{}",
                            if index == 0 { "" } else { separator },
                            label(index)
                        )),
                        Piece::Value(part),
                    ]
                };
                let parts = value.children().into_owned().into_iter().enumerate().flat_map(each);
                [Piece::Text(open.into())]
                    .into_iter()
                    .chain(parts)
                    .chain([Piece::Text(close.into())])
                    .collect()
            };
        let is_abstract = |data: DataId| declarations.data[data].is_abstract;
        vec![Piece::Text(match value {
            Value::Record(data, _) if is_abstract(*data) => "<abstr>".into(),
            Value::Variant(id, _) if is_abstract(declarations.constructors[*id].data) => {
                "<abstr>".into()
            }
            Value::Bytes(_) | Value::Int64(_) => "<abstr>".into(),
            Value::Tuple(_) => return between("(", ", ", ")", &|_| String::new()),
            Value::Array(_) => return between("[|", "; ", "|]", &|_| String::new()),
            Value::Record(data, _) => {
                return between("{", "; ", "}", &|index| {
                    format!("{} = ", declarations.fields_of(*data)[index].name.text)
                });
            }
            Value::Variant(ConstructorId::CONS, _) => return list_pieces(value, "["),
            Value::Variant(id, _) => {
                let name = &declarations.constructors[*id].name;
                match self.written_argument(*id, value) {
                    Some(argument) => {
                        return vec![
                            Piece::Text(format!("{name} ")),
                            Piece::Value(argument.clone()),
                        ];
                    }
                    None => name.to_string(),
                }
            }
            Value::Int(_) | Value::Big(_) => value.big().to_string(),
            Value::Char(byte) => quoted(&[*byte], b'\''),
            Value::String(bytes) => quoted(bytes, b'"'),
            Value::Float(f64::INFINITY) => "infinity".into(),
            Value::Float(f64::NEG_INFINITY) => "neg_infinity".into(),
            Value::Float(number) => format_float(*number),
            Value::Closure(..) | Value::Continuation(_) | Value::Abort(_) => "<fun>".into(),
            Value::Handler(..) => "<handler>".into(),
            Value::Instance(instance) => match &*instance.state.borrow() {
                Some(name) if instance.resource.is_some_and(|resource| resource.named) => {
                    format!("<{}>", String::from_utf8_lossy(name.text()))
                }
                _ => format!("<instance #{}>", instance.number),
            },
        })]
    }
}

fn list_pieces(list: &Value, before: &str) -> Vec<Piece> {
    match list.parts().first().map(Value::parts) {
        Some([head, tail]) => {
            vec![Piece::Text(before.into()), Piece::Value(head.clone()), Piece::Tail(tail.clone())]
        }
        _ => vec![Piece::Text("]".into())],
    }
}
