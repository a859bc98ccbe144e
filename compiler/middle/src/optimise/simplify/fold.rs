//! What the simplifier can work out about operations other than calls.

use effc_front::types::primitive::{IntOp, MemoryOp};

use super::Simplifier;
use crate::core::{Atom, Case, Comparison, Op, Prim, Purity, ShapeId, Type, Var};

impl Simplifier<'_> {
    /// Gives the results, or `None` if control does not come back.
    pub(super) fn operation(
        &mut self,
        op: Op,
        args: Vec<Atom>,
        results: &[Type],
    ) -> Option<Vec<Atom>> {
        let folded = match op {
            Op::Prim(prim) if prim.purity() == Purity::Pure && args.iter().any(is_filler) => {
                return None;
            }
            Op::Prim(prim) => match self.cheaper(prim, &args) {
                Some((other, args)) => return self.operation(Op::Prim(other), args, results),
                None => self.fold(prim, &args),
            },
            Op::Field(_, index) => match (self.allocation(args[0]), args[0]) {
                (Some((_, fields)), _) => Some(fields[index as usize]),
                (_, Atom::Filler(_)) => Some(results[0].filler()),
                _ => self.contents.get(op, args[0]),
            },
            Op::SetField(..) if is_filler(&args[0]) => return None,
            Op::SetField(shape, index)
                if self.contents.get(Op::Field(shape, index), args[0]) == Some(args[1]) =>
            {
                return Some(Vec::new());
            }
            Op::Construct(shape) => self.original_of(shape, &args),
            _ => None,
        };
        if let Some(value) = folded.or_else(|| self.available(op, &args)) {
            return Some(vec![value]);
        }
        let values = self.emit(op, args, results);
        (!matches!(op, Op::Prim(prim) if prim.never_returns())).then_some(values)
    }

    pub(super) fn emit(&mut self, op: Op, args: Vec<Atom>, results: &[Type]) -> Vec<Atom> {
        let values = self.out.emit(op, args.clone(), results);
        let (here, is_pure) = (self.out.current(), self.program.purity(op) == Purity::Pure);
        if let (true, &[Atom::Var(result)]) = (is_pure, &values[..]) {
            self.definitions.insert(result, (op, args.clone()));
        }
        match op {
            Op::Prim(_) | Op::Field(..) if is_pure => {
                self.available.insert((op, args), (values[0], here));
            }
            Op::SetGlobal(global) => {
                self.available.insert((Op::GetGlobal(global), Vec::new()), (args[0], here));
            }
            Op::Field(..) => self.contents.note_read(op, args[0], values[0]),
            Op::SetField(shape, index) => {
                self.contents.note_write(Op::Field(shape, index), args[0], args[1])
            }
            _ => {}
        }
        values
    }

    /// The closure or immutable object that the value is known to be, with its parts.
    pub(super) fn allocation(&self, value: Atom) -> Option<(Op, &[Atom])> {
        let (op, parts) = self.definitions.get(&value.var()?)?;
        matches!(op, Op::Construct(_) | Op::Closure(..)).then_some((*op, parts))
    }

    /// The case that the value is known to be, and the value at that case.
    pub(super) fn known_case(&self, value: Atom) -> Option<(Case, Atom)> {
        // Only the latest few, since a switch with thousands of cases leaves a fact for each.
        const SEARCHED: usize = 16;
        match value {
            Atom::Int(constant) => Some((Case::Int(constant), value)),
            Atom::Var(Var { ty: Type::Case(shape), .. }) => Some((Case::Shape(shape), value)),
            _ => {
                let mut facts = self.cases.get(&value.var()?)?.iter().rev().take(SEARCHED);
                let &(case, arm) =
                    facts.find(|(_, arm)| self.dominators.dominates(*arm, self.out.current()))?;
                Some((
                    case,
                    self.out.function.blocks[arm]
                        .params
                        .first()
                        .map_or(value, |&bound| bound.into()),
                ))
            }
        }
    }

    fn available(&self, op: Op, args: &[Atom]) -> Option<Atom> {
        if !matches!(op, Op::Prim(_) | Op::Field(..) | Op::GetGlobal(_)) {
            return None;
        }
        let &(value, block) = self.available.get(&(op, args.to_vec()))?;
        self.dominators.dominates(block, self.out.current()).then_some(value)
    }

    /// The object from which these are all the fields, in order.
    fn original_of(&self, shape: ShapeId, fields: &[Atom]) -> Option<Atom> {
        let source = |(field, index): (&Atom, u32)| {
            let (op, args) = self.definitions.get(&field.var()?)?;
            (*op == Op::Field(shape, index)).then(|| args[0])
        };
        let mut sources = fields.iter().zip(0..).map(source);
        let first =
            sources.next().flatten().filter(|_| self.program.shapes[shape].identity.is_none())?;
        sources.all(|other| other == Some(first)).then_some(first)
    }

    fn fold(&self, prim: Prim, args: &[Atom]) -> Option<Atom> {
        use IntOp::{Add, Multiply, Quotient, Subtract};
        match (prim, args) {
            (Prim::Int(op), &[Atom::Int(left), Atom::Int(right)]) => {
                exact(op, left, right).map(|value| Atom::Int((value as i64) << 1 >> 1))
            }
            (Prim::Big(op), &[Atom::Int(left), Atom::Int(right)]) => {
                let small = i128::from(effc_abi::MIN_INT)..=i128::from(effc_abi::MAX_INT);
                exact(op, left, right)
                    .filter(|value| small.contains(value))
                    .map(|value| Atom::Int(value as i64))
            }
            (Prim::Int(Add | Subtract) | Prim::Big(Add | Subtract), &[value, Atom::Int(0)])
            | (Prim::Int(Add) | Prim::Big(Add), &[Atom::Int(0), value])
            | (
                Prim::Int(Multiply | Quotient) | Prim::Big(Multiply | Quotient),
                &[value, Atom::Int(1)],
            )
            | (Prim::Memory(MemoryOp::Reinterpret), &[value]) => Some(value),
            (Prim::IsIndex, &[Atom::Int(index), Atom::Int(length)]) => {
                Some(Atom::bool((0..length).contains(&index)))
            }
            (Prim::Narrow, &[value]) if !value.may_point() => Some(value),
            (Prim::Compare(comparison), &[Atom::Int(left), Atom::Int(right)]) => {
                Some(Atom::bool(comparison.holds(left.cmp(&right))))
            }
            (Prim::Compare(comparison), &[left, right]) if left == right => {
                Some(Atom::bool(comparison != Comparison::Less))
            }
            (Prim::Memory(MemoryOp::StringLength), &[Atom::Constant(id)]) => {
                self.program.constants[id].bytes().map(|bytes| Atom::Int(bytes.len() as i64))
            }
            _ => None,
        }
    }

    fn cheaper(&self, prim: Prim, args: &[Atom]) -> Option<(Prim, Vec<Atom>)> {
        match (prim, args) {
            // A big integer is never equal to a small one, and small ones compare as words.
            (Prim::BigCompare(comparison), _) => {
                let small = args.iter().filter(|arg| !arg.may_point()).count();
                (small == 2 || (small == 1 && comparison == Comparison::Equal))
                    .then(|| (Prim::Compare(comparison), args.to_vec()))
            }
            (Prim::Compare(_), &[order, Atom::Int(0)]) => {
                self.ordered(order).map(|[left, right]| (prim, vec![left, right]))
            }
            (Prim::Compare(_), &[Atom::Int(0), order]) => {
                self.ordered(order).map(|[left, right]| (prim, vec![right, left]))
            }
            _ => None,
        }
    }

    /// The `a` and `b` of an `order` that is `(b < a) - (a < b)`, as `compare a b` is for words.
    fn ordered(&self, order: Atom) -> Option<[Atom; 2]> {
        let operands = |value: Atom, prim: Prim| {
            let (op, args) = self.definitions.get(&value.var()?)?;
            (*op == Op::Prim(prim)).then(|| [args[0], args[1]])
        };
        let [above, below] = operands(order, Prim::Int(IntOp::Subtract))?;
        let less = Prim::Compare(Comparison::Less);
        let [left, right] = operands(below, less)?;
        (operands(above, less)? == [right, left]).then_some([left, right])
    }
}

/// Code that depends on a filler is never reached.
pub(super) fn is_filler(atom: &Atom) -> bool {
    matches!(atom, Atom::Filler(_))
}

/// The result before wrapping. A division by zero is in dead code, and is left there.
fn exact(op: IntOp, left: i64, right: i64) -> Option<i128> {
    let (wide, other, count) = (i128::from(left), i128::from(right), right & 63);
    Some(match op {
        IntOp::Add => wide + other,
        IntOp::Subtract => wide - other,
        IntOp::Multiply => wide * other,
        IntOp::Quotient => wide.checked_div(other)?,
        IntOp::Remainder => wide.checked_rem(other)?,
        IntOp::And => wide & other,
        IntOp::Or => wide | other,
        IntOp::Xor => wide ^ other,
        IntOp::ShiftLeft => wide << count,
        IntOp::ShiftRightLogical => (wide & i128::from(i64::MAX)) >> count,
        IntOp::ShiftRightArithmetic => wide >> count,
    })
}
