//! Equality and order, made for each type at which they are used.

use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::primitive::{IntOp, MemoryOp, Notion, Service};
use effc_front::types::store::Former;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::contexts::Mono;
use super::derive::{Derived, Structure, successor};
use super::instances::NUMBER_FIELD;
use super::layouts::Layout;
use crate::core::{Atom, Builder, Case, Comparison, Exit, Prim, RuntimeCall, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// Gives a boolean.
    Equal(Notion),
    /// Gives -1, 0 or 1.
    Compare(Notion),
}

/// Two values, and the position to blame if they cannot be compared.
type Operands = [Atom; 3];

impl Relation {
    /// The result for values that are the same.
    fn tie(self) -> i64 {
        i64::from(self.is_equality())
    }

    fn notion(self) -> Notion {
        let (Self::Equal(notion) | Self::Compare(notion)) = self;
        notion
    }

    fn is_equality(self) -> bool {
        matches!(self, Self::Equal(_))
    }
}

impl Lowering<'_> {
    pub(super) fn has_mutable_field(&self, ty: Mono) -> bool {
        self.record_fields(ty).iter().any(|field| field.is_mutable)
    }

    /// Whether a value of the type can be of any size, and is sure to equal itself without an error.
    fn is_large_and_reflexive(&mut self, whole: Mono, notion: Notion) -> bool {
        const MOST_TYPES: usize = 100;
        let (mut seen, mut pending) = (Vec::new(), vec![whole]);
        let mut is_large = matches!(self.structure(whole), Structure::Array);
        let is_always_reflexive = notion == Notion::Total && self.source.incomparable.is_some();
        while let Some(ty) = pending.pop() {
            if seen.contains(&ty) {
                is_large |= ty == whole;
                continue;
            }
            seen.push(ty);
            match self.structure(ty) {
                _ if seen.len() > MOST_TYPES
                    || self.contexts.former(ty) == Former::Data(DataId::EXN) =>
                {
                    return is_always_reflexive;
                }
                _ if self.view_of(ty).is_some() => {
                    is_large = true;
                    pending.extend(&*self.contexts.parts(ty));
                }
                Structure::Opaque if !is_always_reflexive => return false,
                Structure::Float if notion == Notion::Ieee => return false,
                Structure::Array => pending.push(self.contexts.parts(ty)[0]),
                Structure::Product => pending.extend(&*self.product_layout(ty).fields),
                Structure::Variant(constructors) => {
                    let layouts = self
                        .alternatives(ty, constructors)
                        .into_iter()
                        .filter_map(|(_, layout)| layout);
                    layouts.for_each(|layout| pending.extend(&*layout.fields));
                }
                _ => {}
            }
        }
        is_large
    }

    /// The one instruction that compares two values of the type, if there is one.
    fn instruction(&self, ty: Mono, comparison: Comparison, notion: Notion) -> Option<Prim> {
        let by_identity = comparison == Comparison::Equal;
        match self.structure(ty) {
            Structure::Word => Some(Prim::Compare(comparison)),
            Structure::Int64 => Some(Prim::Int64Compare(comparison)),
            Structure::Big => Some(Prim::BigCompare(comparison)),
            Structure::Float if notion == Notion::Ieee => Some(Prim::IeeeCompare(comparison)),
            Structure::Float => Some(Prim::FloatCompare(comparison)),
            Structure::String if by_identity => Some(Prim::Runtime(RuntimeCall::StringEqual)),
            Structure::Instance if by_identity => Some(Prim::Compare(comparison)),
            Structure::Variant(_)
                if self.contexts.is_word(ty)
                    && (by_identity || !self.source.semantics.orders_by_name) =>
            {
                Some(Prim::Compare(comparison))
            }
            _ => None,
        }
    }

    pub(super) fn equal(
        &mut self,
        out: &mut Builder,
        notion: Notion,
        ty: Mono,
        operands: Operands,
    ) -> Atom {
        match self.instruction(ty, Comparison::Equal, notion) {
            Some(prim) => out.prim(prim, &operands[..2], Type::Int),
            None => self.call_derived(out, Derived::Relate(Relation::Equal(notion)), ty, &operands),
        }
    }

    pub(super) fn ordered(
        &mut self,
        out: &mut Builder,
        (comparison, notion): (Comparison, Notion),
        ty: Mono,
        operands: Operands,
    ) -> Atom {
        if let Some(prim) = self.instruction(ty, comparison, notion) {
            return out.prim(prim, &operands[..2], Type::Int);
        }
        let order = self.compare(out, notion, ty, operands);
        out.prim(Prim::Compare(comparison), &[order, Atom::Int(0)], Type::Int)
    }

    pub(super) fn compare(
        &mut self,
        out: &mut Builder,
        notion: Notion,
        ty: Mono,
        operands: Operands,
    ) -> Atom {
        match (self.instruction(ty, Comparison::Less, notion), self.structure(ty)) {
            (Some(Prim::IeeeCompare(_)), _) => [Comparison::LessOrEqual, Comparison::Less]
                .into_iter()
                .fold(Atom::Int(1), |order, test| {
                    let holds = out.prim(Prim::IeeeCompare(test), &operands[..2], Type::Int);
                    out.prim(Prim::Int(IntOp::Subtract), &[order, holds], Type::Int)
                }),
            (Some(less), _) => three_way(out, less, operands[0], operands[1]),
            (None, Structure::String) => {
                out.prim(Prim::Runtime(RuntimeCall::StringCompare), &operands[..2], Type::Int)
            }
            (None, _) => {
                self.call_derived(out, Derived::Relate(Relation::Compare(notion)), ty, &operands)
            }
        }
    }

    /// The bytes as a string, and its type.
    pub(super) fn frozen(&mut self, out: &mut Builder, bytes: Atom) -> (Atom, Mono) {
        let freeze = Prim::Runtime(RuntimeCall::Service(Service::BytesFreeze));
        (
            out.prim(freeze, &[bytes], Type::String),
            self.contexts.intern(Former::Data(DataId::STRING), [].into()),
        )
    }

    /// Relates two values, and returns the result unless it is a tie.
    fn continue_on_tie(
        &mut self,
        out: &mut Builder,
        relation: Relation,
        ty: Mono,
        operands: Operands,
    ) {
        let result = match relation {
            Relation::Equal(notion) => self.equal(out, notion, ty, operands),
            Relation::Compare(notion) => self.compare(out, notion, ty, operands),
        };
        return_unless(out, result, relation.tie());
    }

    pub(super) fn define_relation(
        &mut self,
        out: &mut Builder,
        relation: Relation,
        ty: Mono,
        operands @ [left, right, position]: Operands,
    ) {
        if relation.notion() == Notion::Total && self.has_mutable_field(ty)
            || self.is_large_and_reflexive(ty, relation.notion())
        {
            // This also ends the walk around a cycle that both share, if that passes through a mutable record.
            let is_one = out.prim(Prim::Compare(Comparison::Equal), &[left, right], Type::Int);
            tie_if(out, is_one, relation);
        }
        match self.structure(ty) {
            _ if self.view_of(ty).is_some() => {
                if let Some((ty, [left, right])) = self.viewed(out, ty, [left, right]) {
                    let relate = self.derived(Derived::Relate(relation), ty);
                    out.exit(Exit::TailCall(relate, vec![left, right, position]));
                }
            }
            Structure::Bytes => {
                let [(left, string), (right, _)] =
                    [left, right].map(|bytes| self.frozen(out, bytes));
                self.define_relation(out, relation, string, [left, right, position]);
            }
            Structure::Product => {
                let layout = self.product_layout(ty);
                self.relate_fields(out, relation, ty, &layout, operands);
            }
            Structure::Variant(constructors) => {
                self.relate_variants(out, relation, ty, constructors, operands)
            }
            Structure::Instance => self.relate_ranks(out, relation, ty, left, right),
            Structure::Array => {
                let [first, second] = [left, right].map(|array| {
                    out.prim(Prim::Memory(MemoryOp::ArrayLength), &[array], Type::Int)
                });
                let lengths = relate_words(out, relation, first, second);
                return_unless(out, lengths, relation.tie());
                out.exit(Exit::TailCall(
                    self.derived(Derived::RelateFrom(relation), ty),
                    vec![left, right, position, Atom::Int(0)],
                ));
            }
            Structure::Opaque if let Some(incomparable) = self.exceptions.incomparable => {
                if relation.notion() == Notion::Total {
                    let is_one = self.same(out, ty, [left, right]);
                    tie_if(out, is_one, relation);
                }
                out.exit(Exit::TailCall(incomparable.into(), vec![position]));
            }
            Structure::Opaque => {
                let symbol = if relation.is_equality() { "=" } else { "<" };
                let message = self.text(&format!(
                    "invalid comparison with {symbol}: functions and handlers cannot be compared"
                ));
                super::defaults::fail(out, message, position);
            }
            Structure::Word
            | Structure::Big
            | Structure::Int64
            | Structure::Float
            | Structure::String => {
                self.continue_on_tie(out, relation, ty, operands);
                out.exit(Exit::Return(vec![Atom::Int(relation.tie())]));
            }
        }
    }

    /// The last field is a tail call, so that a long list takes no stack.
    fn relate_fields(
        &mut self,
        out: &mut Builder,
        relation: Relation,
        ty: Mono,
        layout: &Layout,
        [left, right, position]: Operands,
    ) {
        if !self.is_constructed(layout) {
            return;
        }
        let mut order: Vec<usize> = (0..layout.fields.len()).collect();
        if let (Former::Data(data), Structure::Product, true) =
            (self.contexts.former(ty), self.structure(ty), self.source.semantics.orders_by_name)
        {
            order.sort_by_key(|&index| &self.source.declarations.fields_of(data)[index].name.text);
        }
        for (step, &index) in order.iter().enumerate() {
            let [first, second] =
                [left, right].map(|object| out.field(&self.program, layout.shape, index, object));
            if step + 1 == order.len() {
                return out.exit(Exit::TailCall(
                    self.derived(Derived::Relate(relation), layout.fields[index]),
                    vec![first, second, position],
                ));
            }
            self.continue_on_tie(out, relation, layout.fields[index], [first, second, position]);
        }
    }

    fn relate_variants(
        &mut self,
        out: &mut Builder,
        relation: Relation,
        ty: Mono,
        constructors: &[ConstructorId],
        operands: Operands,
    ) {
        let layouts: Vec<Layout> = self
            .alternatives(ty, constructors)
            .into_iter()
            .filter_map(|(_, layout)| layout)
            .collect();
        let cases: Vec<Case> = layouts.iter().map(|layout| Case::Shape(layout.shape)).collect();
        let (targets, constant) = out.switch(operands[0], &cases, true);
        let (by_rank, mut differing) = (out.block(&[]), Vec::from_iter(constant));
        for ((target, layout), case) in targets.into_iter().zip(&layouts).zip(cases) {
            let left = out.enter(target)[0];
            let (same, other) = out.switch(operands[1], &[case], true);
            differing.extend(other);
            let right = out.enter(same[0])[0];
            self.relate_fields(out, relation, ty, layout, [left, right, operands[2]]);
        }
        for block in differing {
            out.enter(block);
            out.exit(Exit::Jump(by_rank, Vec::new()));
        }
        out.enter(by_rank);
        self.relate_ranks(out, relation, ty, operands[0], operands[1]);
    }

    /// For instances, and for variants of which one is constant or whose constructors differ.
    fn relate_ranks(
        &mut self,
        out: &mut Builder,
        relation: Relation,
        ty: Mono,
        left: Atom,
        right: Atom,
    ) {
        let rank = |value: Atom| {
            if relation.is_equality() {
                value
            } else {
                self.call_derived(out, Derived::Rank, ty, &[value])
            }
        };
        let [left, right] = [left, right].map(rank);
        let result = relate_words(out, relation, left, right);
        out.exit(Exit::Return(vec![result]));
    }

    pub(super) fn define_relation_from(
        &mut self,
        out: &mut Builder,
        relation: Relation,
        ty: Mono,
        params: &[Atom],
    ) {
        let (element, index) = (self.contexts.parts(ty)[0], params[3]);
        let first = self.element_or_return(out, ty, params[0], index, &[Atom::Int(relation.tie())]);
        let second = self.array_get(out, element, &[params[1], index]);
        self.continue_on_tie(out, relation, element, [first, second, params[2]]);
        let args = [&params[..3], &[successor(out, index)]].concat();
        out.exit(Exit::TailCall(self.derived(Derived::RelateFrom(relation), ty), args));
    }

    pub(super) fn define_rank(&mut self, out: &mut Builder, ty: Mono, value: Atom) {
        let Structure::Variant(constructors) = self.structure(ty) else {
            return self.switch_on_site(out, ty, value, |lowering, out, site, value| {
                let number = out.field(&lowering.program, site.shape, NUMBER_FIELD, value);
                out.exit(Exit::Return(vec![number]));
            });
        };
        let mut order = constructors.to_vec();
        if self.source.semantics.orders_by_name
            && self.contexts.former(ty) != Former::Data(DataId::LIST)
        {
            order.sort_by_key(|&id| &self.source.declarations.constructors[id].name);
        }
        let ranks: FxHashMap<ConstructorId, i64> = order.into_iter().zip(0..).collect();
        self.switch_on_constructor(out, ty, value, |_, out, id, _| {
            out.exit(Exit::Return(vec![Atom::Int(ranks[&id])]))
        });
    }
}

fn tie_if(out: &mut Builder, is_one: Atom, relation: Relation) {
    let (same, different) = out.branch(is_one);
    out.enter(same);
    out.exit(Exit::Return(vec![Atom::Int(relation.tie())]));
    out.enter(different);
}

fn three_way(out: &mut Builder, less: Prim, left: Atom, right: Atom) -> Atom {
    let (above, below) =
        (out.prim(less, &[right, left], Type::Int), out.prim(less, &[left, right], Type::Int));
    out.prim(Prim::Int(IntOp::Subtract), &[above, below], Type::Int)
}

fn relate_words(out: &mut Builder, relation: Relation, left: Atom, right: Atom) -> Atom {
    match relation {
        Relation::Equal(_) => out.prim(Prim::Compare(Comparison::Equal), &[left, right], Type::Int),
        Relation::Compare(_) => three_way(out, Prim::Compare(Comparison::Less), left, right),
    }
}

/// Returns `result`, unless it is `expected`.
pub fn return_unless(out: &mut Builder, result: Atom, expected: i64) {
    let (same, other) = out.switch(result, &[Case::Int(expected)], true);
    out.enter(other.expect("the switch has a default"));
    out.exit(Exit::Return(vec![result]));
    out.enter(same[0]);
}
