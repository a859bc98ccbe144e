//! Where a join point only switches on its parameter, sends the jumps that pass a known value
//! straight to the right case. That is what turns `a && b` into nested tests, and what keeps an
//! inlined function from building a `Some` that its caller takes apart at once.

use effc_base::index::IdVec;
use rustc_hash::FxHashMap;

use crate::core::dominators::Dominators;
use crate::core::{Atom, Block, BlockId, Case, Exit, Function, Type, Var, atoms};

pub fn thread_jumps(function: &mut Function) -> bool {
    let is_candidate = |block: &Block| {
        matches!(block.exit, Exit::Switch(Atom::Var(subject), ..) if block.params.contains(&subject))
            && block.statements.is_empty()
    };
    let candidates: Vec<BlockId> = function
        .blocks
        .iter()
        .skip(1)
        .filter(|(_, block)| is_candidate(block))
        .map(|(id, _)| id)
        .collect();
    if candidates.is_empty() {
        return false;
    }
    let survey = Survey::of(function, &candidates);
    let mut changed = false;
    // Later joins first, so that threading one leaves what is known about the others true.
    for &join in candidates.iter().rev() {
        changed |= survey.thread(function, join);
    }
    function.sort_blocks();
    changed
}

struct Survey {
    dominators: Dominators,
    /// The blocks that use each parameter of a candidate.
    users: FxHashMap<Var, Vec<BlockId>>,
    jumpers: IdVec<BlockId, Vec<BlockId>>,
}

impl Survey {
    fn of(function: &Function, candidates: &[BlockId]) -> Self {
        let params = candidates.iter().flat_map(|&id| &function.blocks[id].params);
        let mut users: FxHashMap<Var, Vec<BlockId>> =
            params.map(|&param| (param, Vec::new())).collect();
        let mut jumpers = IdVec::filled(Vec::new(), function.blocks.len());
        for (id, block) in function.blocks.iter() {
            block
                .uses()
                .for_each(|var| users.get_mut(&var).into_iter().for_each(|blocks| blocks.push(id)));
            if let Exit::Jump(target, _) = block.exit {
                jumpers[target].push(id);
            }
        }
        Self { dominators: Dominators::of(function), users, jumpers }
    }

    fn thread(&self, function: &mut Function, join: BlockId) -> bool {
        let Block { params, exit: Exit::Switch(subject, cases, default), .. } =
            function.blocks[join].clone()
        else {
            return false;
        };
        let Some(position) = params.iter().position(|&param| subject == param.into()) else {
            return false;
        };
        let destination = |jumper: BlockId| {
            let known = match function.blocks[jumper].exit.args()[position] {
                Atom::Int(value) => Case::Int(value),
                Atom::Var(Var { ty: Type::Case(shape), .. }) => Case::Shape(shape),
                _ => return None,
            };
            Some((
                jumper,
                cases
                    .iter()
                    .find(|(case, _)| *case == known)
                    .map(|(_, target)| *target)
                    .or(default)?,
            ))
        };
        let threaded: Vec<(BlockId, BlockId)> =
            self.jumpers[join].iter().copied().filter_map(destination).collect();
        let targets: Vec<BlockId> = function.blocks[join].exit.successors().collect();
        // Each target gets parameters of its own, so each use must belong to just one of them.
        let users = || {
            params.iter().flat_map(|param| &self.users[param]).copied().filter(|&user| user != join)
        };
        if threaded.is_empty()
            || !users().all(|user| targets.contains(&self.dominators.child_towards(join, user)))
        {
            return false;
        }
        let mut stubs = FxHashMap::default();
        for &target in &targets {
            let mut own: Vec<Var> = params.iter().map(|param| function.fresh(param.ty)).collect();
            let (mut args, mut bound) = (atoms(&params), Vec::new());
            // What the arm has bound becomes its parameter for the subject.
            if let Some(&alias) = function.blocks[target].params.first() {
                bound.push(function.fresh(alias.ty));
                (own[position], args[position]) = (alias, bound[0].into());
            }
            function.blocks[target].params = own;
            stubs.insert(target, function.blocks.push(Block::new(bound, Exit::Jump(target, args))));
        }
        for user in users() {
            let own = function.blocks[self.dominators.child_towards(join, user)].params.clone();
            function.blocks[user].edit_atoms(|atom| {
                *atom = params
                    .iter()
                    .position(|&param| *atom == param.into())
                    .map_or(*atom, |at| own[at].into());
            });
        }
        function.blocks[join].exit.edit_successors(|target| *target = stubs[target]);
        for (jumper, target) in threaded {
            function.blocks[jumper].exit.edit_successors(|old| *old = target);
        }
        true
    }
}
