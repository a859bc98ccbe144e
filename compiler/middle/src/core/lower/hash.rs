//! Hashing, made for each type at which it is used. It gives the numbers that OCaml's does.
//!
//! That reads a value breadth first, until it has met so many leaves or so many nodes. No queue could hold
//! parts of every type, so this reads one level after another, and walks down to each from the top. Most keys
//! need none of that: where only the last part of a node is no leaf, depth first is the same order.

use effc_abi::hash::header;
use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::primitive::{HASH_MODULUS, Int64Op, IntOp, MemoryOp};
use effc_front::types::store::Former;

use super::Lowering;
use super::contexts::Mono;
use super::derive::{Derived, Structure, successor};
use super::layouts::Layout;
use crate::core::{Atom, Builder, Comparison, Exit, Prim, RuntimeCall, Type};

/// The hash so far, and one less than how many more leaves and how many more nodes may be read.
pub type State = [Atom; 3];

/// Each takes a [`State`] and a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Walk {
    /// Gives the hash, for a value after which nothing is left to read.
    Whole,
    /// `depth`: the same, for its levels from that one down.
    Levels,
    /// `depth`: reads its nodes at that depth, and gives the state.
    Level,
    /// `depth, index`: the same for each element of an array from there on.
    Elements,
}

impl Walk {
    /// How many parameters follow the value, and how many results there are.
    pub fn signature(self) -> (usize, usize) {
        match self {
            Self::Whole => (0, 1),
            Self::Levels => (1, 1),
            Self::Level => (1, 3),
            Self::Elements => (2, 3),
        }
    }
}

/// The parts of a node, with their types.
type Parts = Vec<(Mono, Atom)>;

impl Lowering<'_> {
    /// Of `[value, seed, most leaves, most nodes]`.
    pub(super) fn hash(&mut self, out: &mut Builder, ty: Mono, args: &[Atom]) -> Atom {
        let seed = integer(out, IntOp::And, args[1], 0xFFFF_FFFF);
        let [leaves, nodes] = [args[2], args[3]].map(|most| integer(out, IntOp::Subtract, most, 1));
        self.call_derived(out, Derived::Hash(Walk::Whole), ty, &[seed, leaves, nodes, args[0]])
    }

    pub(super) fn define_hash(&mut self, out: &mut Builder, walk: Walk, ty: Mono, params: &[Atom]) {
        let (state, value) = ([params[0], params[1], params[2]], params[3]);
        return_if_spent(out, state);
        match walk {
            _ if self.view_of(ty).is_some() => {
                if let Some((ty, value)) = self.viewed(out, ty, [value]) {
                    let args = [&state[..], &value, &params[4..]].concat();
                    out.exit(Exit::TailCall(self.derived(Derived::Hash(walk), ty), args));
                }
            }
            Walk::Whole => self.each_node(out, ty, value, |lowering, out, node| {
                let state = lowering.read(out, ty, state, value, &node);
                lowering.hash_rest(out, ty, state, value, node);
            }),
            Walk::Levels => {
                let after = self.walk(out, Walk::Level, ty, state, &params[3..]);
                let is_past =
                    out.prim(Prim::Compare(Comparison::Equal), &[after[2], state[2]], Type::Int);
                let (done, deeper) = out.branch(is_past);
                out.enter(done);
                out.exit(Exit::Return(vec![after[0]]));
                out.enter(deeper);
                let args = [&after[..], &[value, successor(out, params[4])]].concat();
                out.exit(Exit::TailCall(self.derived(Derived::Hash(walk), ty), args));
            }
            Walk::Level => self.each_node(out, ty, value, |lowering, out, node| {
                let (here, below) = out.branch_on_zero(params[4]);
                out.enter(here);
                let after = lowering.read(out, ty, state, value, &node);
                out.exit(Exit::Return(after.into()));
                out.enter(below);
                let depth = integer(out, IntOp::Subtract, params[4], 1);
                let after = match node {
                    Node::Block(_, parts) => parts.into_iter().fold(state, |state, (ty, part)| {
                        lowering.walk(out, Walk::Level, ty, state, &[part, depth])
                    }),
                    Node::Array => {
                        lowering.walk(out, Walk::Elements, ty, state, &[value, depth, Atom::Int(0)])
                    }
                    Node::Leaf | Node::Constant(_) | Node::Floats(_) | Node::FloatArray => state,
                };
                out.exit(Exit::Return(after.into()));
            }),
            Walk::Elements => {
                let element = self.element_or_return(out, ty, value, params[5], &state);
                let element_type = self.contexts.parts(ty)[0];
                let mut after =
                    self.walk(out, Walk::Level, element_type, state, &[element, params[4]]);
                if self.is_float(element_type) {
                    after[2] = state[2];
                }
                let args = [&after[..], &params[3..5], &[successor(out, params[5])]].concat();
                out.exit(Exit::TailCall(self.derived(Derived::Hash(walk), ty), args));
            }
        }
    }

    fn walk(
        &mut self,
        out: &mut Builder,
        walk: Walk,
        ty: Mono,
        state: State,
        rest: &[Atom],
    ) -> State {
        let callee = self.derived(Derived::Hash(walk), ty);
        let after = out.call(callee, [&state, rest].concat(), &[Type::Int; 3]);
        [after[0], after[1], after[2]]
    }

    /// Reads the parts of a node that has just been read, and returns the hash.
    fn hash_rest(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        mut state: State,
        value: Atom,
        node: Node,
    ) {
        let (walk, ty, rest) = match node {
            Node::Block(_, mut parts)
                if parts.iter().rev().skip(1).all(|&(ty, _)| self.is_leaf(ty)) =>
            {
                let (last_type, last) = parts.pop().expect("an object has a field");
                for (ty, part) in parts {
                    return_if_spent(out, state);
                    state = self.read(out, ty, state, part, &Node::Leaf);
                }
                (Walk::Whole, last_type, vec![last])
            }
            Node::Block(..) | Node::Array => (Walk::Levels, ty, vec![value, Atom::Int(1)]),
            _ => return out.exit(Exit::Return(vec![state[0]])),
        };
        out.exit(Exit::TailCall(
            self.derived(Derived::Hash(walk), ty),
            [&state[..], &rest].concat(),
        ));
    }

    fn is_float(&self, ty: Mono) -> bool {
        self.contexts.former(ty) == Former::Data(DataId::FLOAT)
    }

    fn is_int32(&self, ty: Mono) -> bool {
        matches!(self.contexts.former(ty), Former::Data(data) if self.source.declarations.is_int32(data))
    }

    fn is_leaf(&self, ty: Mono) -> bool {
        match self.structure(ty) {
            Structure::Array | Structure::Product => false,
            Structure::Variant(_) => self.contexts.is_word(ty) || self.is_int32(ty),
            _ => true,
        }
    }

    /// Calls `each` in a block for each kind of node that the value can be.
    fn each_node(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        value: Atom,
        mut each: impl FnMut(&mut Self, &mut Builder, Node),
    ) {
        match self.structure(ty) {
            _ if self.is_leaf(ty) => each(self, out, Node::Leaf),
            Structure::Array if self.is_float(self.contexts.parts(ty)[0]) => {
                each(self, out, Node::FloatArray)
            }
            Structure::Array => each(self, out, Node::Array),
            Structure::Product => {
                let layout = self.product_layout(ty);
                let parts = self.typed_fields(out, &layout, value);
                let is_flat = matches!(self.contexts.former(ty), Former::Data(data) if self.source.has_only_floats(data));
                if self.is_constructed(&layout) {
                    each(
                        self,
                        out,
                        if is_flat { Node::Floats(parts) } else { Node::Block(0, parts) },
                    );
                }
            }
            _ => self.switch_on_constructor(out, ty, value, |lowering, out, id, object| {
                let tag = lowering.source.tag_of(id);
                let node = match object {
                    Some((layout, object)) => {
                        Node::Block(tag, lowering.arguments(out, id, &layout, object))
                    }
                    None => Node::Constant(tag),
                };
                each(lowering, out, node);
            }),
        }
    }

    fn typed_fields(&self, out: &mut Builder, layout: &Layout, object: Atom) -> Parts {
        layout.fields.iter().copied().zip(out.fields(&self.program, layout.shape, object)).collect()
    }

    fn arguments(
        &mut self,
        out: &mut Builder,
        id: ConstructorId,
        layout: &Layout,
        object: Atom,
    ) -> Parts {
        let fields = self.typed_fields(out, layout, object);
        if layout.flattened.is_some() || !self.source.has_several_arguments(id) {
            return fields;
        }
        let inner = self.product_layout(fields[0].0);
        self.typed_fields(out, &inner, fields[0].1)
    }

    /// Reads the node itself, and none below it.
    fn read(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        state: State,
        value: Atom,
        node: &Node,
    ) -> State {
        let [hash, leaves, nodes] = match node {
            Node::Leaf if matches!(self.structure(ty), Structure::Opaque) => state,
            Node::Leaf => {
                let hash = self.mix_leaf(out, ty, state[0], value);
                [hash, integer(out, IntOp::Subtract, state[1], 1), state[2]]
            }
            Node::Constant(tag) => {
                let hash = mix(out, state[0], Atom::Int(2 * *tag as i64 + 1));
                [hash, integer(out, IntOp::Subtract, state[1], 1), state[2]]
            }
            Node::Block(tag, parts) => [
                mix(out, state[0], Atom::Int(header(parts.len(), *tag).into())),
                state[1],
                state[2],
            ],
            Node::Floats(parts) => parts.iter().fold(state, |before, &(ty, part)| {
                let after = self.walk(out, Walk::Level, ty, before, &[part, Atom::Int(0)]);
                [after[0], after[1], before[2]]
            }),
            Node::Array | Node::FloatArray => {
                let length = out.prim(Prim::Memory(MemoryOp::ArrayLength), &[value], Type::Int);
                let done = out.block(&[Type::Int; 3]);
                if let Node::FloatArray = node {
                    let (empty, others) = out.branch_on_zero(length);
                    out.enter(others);
                    let after = self.walk(
                        out,
                        Walk::Elements,
                        ty,
                        state,
                        &[value, Atom::Int(0), Atom::Int(0)],
                    );
                    out.exit(Exit::Jump(done, after.into()));
                    out.enter(empty);
                }
                let word = integer(out, IntOp::Multiply, length, header(1, 0).into());
                let hash = mix(out, state[0], word);
                out.exit(Exit::Jump(done, vec![hash, state[1], state[2]]));
                let after = out.enter(done);
                [after[0], after[1], after[2]]
            }
        };
        [hash, leaves, integer(out, IntOp::Subtract, nodes, 1)]
    }

    fn mix_leaf(&mut self, out: &mut Builder, ty: Mono, hash: Atom, value: Atom) -> Atom {
        let mut runtime = |call, value| out.prim(Prim::Runtime(call), &[hash, value], Type::Int);
        let number = match self.structure(ty) {
            Structure::Float => return runtime(RuntimeCall::FloatHash, value),
            Structure::String => return runtime(RuntimeCall::StringHash, value),
            Structure::Bytes => {
                let (text, string) = self.frozen(out, value);
                return self.mix_leaf(out, string, hash, text);
            }
            Structure::Int64 => {
                let high = out.prim(
                    Prim::Int64(Int64Op::ShiftRightLogical),
                    &[value, Atom::Int(32)],
                    Type::Int64,
                );
                let folded = out.prim(Prim::Int64(Int64Op::Xor), &[value, high], Type::Int64);
                let word = out.prim(Prim::Int64(Int64Op::ToInt), &[folded], Type::Int);
                return mix(out, hash, word);
            }
            Structure::Variant(&[only]) if self.is_int32(ty) => {
                let layout = self.constructor_layout(ty, only).expect("it holds an `int`");
                let bits = out.field(&self.program, layout.shape, 0, value);
                let word = out.prim(Prim::Narrow, &[bits], Type::Int);
                return mix(out, hash, word);
            }
            Structure::Big => {
                let remainder = out.prim(
                    Prim::Big(IntOp::Remainder),
                    &[value, Atom::Int(HASH_MODULUS)],
                    Type::Big,
                );
                out.prim(Prim::Narrow, &[remainder], Type::Int)
            }
            Structure::Instance => self.call_derived(out, Derived::Rank, ty, &[value]),
            _ => value,
        };
        out.prim(Prim::MixInteger, &[hash, number], Type::Int)
    }
}

/// A value as OCaml would lay it out.
enum Node {
    Leaf,
    /// With its tag.
    Constant(usize),
    Block(usize, Parts),
    Array,
    /// The floats of these two lie in one node, which has no header.
    Floats(Parts),
    FloatArray,
}

fn integer(out: &mut Builder, op: IntOp, left: Atom, right: i64) -> Atom {
    out.prim(Prim::Int(op), &[left, Atom::Int(right)], Type::Int)
}

fn mix(out: &mut Builder, hash: Atom, word: Atom) -> Atom {
    out.prim(Prim::MixWord, &[hash, word], Type::Int)
}

fn return_if_spent(out: &mut Builder, state: State) {
    let either = out.prim(Prim::Int(IntOp::Or), &state[1..], Type::Int);
    let is_spent = out.prim(Prim::Compare(Comparison::Less), &[either, Atom::Int(0)], Type::Int);
    let (spent, more) = out.branch(is_spent);
    out.enter(spent);
    out.exit(Exit::Return(state[..out.function.results.len()].to_vec()));
    out.enter(more);
}
