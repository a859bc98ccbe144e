//! Comparing, hashing and printing any value. Each keeps its own stack, so depth is no limit.

use std::cmp::Ordering;
use std::collections::VecDeque;

use effc_abi::hash;
use effc_base::text::{commas, quoted};
use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::primitive::{HASH_MODULUS, Notion};

use super::Stop;
use super::machine::Machine;
use super::primitives::with_bytes;
use super::value::{Block, Object, Shape, Value, ill_typed};

/// `None` unless both are numbers, characters or strings.
#[inline]
pub fn compare_scalars(left: &Value, right: &Value) -> Option<Ordering> {
    Some(match (left, right) {
        (Value::Int(a), Value::Int(b))
        | (Value::Int64(a), Value::Int64(b))
        | (Value::Char(a), Value::Char(b)) => a.cmp(b),
        (Value::Float(_), _) => {
            let (a, b) = (left.float(), right.float());
            a.partial_cmp(&b).unwrap_or(b.is_nan().cmp(&a.is_nan()))
        }
        _ => match (left.object(), right.object()) {
            (Some(Object::String(a)), Some(Object::String(b))) => a.cmp(b),
            (Some(Object::Bytes(a)), Some(Object::Bytes(b))) => a.cmp(b),
            (Some(Object::Big(_)), _) | (_, Some(Object::Big(_))) => left.big().cmp(&right.big()),
            _ => return None,
        },
    })
}

/// What the outermost layers of two values say of their order.
enum Heads {
    Decide(Ordering),
    /// It is that of the fields of these blocks.
    Agree(Value, Value),
    /// It is that of what this function makes of these containers.
    Viewed(Value, Value, Value),
}

/// What remains to be printed.
enum Piece {
    Text(String),
    Value(Value),
    /// The rest of a list, after its first element.
    Tail(Value),
}

impl Machine<'_> {
    /// `None` if a function or a handler is reached.
    #[inline(never)]
    pub fn compare(
        &mut self,
        notion: Notion,
        left: &Value,
        right: &Value,
    ) -> Result<Option<Ordering>, Box<Stop>> {
        // Pairs of blocks, each with the number of its fields that have been compared.
        let mut pending = Vec::new();
        let mut heads = self.compare_heads(notion, left, right);
        loop {
            let (left, right, done) = match heads {
                None => return Ok(None),
                Some(Heads::Decide(Ordering::Equal)) if let Some(next) = pending.pop() => next,
                Some(Heads::Decide(order)) => return Ok(Some(order)),
                Some(Heads::Agree(left, right)) => (left, right, 0),
                Some(Heads::Viewed(view, left, right)) => {
                    let left = self.call_aside(view.clone(), left)?;
                    let right = self.call_aside(view, right)?;
                    heads = self.compare_heads(notion, &left, &right);
                    continue;
                }
            };
            let [lefts, rights] = [&left, &right].map(|value| value.block().fields());
            let mut fields = done..lefts.len();
            heads = fields
                .by_ref()
                .map(|at| self.compare_heads(notion, &lefts[at], &rights[at]))
                .find(|heads| !matches!(heads, Some(Heads::Decide(Ordering::Equal))))
                .unwrap_or(Some(Heads::Decide(Ordering::Equal)));
            drop((lefts, rights));
            if !fields.is_empty() {
                pending.push((left, right, fields.start));
            }
        }
    }

    /// The function whose result stands for the value, if that is one of the library's containers.
    fn view_of(&self, value: &Value) -> Option<Value> {
        let declarations = &self.program.declarations;
        let data = match value.shape()? {
            Shape::Record(data) => data,
            Shape::Variant(id) => declarations.constructors[id].data,
            _ => return None,
        };
        Some(self.store.globals.value(declarations.data[data].view?))
    }

    #[inline(always)]
    fn compare_heads(&self, notion: Notion, left: &Value, right: &Value) -> Option<Heads> {
        let is_total = notion == Notion::Total;
        Some(Heads::Decide(match (left, right) {
            (Value::Float(_), _) if !is_total => {
                left.float().partial_cmp(&right.float()).unwrap_or(Ordering::Greater)
            }
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Unit, _) => Ordering::Equal,
            (Value::Constant(a), Value::Constant(b)) if a == b => Ordering::Equal,
            (Value::Constant(_), _) | (_, Value::Constant(_)) => {
                self.compare_constructors(left.constructor()?, right.constructor()?)
            }
            (Value::Block(_), Value::Block(_)) => {
                return self.compare_shapes(is_total, left, right);
            }
            (Value::Position(_), _) | (_, Value::Position(_)) => {
                with_bytes(left, self.sources, |a| with_bytes(right, self.sources, |b| a.cmp(b)))
            }
            _ => compare_scalars(left, right)
                .or_else(|| self.skips(is_total, left, right).then_some(Ordering::Equal))?,
        }))
    }

    /// Whether it holds the value of a polymorphic field, which is as opaque as a function.
    fn is_field(&self, block: &Block) -> bool {
        let Shape::Instance(Some(resource)) = block.shape else { return false };
        resource
            .clauses
            .iter()
            .any(|clause| self.program.declarations.operations[clause.operation].is_field)
    }

    /// Whether they count as equal for being one object.
    fn skips(&self, is_total: bool, left: &Value, right: &Value) -> bool {
        let is_mutable = || matches!(left.shape(), Some(Shape::Record(data)) if self.program.declarations.has_mutable_field(data));
        is_total && left.is(right) && (self.program.incomparable.is_some() || is_mutable())
    }

    fn compare_shapes(&self, is_total: bool, left: &Value, right: &Value) -> Option<Heads> {
        let (a, b) = (left.block(), right.block());
        Some(match (a.shape, b.shape) {
            _ if self.skips(is_total, left, right) => Heads::Decide(Ordering::Equal),
            _ if let Some(view) = self.view_of(left) => {
                Heads::Viewed(view, left.clone(), right.clone())
            }
            (Shape::Variant(x), Shape::Variant(y)) if x != y => {
                match self.compare_constructors(x, y) {
                    Ordering::Equal => Heads::Agree(argument_alone(a), argument_alone(b)),
                    order => Heads::Decide(order),
                }
            }
            (Shape::Variant(_), _) if a.has_whole_argument() != b.has_whole_argument() => {
                Heads::Agree(components(left), components(right))
            }
            (Shape::Array, _) if a.fields().len() != b.fields().len() => {
                Heads::Decide(a.fields().len().cmp(&b.fields().len()))
            }
            (Shape::Record(data), _) if self.program.semantics.orders_by_name => {
                Heads::Agree(self.by_name(data, a), self.by_name(data, b))
            }
            (Shape::Tuple | Shape::Record(_) | Shape::Array | Shape::Variant(_), _) => {
                Heads::Agree(left.clone(), right.clone())
            }
            (Shape::Instance(_), _) if !self.is_field(a) => {
                Heads::Decide(a.field(Shape::NUMBER).int().cmp(&b.field(Shape::NUMBER).int()))
            }
            _ => return None,
        })
    }

    /// `==`. An exception is the same as one with the same argument.
    pub fn is_same(&self, mut left: Value, mut right: Value) -> bool {
        while let (Some(Shape::Variant(a)), Some(Shape::Variant(b))) = (left.shape(), right.shape())
            && let Some(exception) =
                self.program.declarations.constructors[a].exception.as_ref().filter(|_| a == b)
        {
            (left, right) = (left.block().argument(), right.block().argument());
            if exception.stamp.is_some() {
                if !left.block().field(0).is(&right.block().field(0)) {
                    return false;
                }
                (left, right) = (left.block().field(1), right.block().field(1));
            }
        }
        left.is(&right)
    }

    fn compare_constructors(&self, left: ConstructorId, right: ConstructorId) -> Ordering {
        let [left, right] = [left, right].map(|id| &self.program.declarations.constructors[id]);
        if self.program.semantics.orders_by_name && left.data != DataId::LIST {
            left.name.cmp(&right.name)
        } else {
            left.index.cmp(&right.index)
        }
    }

    /// A record's fields, in the order of their names.
    fn by_name(&self, data: DataId, record: &Block) -> Value {
        let declared = self.program.declarations.fields_of(data);
        let mut order: Vec<_> = (0..declared.len()).collect();
        order.sort_by_key(|&index| &declared[index].name.text);
        Value::new(Shape::Tuple, order.into_iter().map(|index| record.field(index)))
    }

    /// Breadth first, as OCaml does.
    pub fn hash(
        &mut self,
        value: &Value,
        mut state: u32,
        mut leaves: i64,
        nodes: i64,
    ) -> Result<u32, Box<Stop>> {
        let (mut pending, mut first, mut room) = (VecDeque::new(), Some(value.clone()), nodes - 1);
        while let Some(value) =
            first.take().or_else(|| pending.pop_front()).filter(|_| leaves > 0 && nodes > 0)
        {
            if let Some(view) = self.view_of(&value) {
                first = Some(self.call_aside(view, value)?);
                continue;
            }
            if let Some(mixed) = self.hash_leaf(state, &value) {
                (state, leaves) = (mixed, leaves - 1);
                continue;
            }
            let (tag, holder) = match value.shape() {
                Some(Shape::Variant(id)) if self.program.has_several_arguments(id) => {
                    (self.program.tag_of(id), components(&value))
                }
                Some(Shape::Variant(id)) => {
                    (self.program.tag_of(id), argument_alone(value.block()))
                }
                Some(Shape::Tuple | Shape::Record(_) | Shape::Array) => (0, value.clone()),
                _ => continue,
            };
            let parts = holder.block().fields();
            let is_flat = match value.block().shape {
                Shape::Record(data) => self.program.has_only_floats(data),
                shape => matches!((shape, parts.first()), (Shape::Array, Some(Value::Float(_)))),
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
        Ok(state)
    }

    fn hash_leaf(&self, state: u32, value: &Value) -> Option<u32> {
        let text = |bytes: &[u8]| {
            let padded = [bytes, &[0; 3]].concat();
            hash::string(state, padded.as_chunks().0, bytes.len())
        };
        let declarations = &self.program.declarations;
        Some(match (value, value.object()) {
            (Value::Int(_), _) | (_, Some(Object::Big(_)))
                if self.program.semantics.has_unbounded_integers =>
            {
                hash::integer(state, Value::unbounded(value.big() % HASH_MODULUS).int())
            }
            (Value::Int(number) | Value::Char(number), _) => hash::integer(state, *number),
            (Value::Int64(number), _) => hash::word(state, (number ^ number >> 32) as u32),
            (Value::Float(_), _) => hash::float(state, value.float()),
            (Value::Unit, _) => hash::integer(state, 0),
            (Value::Constant(_), _) => {
                hash::integer(state, self.program.tag_of(value.constructor()?) as i64)
            }
            (_, Some(Object::String(bytes))) => text(bytes),
            (_, Some(Object::Bytes(bytes))) => text(&bytes.borrow()),
            _ => match value.shape()? {
                Shape::Variant(id)
                    if value.block().has_whole_argument()
                        && declarations.is_int32(declarations.constructors[id].data) =>
                {
                    hash::word(state, value.argument()?.int() as u32)
                }
                Shape::Instance(_) if !self.is_field(value.block()) => {
                    hash::integer(state, value.block().field(Shape::NUMBER).int())
                }
                _ => return None,
            },
        })
    }

    pub fn show(&self, value: &Value) -> String {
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
    fn written_argument(&self, id: ConstructorId, value: &Value) -> Option<Value> {
        let constructor = &self.program.declarations.constructors[id];
        let argument = constructor.written_argument().and(value.argument())?;
        Some(if constructor.stamp().is_some() { argument.block().field(1) } else { argument })
    }

    pub fn describe_exception(&self, exception: &Value) -> String {
        let constructors = &self.program.declarations.constructors;
        let id = exception.constructor().unwrap_or_else(|| ill_typed());
        let name =
            &constructors[id].exception.as_ref().expect("it is a constructor of `exn`").full_name;
        let parts = match self.written_argument(id, exception) {
            None => return name.to_string(),
            Some(several) if self.program.has_several_arguments(id) => {
                several.block().fields().to_vec()
            }
            Some(only) => vec![only],
        };
        let describe = |part: &Value| match (part, part.object()) {
            (Value::Int(_) | Value::Float(_), _)
            | (_, Some(Object::Big(_) | Object::String(_))) => self.show(part),
            (Value::Char(code), _) => code.to_string(),
            (Value::Unit, _) => "0".into(),
            (Value::Constant(_), _)
                if let Some(id) = part.constructor()
                    && constructors[id].exception.is_none() =>
            {
                constructors[id].index.to_string()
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
                let parts = value.block().fields().to_vec().into_iter().enumerate().flat_map(each);
                [Piece::Text(open.into())]
                    .into_iter()
                    .chain(parts)
                    .chain([Piece::Text(close.into())])
                    .collect()
            };
        let is_abstract = |data: DataId| declarations.data[data].is_abstract;
        if let Some(id) = value.constructor() {
            let constructor = &declarations.constructors[id];
            let name = &constructor.name;
            return match id {
                _ if is_abstract(constructor.data) => vec![Piece::Text("<abstr>".into())],
                ConstructorId::CONS => list_pieces(value, "["),
                _ => match self.written_argument(id, value) {
                    Some(argument) => vec![Piece::Text(format!("{name} ")), Piece::Value(argument)],
                    None => vec![Piece::Text(name.to_string())],
                },
            };
        }
        vec![Piece::Text(match value {
            Value::Unit => "()".into(),
            Value::Int(number) => number.to_string(),
            Value::Char(code) => quoted(&[*code as u8], b'\''),
            Value::Float(_) => match value.float() {
                f64::INFINITY => "infinity".into(),
                f64::NEG_INFINITY => "neg_infinity".into(),
                number => {
                    let mut digits = Vec::new();
                    effc_abi::float::write(&mut digits, number);
                    String::from_utf8_lossy(&digits).into()
                }
            },
            Value::Object(object) => match &**object {
                Object::Big(number) => number.to_string(),
                Object::String(bytes) => quoted(bytes, b'"'),
                Object::Bytes(_) => "<abstr>".into(),
                Object::Continuation(_) => "<fun>".into(),
            },
            Value::Block(block) => match block.shape {
                Shape::Tuple => return between("(", ", ", ")", &|_| String::new()),
                Shape::Array => return between("[|", "; ", "|]", &|_| String::new()),
                Shape::Record(data) if is_abstract(data) => "<abstr>".into(),
                Shape::Record(data) => {
                    return between("{", "; ", "}", &|index| {
                        format!("{} = ", declarations.fields_of(data)[index].name.text)
                    });
                }
                Shape::Handler(..) => "<handler>".into(),
                Shape::Instance(Some(resource)) if resource.named => {
                    format!("<{}>", String::from_utf8_lossy(block.field(Shape::STATE).text()))
                }
                Shape::Instance(_) if self.is_field(block) => "<abstr>".into(),
                Shape::Instance(_) => format!("<instance #{}>", block.field(Shape::NUMBER).int()),
                _ => "<fun>".into(),
            },
            _ => "<abstr>".into(),
        })]
    }
}

fn list_pieces(list: &Value, before: &str) -> Vec<Piece> {
    let Value::Block(cell) = list else { return vec![Piece::Text("]".into())] };
    vec![
        Piece::Text(before.into()),
        Piece::Value(cell.component(0)),
        Piece::Tail(cell.component(1)),
    ]
}

/// A block whose fields are the components of a variant's argument.
fn components(variant: &Value) -> Value {
    if variant.block().has_whole_argument() { variant.block().field(0) } else { variant.clone() }
}

/// A block whose only field is a variant's argument.
fn argument_alone(variant: &Block) -> Value {
    Value::new(Shape::Tuple, [variant.argument()])
}
