//! Recognises the clauses that need no continuation, and rewrites them to run in place.
//!
//! Such a clause uses `k` only as its very last action. Resuming is then returning to the performer,
//! and a path that does not resume leaves the handler:
//!
//! ```text
//! effect (Take n) k -> if n > 0 then k n else finish n
//!
//! fn clause(n):  switch n > 0 [1: return n, 0: leave exit(n)]
//! fn exit(n):    tail call finish n
//! ```

use effc_base::index::IdVec;

use crate::core::liveness::Liveness;
use crate::core::{
    Atom, Block, BlockId, Callee, Clause, Convention, Exit, Function, FunctionId, Handler, Op,
    Program, Var, atoms, vars,
};

/// What a clause that can run in place does on each path.
pub struct Resumption {
    fates: IdVec<BlockId, Fate>,
    /// The first blocks of the paths that give a result without resuming.
    exits: Vec<BlockId>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Fate {
    NeverEnds,
    Answers,
    MayResume,
}

impl Resumption {
    pub fn of(program: &Program, handler: &Handler, clause: &Clause) -> Option<Self> {
        let code = &program.functions[clause.code];
        let continuation = code.last_param();
        let resumptions = code.blocks.values().filter(|block| resumes(block, continuation)).count();
        if resumptions != code.use_counts()[continuation.index as usize] as usize
            || (handler.shallow && resumptions > 0)
        {
            return None;
        }
        let mut fates = IdVec::filled(Fate::NeverEnds, code.blocks.len());
        for (id, block) in code.blocks.iter().rev() {
            fates[id] = match block.exit {
                _ if resumes(block, continuation) => Fate::MayResume,
                Exit::Return(_) | Exit::TailCall(..) | Exit::Leave(..) => Fate::Answers,
                _ => {
                    block.exit.successors().map(|next| fates[next]).max().unwrap_or(Fate::NeverEnds)
                }
            };
        }
        let forks = code
            .blocks
            .iter()
            .filter(|(id, _)| fates[*id] == Fate::MayResume)
            .flat_map(|(_, block)| block.exit.successors());
        let exits =
            forks.chain([BlockId::ENTRY]).filter(|&id| fates[id] == Fate::Answers).collect();
        Some(Self { fates, exits })
    }

    pub fn may_leave(&self) -> bool {
        !self.exits.is_empty()
    }

    pub fn may_resume(&self) -> bool {
        self.fates[BlockId::ENTRY] == Fate::MayResume
    }

    /// The statements that would run on top of the performer.
    pub fn in_place_calls<'f>(&self, code: &'f Function) -> Vec<(Callee, &'f [Atom])> {
        let mut in_place = IdVec::filled(false, code.blocks.len());
        in_place[BlockId::ENTRY] = true;
        let mut calls = Vec::new();
        for (id, block) in code.blocks.iter() {
            if in_place[id] && self.fates[id] != Fate::Answers {
                block.exit.successors().for_each(|next| in_place[next] = true);
                calls.extend(block.statements.iter().filter_map(|each| {
                    if let Op::Call(callee) = each.op {
                        Some((callee, &each.args[..]))
                    } else {
                        None
                    }
                }));
            }
        }
        calls
    }

    /// The in-place code. Its exits are added to the program.
    pub fn rewrite(&self, program: &mut Program, handler: &Handler, clause: &Clause) -> Function {
        let original = program.functions[clause.code].clone();
        let (mut code, continuation, liveness) =
            (original.clone(), original.last_param(), Liveness::of(&original));
        for &exit in &self.exits {
            let live: Vec<Var> = liveness.before(&original.blocks[exit], 0).into_iter().collect();
            let outlined = add_exit(program, original.starting_at(exit, &live));
            code.blocks[exit] = Block::new(
                original.blocks[exit].params.clone(),
                Exit::Leave(outlined, atoms(&live)),
            );
        }
        for block in code.blocks.values_mut().filter(|block| resumes(block, continuation)) {
            block.exit = Exit::Return(block.exit.args()[1..].to_vec());
        }
        code.blocks.values_mut().for_each(Block::make_tail_call);
        code.blocks[BlockId::ENTRY].params.pop();
        code.sort_blocks();
        let results = [&[program.operations[clause.operation].result][..], &handler.state].concat();
        Function { results, convention: Convention::Direct, ..code }
    }
}

fn resumes(block: &Block, continuation: Var) -> bool {
    matches!(&block.exit, Exit::TailCall(Callee::Closure(_), args) if vars(&args[..1]).eq([continuation]))
}

fn add_exit(program: &mut Program, exit: Function) -> FunctionId {
    let suspends = exit.operations().any(
        |(op, _)| matches!(op, Op::Call(callee) if program.convention(callee) == Convention::Cps),
    );
    let convention = if suspends { Convention::Cps } else { Convention::Direct };
    program.functions.push(Function { convention, ..exit })
}
