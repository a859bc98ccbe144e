//! The small questions that are asked of the machine language's nodes.

use effc_base::index::{Id, IdVec};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};

use super::tree::{
    Binary, Class, Exit, Instruction, Label, Linkage, Operand, Procedure, ProcedureId, Program,
    Prototype, Register, Room, Target, Unary,
};

impl Program {
    /// The procedures that the runtime or a static object can lead to.
    fn roots(&self) -> impl Iterator<Item = ProcedureId> {
        [self.entry].into_iter().chain(self.statics.iter().copied().filter_map(Operand::procedure))
    }

    /// How often each procedure is called or has its address taken.
    pub fn mentions(&self) -> IdVec<ProcedureId, usize> {
        let mut mentions = IdVec::filled(0, self.procedures.len());
        let in_code = self.procedures.values().flat_map(Procedure::mentioned);
        in_code.chain(self.roots()).for_each(|id| mentions[id] += 1);
        mentions
    }

    /// Whether each procedure can lead to itself, by calls that name their callees.
    pub fn recursive(&self) -> IdVec<ProcedureId, bool> {
        let edges = (self.procedures.iter())
            .flat_map(|(id, procedure)| procedure.callees().map(move |other| (id.0, other.0)));
        let graph = DiGraph::<(), ()>::from_edges(edges);
        let mut is_recursive = IdVec::filled(false, self.procedures.len());
        for group in kosaraju_scc(&graph) {
            if group.len() > 1 || graph.contains_edge(group[0], group[0]) {
                group
                    .iter()
                    .for_each(|node| is_recursive[ProcedureId::from_index(node.index())] = true);
            }
        }
        is_recursive
    }

    /// The procedures that can be reached. Outside cycles, each comes after those that it mentions.
    pub fn callees_first(&self) -> Vec<ProcedureId> {
        let outside = self.procedures.next_id();
        let in_code = (self.procedures.iter())
            .flat_map(|(id, procedure)| procedure.mentioned().map(move |other| (id.0, other.0)));
        let edges = in_code.chain(self.roots().map(|id| (outside.0, id.0)));
        let graph = DiGraph::<(), ()>::from_edges(edges);
        let nodes = DfsPostOrder::new(&graph, NodeIndex::new(outside.index())).iter(&graph);
        nodes
            .map(|node| ProcedureId::from_index(node.index()))
            .filter(|&id| id != outside)
            .collect()
    }
}

impl Operand {
    fn procedure(self) -> Option<ProcedureId> {
        if let Self::Code(id) = self { Some(id) } else { None }
    }
}

impl Prototype {
    pub fn arguments(self) -> Room {
        match self {
            Self::Wide => Room { words: 10, floats: 6 },
            Self::Narrow => Room { words: 6, floats: 0 },
        }
    }

    pub fn results(self) -> Room {
        match self {
            Self::Wide => Room { words: 3, floats: 2 },
            Self::Narrow => Room { words: 1, floats: 0 },
        }
    }
}

impl Procedure {
    pub fn is_defined(&self) -> bool {
        !self.blocks.is_empty()
    }

    pub fn class_of(&self, operand: Operand) -> Class {
        match operand {
            Operand::Register(register) => self.registers[register],
            Operand::Float(_) => Class::Float,
            Operand::Word(_) | Operand::Code(_) | Operand::Address(..) => Class::Word,
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.blocks.values().flat_map(|block| {
            block.instructions.iter().flat_map(Instruction::reads).chain(block.exit.reads())
        })
    }

    /// What it calls, in tail position too.
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.blocks.values().flat_map(|block| {
            block.instructions.iter().filter_map(Instruction::target).chain(block.exit.target())
        })
    }

    /// The procedure of each call and of each address.
    pub fn mentioned(&self) -> impl Iterator<Item = ProcedureId> {
        self.operands().filter_map(Operand::procedure).chain(self.callees())
    }

    pub fn callees(&self) -> impl Iterator<Item = ProcedureId> {
        self.targets().filter_map(|target| match *target {
            Target::Procedure(id) => Some(id),
            _ => None,
        })
    }

    /// Whether each block can be jumped back to, given the reverse post-order.
    pub fn loop_heads(&self, order: &[Label]) -> IdVec<Label, bool> {
        let mut is_passed = IdVec::filled(false, self.blocks.len());
        let mut is_head = is_passed.clone();
        for &label in order {
            is_passed[label] = true;
            self.blocks[label].exit.successors().for_each(|next| is_head[next] |= is_passed[next]);
        }
        is_head
    }

    /// The blocks that can be reached. Each comes after all that must run before it.
    pub fn reverse_post_order(&self) -> Vec<Label> {
        let (mut order, mut seen) = (Vec::new(), IdVec::filled(false, self.blocks.len()));
        let mut pending = vec![(Label(0), false)];
        while let Some((label, is_finished)) = pending.pop() {
            if is_finished {
                order.push(label);
            } else if !std::mem::replace(&mut seen[label], true) {
                pending.push((label, true));
                pending.extend(self.blocks[label].exit.successors().map(|next| (next, false)));
            }
        }
        order.reverse();
        order
    }

    /// The number of instructions and exits that make code.
    pub fn size(&self) -> usize {
        let instructions = self.blocks.values().flat_map(|block| &block.instructions);
        let is_free = |each: &_| matches!(each, Instruction::Move(..) | Instruction::Position(_));
        self.blocks.len() + instructions.filter(|each| !is_free(each)).count()
    }
}

impl Unary {
    /// The classes of the operand and the result.
    pub fn classes(self) -> (Class, Class) {
        match self {
            Self::FloatNegate | Self::FloatSquareRoot | Self::FloatMagnitude => {
                (Class::Float, Class::Float)
            }
            Self::SwapBytes => (Class::Word, Class::Word),
            Self::WordToFloat | Self::FloatFromBits => (Class::Word, Class::Float),
            Self::FloatToWord | Self::FloatBits => (Class::Float, Class::Word),
        }
    }
}

impl Binary {
    /// The classes of the operands and the result.
    pub fn classes(self) -> (Class, Class) {
        match self {
            Self::FloatAdd | Self::FloatSubtract | Self::FloatMultiply | Self::FloatDivide => {
                (Class::Float, Class::Float)
            }
            Self::FloatEqual | Self::FloatLess | Self::FloatLessOrEqual | Self::FloatUnordered => {
                (Class::Float, Class::Word)
            }
            _ => (Class::Word, Class::Word),
        }
    }
}

impl Exit {
    pub fn target(&self) -> Option<&Target> {
        if let Self::TailCall(target, _) = self { Some(target) } else { None }
    }

    pub fn reads(&self) -> impl Iterator<Item = Operand> {
        let (list, single): (&[Operand], _) = match self {
            Self::Branch(test, ..) | Self::Switch(test, ..) => (&[], Some(*test)),
            Self::Return(values) => (values, None),
            Self::TailCall(target, args) => (args, target.code()),
            Self::Jump(_) | Self::Unreachable => (&[], None),
        };
        list.iter().copied().chain(single)
    }

    pub fn successors(&self) -> impl Iterator<Item = Label> {
        let (cases, others): (&[(i64, Label)], _) = match self {
            Self::Jump(target) => (&[], [Some(*target), None]),
            Self::Branch(_, yes, no, _) => (&[], [Some(*yes), Some(*no)]),
            Self::Switch(_, cases, default) => (cases, [Some(*default), None]),
            Self::Return(_) | Self::TailCall(..) | Self::Unreachable => (&[], [None, None]),
        };
        cases.iter().map(|(_, target)| *target).chain(others.into_iter().flatten())
    }
}

impl Instruction {
    pub fn target(&self) -> Option<&Target> {
        if let Self::Call(_, target, _) = self { Some(target) } else { None }
    }

    pub fn reads(&self) -> impl Iterator<Item = Operand> {
        use std::slice::from_ref;
        let parts: [&[Operand]; 3] = match self {
            Self::Move(_, value)
            | Self::Unary(_, _, value)
            | Self::AssumeEven(value)
            | Self::Prefetch(value) => [from_ref(value), &[], &[]],
            Self::Binary(_, _, left, right) => [from_ref(left), from_ref(right), &[]],
            Self::Select(_, test, yes, no) => [test, yes, no].map(from_ref),
            Self::Load(_, place) => [from_ref(&place.base), &[], &[]],
            Self::Store(place, value) => [from_ref(&place.base), from_ref(value), &[]],
            Self::Call(_, Target::Indirect(code), args) => [args, from_ref(code), &[]],
            Self::Call(_, _, args) => [args, &[], &[]],
            Self::Position(_) => [&[], &[], &[]],
        };
        parts[0].iter().chain(parts[1]).chain(parts[2]).copied()
    }

    pub fn writes(&self) -> &[Register] {
        match self {
            Self::Move(to, _)
            | Self::Unary(to, ..)
            | Self::Binary(to, ..)
            | Self::Select(to, ..)
            | Self::Load(to, _) => std::slice::from_ref(to),
            Self::Call(results, ..) => results,
            Self::Store(..) | Self::AssumeEven(_) | Self::Prefetch(_) | Self::Position(_) => &[],
        }
    }
}

impl Target {
    pub fn linkage(&self, procedures: &IdVec<ProcedureId, Procedure>) -> Linkage {
        match self {
            Self::Procedure(id) => procedures[*id].linkage,
            Self::Indirect(_) | Self::Stub(_) => Linkage::Managed,
            Self::External(..) => Linkage::C,
        }
    }

    fn code(&self) -> Option<Operand> {
        if let Self::Indirect(code) = self { Some(*code) } else { None }
    }
}
