//! Comparing, hashing and printing any value. Each keeps its own stack, so depth is no limit.

use std::cmp::Ordering;
use std::collections::VecDeque;

use effc_abi::hash;
use effc_base::text::{commas, quoted};
use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::primitive::{HASH_MODULUS, Notion};

use super::Machine;
use super::value::Value;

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
            if notion == Notion::Total && self.program.incomparable.is_some() && left.is(&right) {
                continue;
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

    /// `==`. An exception is the same as one with the same argument.
    pub(super) fn is_same(&self, left: &Value, right: &Value) -> bool {
        let (mut left, mut right) = (left, right);
        while let (Value::Variant(a, Some(x)), Value::Variant(b, Some(y))) = (left, right)
            && let Some(exception) =
                self.program.declarations.constructors[*a].exception.as_ref().filter(|_| a == b)
        {
            (left, right) = (x.get(), y.get());
            if exception.stamp.is_some() {
                if !left.parts()[0].is(&right.parts()[0]) {
                    return false;
                }
                (left, right) = (&left.parts()[1], &right.parts()[1]);
            }
        }
        left.is(right)
    }

    fn compare_constructors(&self, left: ConstructorId, right: ConstructorId) -> Ordering {
        let [left, right] = [left, right].map(|id| &self.program.declarations.constructors[id]);
        if self.program.semantics.orders_by_name && left.data != DataId::LIST {
            left.name.cmp(&right.name)
        } else {
            left.index.cmp(&right.index)
        }
    }

    fn in_comparison_order(&self, value: &Value) -> Vec<Value> {
        let (Value::Record(data, fields), true) = (value, self.program.semantics.orders_by_name)
        else {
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

    /// Breadth first, as OCaml does.
    pub(super) fn hash(&self, value: &Value, mut state: u32, mut leaves: i64, nodes: i64) -> u32 {
        let (mut pending, mut room) = (VecDeque::from([value.clone()]), nodes - 1);
        while let Some(value) = pending.pop_front().filter(|_| leaves > 0 && nodes > 0) {
            if let Some(mixed) = self.hash_leaf(state, &value) {
                (state, leaves) = (mixed, leaves - 1);
                continue;
            }
            let (tag, block) = match &value {
                Value::Variant(id, Some(argument)) if self.program.has_several_arguments(*id) => {
                    (self.program.tag_of(*id), argument.get())
                }
                Value::Variant(id, _) => (self.program.tag_of(*id), &value),
                Value::Tuple(_) | Value::Record(..) | Value::Array(_) => (0, &value),
                _ => continue,
            };
            let cells;
            let parts = match block {
                Value::Record(_, all) | Value::Array(all) => {
                    cells = all.borrow();
                    &cells[..]
                }
                _ => block.parts(),
            };
            let is_flat = match value {
                Value::Record(data, _) => self.program.has_only_floats(data),
                _ => matches!((&value, parts.first()), (Value::Array(_), Some(Value::Float(_)))),
            };
            if is_flat {
                state = parts
                    .iter()
                    .take(leaves.try_into().unwrap_or(usize::MAX))
                    .fold(state, |state, part| hash::float(state, part.float()));
                leaves -= parts.len() as i64;
            } else {
                state = hash::word(state, hash::header(parts.len(), tag));
                pending.extend(parts.iter().take(room.max(0) as usize).cloned());
                room -= parts.len() as i64;
            }
        }
        state
    }

    fn hash_leaf(&self, state: u32, value: &Value) -> Option<u32> {
        let text = |bytes: &[u8]| {
            let padded = [bytes, &[0; 3]].concat();
            hash::string(state, padded.as_chunks().0, bytes.len())
        };
        let declarations = &self.program.declarations;
        Some(match value {
            Value::Int(_) | Value::Big(_) if self.program.semantics.has_unbounded_integers => {
                hash::integer(state, Value::unbounded(value.big() % HASH_MODULUS).int())
            }
            Value::Int(_) | Value::Char(_) => hash::integer(state, value.int()),
            Value::Int64(number) => hash::word(state, (number ^ number >> 32) as u32),
            Value::Float(number) => hash::float(state, *number),
            Value::String(bytes) => text(bytes),
            Value::Bytes(bytes) => text(&bytes.borrow()),
            Value::Tuple(parts) if parts.get().is_empty() => hash::integer(state, 0),
            Value::Variant(id, None) => hash::integer(state, self.program.tag_of(*id) as i64),
            Value::Variant(id, Some(bits))
                if declarations.is_int32(declarations.constructors[*id].data) =>
            {
                hash::word(state, bits.get().int() as u32)
            }
            Value::Instance(instance) => hash::integer(state, instance.number),
            _ => return None,
        })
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
            Value::Position(_) => "<abstr>".into(),
            Value::Float(f64::INFINITY) => "infinity".into(),
            Value::Float(f64::NEG_INFINITY) => "neg_infinity".into(),
            Value::Float(number) => {
                let mut digits = Vec::new();
                effc_abi::float::write(&mut digits, *number);
                String::from_utf8_lossy(&digits).into()
            }
            Value::Closure(..) | Value::Continuation(_) | Value::Abort(_) | Value::Unwinder(..) => {
                "<fun>".into()
            }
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
