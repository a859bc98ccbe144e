//! Cuts huge functions into pieces that tail-call each other.
//!
//! Liveness, frames and LLVM all cost more than linear time in the size of a function. A cut can
//! go before any block that no path leaves once it is entered. What a piece hands on to later ones
//! goes in one tuple, so that thousands of live variables do not become thousands of arguments.

use std::collections::BTreeSet;

use effc_base::index::{Id, IdVec};
use effc_base::limits;
use rustc_hash::{FxHashMap, FxHashSet};

use super::dominators::Dominators;
use super::tables::Tables;
use super::{
    Atom, Block, BlockId, Callee, Exit, Function, FunctionId, Op, Program, Statement, Type, Var,
    atoms,
};
use crate::core::types;

/// Larger than anything that the simplifier would inline again.
const PIECE: usize = 500;

pub fn split_huge_functions(program: &mut Program) -> bool {
    let mut changed = false;
    for id in program.functions.ids() {
        if program.functions[id].size() > 4 * PIECE {
            let is_code = code_test(program, &program.functions[id]);
            let function = with_short_blocks(program.functions[id].clone(), &is_code);
            let plan = Plan::of(&function, &is_code);
            if plan.pieces.len() > 1
                && plan.pieces.iter().all(|piece| piece.handed.len() <= limits::FIELDS)
            {
                plan.apply(program, id, &function);
                changed = true;
            }
        }
    }
    changed
}

type CodeTest = Box<dyn Fn(&Statement) -> bool>;

/// Constant data needs no code, and a cut through it would make it need some.
fn code_test(program: &Program, function: &Function) -> CodeTest {
    let mut is_data = program.static_variables(function);
    Tables::of(function, &is_data)
        .parts
        .keys()
        .for_each(|part| is_data[part.index as usize] = true);
    Box::new(move |each| each.results.first().is_none_or(|var| !is_data[var.index as usize]))
}

fn with_short_blocks(mut function: Function, is_code: &CodeTest) -> Function {
    for id in function.blocks.ids() {
        let code =
            function.blocks[id].statements.iter().enumerate().filter(|(_, each)| is_code(each));
        let ends: Vec<usize> = code.map(|(at, _)| at + 1).collect();
        for end in ends.into_iter().rev().step_by(PIECE).skip(1) {
            let (rest, block) = (function.blocks.next_id(), &mut function.blocks[id]);
            let statements = block.statements.split_off(end);
            let exit = std::mem::replace(&mut block.exit, Exit::Jump(rest, Vec::new()));
            function.blocks.push(Block { params: Vec::new(), statements, exit });
        }
    }
    function.sort_blocks();
    function
}

#[derive(Default)]
struct Piece {
    /// The first is where it starts.
    blocks: Vec<BlockId>,
    parent: usize,
    /// The variables of its parent that it or a later piece uses: the fields of its tuple.
    handed: Vec<Var>,
    /// The pieces whose tuples it takes.
    tuples: BTreeSet<usize>,
    /// The variables that it reads from those, each with its piece and field.
    imports: Vec<(Var, usize, u32)>,
}

struct Plan {
    pieces: Vec<Piece>,
    piece_of: IdVec<BlockId, usize>,
}

impl Plan {
    fn of(function: &Function, is_code: &CodeTest) -> Self {
        let dominators = Dominators::of(function);
        let is_cut = cuts(function, &dominators, is_code);
        let mut plan = Self { pieces: vec![Piece::default()], piece_of: IdVec::default() };
        let mut home = vec![0; function.var_count as usize];
        let (mut fields, mut imported) = (FxHashMap::default(), FxHashSet::default());
        for (id, block) in function.blocks.iter() {
            let mut piece = plan.piece_of.get(dominators.parent(id)).copied().unwrap_or(0);
            if is_cut[id] {
                plan.pieces.push(Piece { parent: piece, ..Piece::default() });
                piece = plan.pieces.len() - 1;
            }
            plan.piece_of.push(piece);
            plan.pieces[piece].blocks.push(id);
            block
                .params
                .iter()
                .chain(block.statements.iter().flat_map(|each| &each.results))
                .for_each(|var| home[var.index as usize] = piece);
            for var in block
                .uses()
                .filter(|var| home[var.index as usize] != piece && imported.insert((*var, piece)))
            {
                let mut path = vec![piece];
                while plan.pieces[path[path.len() - 1]].parent != home[var.index as usize] {
                    path.push(plan.pieces[path[path.len() - 1]].parent);
                }
                let first = path[path.len() - 1];
                let field = *fields.entry((var, first)).or_insert_with(|| {
                    plan.pieces[first].handed.push(var);
                    plan.pieces[first].handed.len() as u32 - 1
                });
                for between in path {
                    if !plan.pieces[between].tuples.insert(first) {
                        break;
                    }
                }
                plan.pieces[piece].imports.push((var, first, field));
            }
        }
        plan
    }

    fn apply(&self, program: &mut Program, id: FunctionId, whole: &Function) {
        let first_new = program.functions.next_id();
        let function_of = |piece: usize| FunctionId::from_index(first_new.index() + piece - 1);
        let shape = |piece: &Piece| program.add_product("handed", types(&piece.handed));
        let shapes: Vec<_> = self.pieces.iter().map(shape).collect();
        // Each piece numbers its variables afresh, so these need only be unlike the others.
        let tuple = |piece: usize| Var {
            index: whole.var_count + piece as u32,
            ty: Type::Case(shapes[piece]),
        };
        for (index, piece) in self.pieces.iter().enumerate() {
            let mut blocks: IdVec<BlockId, Block> =
                piece.blocks.iter().map(|&block| whole.blocks[block].clone()).collect();
            let mut labels: FxHashMap<BlockId, BlockId> =
                piece.blocks.iter().copied().zip(blocks.ids()).collect();
            for target in
                piece.blocks.iter().flat_map(|&block| whole.blocks[block].exit.successors())
            {
                labels.entry(target).or_insert_with(|| {
                    let (next, params) =
                        (self.piece_of[target], whole.blocks[target].params.clone());
                    let args = self.pieces[next]
                        .tuples
                        .iter()
                        .map(|&each| tuple(each))
                        .chain(params.iter().copied())
                        .map(Atom::Var)
                        .collect();
                    let made = Statement {
                        results: vec![tuple(next)],
                        op: Op::Construct(shapes[next]),
                        args: atoms(&self.pieces[next].handed),
                    };
                    let statements =
                        Vec::from_iter(self.pieces[next].tuples.contains(&next).then_some(made));
                    blocks.push(Block {
                        params,
                        statements,
                        exit: Exit::TailCall(Callee::Function(function_of(next)), args),
                    })
                });
            }
            blocks
                .values_mut()
                .for_each(|block| block.exit.edit_successors(|target| *target = labels[target]));
            let load = |&(var, from, field): &(Var, usize, u32)| Statement {
                results: vec![var],
                op: Op::Field(shapes[from], field),
                args: vec![tuple(from).into()],
            };
            blocks[BlockId::ENTRY].statements.splice(0..0, piece.imports.iter().map(load));
            blocks[BlockId::ENTRY]
                .params
                .splice(0..0, piece.tuples.iter().map(|&each| tuple(each)));
            let function = renumbered(Function {
                blocks,
                name: whole.name.clone(),
                results: whole.results.clone(),
                ..*whole
            });
            match index {
                0 => program.functions[id] = function,
                _ => _ = program.functions.push(function),
            }
        }
    }
}

/// From the end, each block from which enough code has gathered, and from which no jump leads out.
fn cuts(function: &Function, dominators: &Dominators, is_code: &CodeTest) -> IdVec<BlockId, bool> {
    let mut is_cut = IdVec::filled(false, function.blocks.len());
    let mut weight = IdVec::filled(0, function.blocks.len());
    // The earliest block that dominates a target of some jump from under each block.
    let mut reach: IdVec<BlockId, BlockId> = function.blocks.ids().collect();
    for (id, block) in function.blocks.iter().rev().filter(|(id, _)| *id != BlockId::ENTRY) {
        weight[id] += 1 + block.statements.iter().filter(|each| is_code(each)).count();
        reach[id] = block
            .exit
            .successors()
            .map(|next| dominators.parent(next))
            .fold(reach[id], BlockId::min);
        is_cut[id] = reach[id] == id && weight[id] >= PIECE;
        let parent = dominators.parent(id);
        weight[parent] += if is_cut[id] { 1 } else { weight[id] };
        reach[parent] = reach[parent].min(reach[id]);
    }
    is_cut
}

fn renumbered(mut function: Function) -> Function {
    let mut numbers = FxHashMap::default();
    let mut renumber = |var: &mut Var| {
        let next = numbers.len() as u32;
        var.index = *numbers.entry(var.index).or_insert(next);
    };
    function.blocks.values_mut().for_each(|block| block.edit_vars(&mut renumber));
    function.var_count = numbers.len() as u32;
    function.sort_blocks();
    function
}
