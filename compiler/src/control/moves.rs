//! Tells a *move* out of a cell from a copy. A read is a move if the cell is overwritten before
//! anything else can read it, so a continuation that is taken from a queue is still used only once.
//!
//! ```text
//! match !front with
//! | [] -> None                                  nothing that was read is used
//! | first :: rest -> front := rest; Some first  the cell no longer holds it
//! ```

use rustc_hash::FxHashSet;

use crate::core::liveness::Liveness;
use crate::core::{BlockId, Exit, Function, Op, Program, Statement, Var, vars};

/// The search is along every path, so it stops after this many steps.
const MOST_STEPS: usize = 200;

/// The variables that get all or part of what an instance holds, while it goes on holding that. Only
/// reads that are `relevant` are looked at.
pub fn copied_from_instances(
    program: &Program,
    function: &Function,
    relevant: impl Fn(Var) -> bool,
) -> Vec<Var> {
    let (mut copied, mut liveness) = (Vec::new(), None);
    for (id, block) in function.blocks.iter() {
        for (index, read) in block.statements.iter().enumerate() {
            let Op::Field(shape, _) = read.op else { continue };
            if program.shapes[shape].identity.is_some() && relevant(read.results[0]) {
                let liveness = liveness.get_or_insert_with(|| Liveness::of(function));
                let path = Path {
                    block: id,
                    behind: index + 1,
                    parts: read.results.clone(),
                    used: Vec::new(),
                };
                let found = Search { function, liveness, read }.copied(path);
                copied.extend(found.unwrap_or_else(|| read.results.clone()));
            }
        }
    }
    copied
}

struct Search<'a> {
    function: &'a Function,
    liveness: &'a Liveness,
    read: &'a Statement,
}

/// A path from the read, on which the cell has not been overwritten.
struct Path {
    block: BlockId,
    behind: usize,
    /// The value, and what has been loaded from it.
    parts: Vec<Var>,
    /// The parts that have been put to a use other than loading or testing.
    used: Vec<Var>,
}

impl Search<'_> {
    /// `None` if there are too many paths.
    fn copied(&self, start: Path) -> Option<Vec<Var>> {
        let (mut copied, mut pending, mut steps) = (FxHashSet::default(), vec![start], 0);
        'paths: while let Some(Path { block, behind, mut parts, mut used }) = pending.pop() {
            let block = &self.function.blocks[block];
            let mut index = behind;
            while let Some(next) =
                block.statements.get(index).filter(|next| !self.may_read_again(next))
            {
                (index, steps) = (index + 1, steps + 1);
                let given: Vec<Var> = vars(&next.args).filter(|var| parts.contains(var)).collect();
                match next.op {
                    _ if self.overwrites(next) => continue 'paths,
                    Op::Field(..) if !given.is_empty() => parts.extend(&next.results),
                    _ => used.extend(given),
                }
            }
            steps += 1;
            if steps > MOST_STEPS {
                return None;
            }
            if index < block.statements.len() || block.exit.successors().next().is_none() {
                let live = self.liveness.before(block, index);
                copied.extend(
                    used.into_iter().chain(parts.into_iter().filter(|var| live.contains(var))),
                );
                continue;
            }
            if let Exit::Jump(_, args) = &block.exit {
                used.extend(vars(args).filter(|var| parts.contains(var)));
            }
            let onward =
                |block| Path { block, behind: 0, parts: parts.clone(), used: used.clone() };
            pending.extend(block.exit.successors().map(onward));
        }
        Some(copied.into_iter().collect())
    }

    fn may_read_again(&self, statement: &Statement) -> bool {
        statement.op == self.read.op || matches!(statement.op, Op::Call(_))
    }

    fn overwrites(&self, statement: &Statement) -> bool {
        matches!(statement.op, Op::SetField(shape, index) if self.read.op == Op::Field(shape, index))
            && statement.args[0] == self.read.args[0]
    }
}
