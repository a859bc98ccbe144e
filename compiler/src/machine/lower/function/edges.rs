//! How control leaves a block, and how the paths into a block come to agree on the frame.

use effc_abi::{Header, POINTER_TAG};
use effc_middle::core::{self, BlockId, Callee, Case, Op};

use super::Lowerer;
use crate::machine::lower::Routine;
use crate::machine::lower::control::exit_arguments;
use crate::machine::lower::frame::Frame;
use crate::machine::lower::memory::state;
use crate::machine::lower::perform::Chain;
use crate::machine::lower::repr::classes;
use crate::machine::lower::switches::is_sparse;
use crate::machine::{Binary, Exit, Label, Likelihood, Operand, Target};

/// A path that has reached a block, and has yet to jump there.
#[derive(Clone)]
pub struct Edge {
    code: usize,
    label: Label,
    frame: Frame,
    args: Vec<Operand>,
}

impl Lowerer<'_, '_> {
    fn leave_edge(&mut self, target: BlockId, label: Label, args: Vec<Operand>) {
        let (mut frame, live) = (self.frame.clone(), self.liveness.on_entry(target));
        frame.retain(|var| live.binary_search(&var).is_ok());
        self.incoming[target].push(Edge { code: self.current, label, frame, args });
    }

    /// Continues in a block, bringing every path to it into one state. Paths from different
    /// procedures meet in a new one.
    pub(super) fn join(&mut self, id: BlockId) {
        let (edges, params) =
            (std::mem::take(&mut self.incoming[id]), &self.function.blocks[id].params);
        let met = Frame::meet(edges.iter().map(|edge| &edge.frame));
        let home = edges[0].code;
        let is_local = edges.iter().all(|edge| edge.code == home);
        let label = (is_local && edges.len() > 1).then(|| self.codes[home].1.out.label());
        let procedure = (!is_local).then(|| self.lowering.procedures.push(None));
        for edge in edges {
            (self.current, self.frame) = (edge.code, edge.frame);
            self.out().current = edge.label;
            let carried = self.operands(&core::atoms(met.loaded()));
            match procedure {
                Some(procedure) => {
                    let out = self.out();
                    out.jump_to(
                        Target::Procedure(procedure),
                        Some(out.stack.into()),
                        &[carried, edge.args].concat(),
                    );
                }
                None => params
                    .iter()
                    .zip(edge.args)
                    .for_each(|(&param, value)| self.code().assign(param, value)),
            }
            label.into_iter().for_each(|label| self.out().continue_at(label));
        }
        procedure.into_iter().for_each(|procedure| {
            self.begin_procedure(procedure, &[met.loaded(), params].concat())
        });
        self.frame = met;
        params.iter().for_each(|&param| self.frame.define(self.codes[0].1.out.style, param));
    }

    pub(super) fn exit(&mut self, exit: &core::Exit) {
        let args = self.operands(exit.args());
        match exit {
            core::Exit::Return(_) => self.out().give(args),
            core::Exit::TailCall(Callee::Function(id), _)
                if *id == self.id && self.current == 0 =>
            {
                let (params, start) = (self.function.params(), self.start);
                let copies: Vec<_> = args.into_iter().map(|arg| self.out().copy(arg)).collect();
                params
                    .iter()
                    .zip(copies)
                    .for_each(|(&param, copy)| self.code().assign(param, copy.into()));
                self.out().exit(Exit::Jump(start));
            }
            core::Exit::TailCall(callee, _) => {
                let chain = if self.lowering.needs.is_forwarding(self.id) {
                    Chain::Abandoned
                } else {
                    Chain::Restored
                };
                let (callable, results) =
                    (self.callable(*callee, &args, chain), classes(&self.function.results));
                self.out().tail_call(&callable, args, &results);
            }
            core::Exit::Jump(target, _) => {
                let label = self.out().current;
                self.leave_edge(*target, label, args);
            }
            core::Exit::Switch(_, cases, default) => self.switch(args[0], cases, *default),
            core::Exit::Leave(target, _) => {
                let code = self
                    .lowering
                    .code(Routine::Exit(*target, self.lowering.takers.convention_around(self.id)));
                let unused = self
                    .function
                    .results
                    .iter()
                    .map(|ty| self.lowering.literal(ty.filler()))
                    .collect();
                let out = self.out();
                out.store(state!(exit), code);
                // The exit's arguments go after any results that would be in the transfer area.
                args.into_iter()
                    .zip(exit_arguments())
                    .for_each(|(arg, place)| out.store(place, arg));
                out.give(unused);
            }
            core::Exit::Unreachable => {}
        }
    }

    /// Whether the block calls a function that is seldom called.
    fn is_seldom(&self, id: BlockId) -> bool {
        let block = &self.function.blocks[id];
        let last = match block.exit {
            core::Exit::TailCall(callee, _) => Some(Op::Call(callee)),
            _ => None,
        };
        block.statements.iter().map(|each| each.op).chain(last).any(|op| {
            matches!(op, Op::Call(Callee::Function(callee))
                if self.lowering.program.functions.summary(callee).is_seldom)
        })
    }

    fn switch(&mut self, subject: Operand, cases: &[(Case, BlockId)], default: Option<BlockId>) {
        let (program, mut rare) = (self.lowering.program, Vec::new());
        let mut label_for = |target: BlockId| {
            let label = self.out().label();
            rare.extend(self.is_seldom(target).then_some(label));
            self.leave_edge(target, label, Vec::new());
            label
        };
        let (mut words, mut tags, mut variety) = (Vec::new(), Vec::new(), None);
        for &(case, target) in cases {
            match case {
                Case::Int(value) => words.push((value << 1, label_for(target))),
                Case::Shape(shape) => {
                    variety = Some(program.variety(shape));
                    tags.push((i64::from(program.shapes[shape].tag), label_for(target)))
                }
            }
        }
        let default = default.map(label_for);
        let out = &mut self.codes[self.current].1.out;
        if let Some(at) = words.iter().position(|(_, label)| rare.contains(label)) {
            let ((value, label), usual) = (words.remove(at), out.label());
            let is_rare = out.binary(Binary::Equal, subject, value);
            out.exit(Exit::Branch(is_rare, label, usual, Likelihood::Rarely));
            out.current = usual;
        }
        let Some(variety) = variety else {
            return match default.filter(|_| out.options.optimise && is_sparse(&words)) {
                Some(default) => {
                    out.choose_by_hash(&mut self.lowering.statics, subject, &words, default)
                }
                None => out.choose(subject, words, default),
            };
        };
        if variety.has_constants {
            let is_pointer = out.binary(Binary::And, subject, POINTER_TAG as i64);
            let constant = out.branch(is_pointer, Likelihood::Unknown);
            let pointer = std::mem::replace(&mut out.current, constant);
            out.choose(subject, words, default);
            out.current = pointer;
        }
        let default = default.filter(|_| variety.has_several_shapes);
        if let ([(_, only)], None) = (&tags[..], default) {
            return out.exit(Exit::Jump(*only));
        }
        let bits = out.tag_of(subject);
        let tag = out.binary(Binary::ShiftRightUnsigned, bits, i64::from(Header::TAG_SHIFT));
        out.choose(tag, tags, default);
    }
}
