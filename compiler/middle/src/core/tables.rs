//! Finds the large constants that have mutable parts, such as an array of arrays. They cannot be static,
//! since each evaluation needs its own objects, but they need no code either.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Function, Op, Prim, Statement, Var, vars};

/// So many objects are quicker to make by code.
const FEW: usize = 32;

#[derive(Default)]
pub struct Tables<'a> {
    wholes: FxHashSet<Var>,
    pub parts: FxHashMap<Var, &'a Statement>,
}

impl<'a> Tables<'a> {
    pub fn of(function: &'a Function, is_static: &[bool]) -> Self {
        let mut tables = Self::default();
        if function.statements().nth(FEW).is_none() {
            return tables;
        }
        let uses = function.use_counts();
        let is_made = |var: &Var| !is_static[var.index as usize];
        // No object is made later than a call, which might return twice and so share it.
        let is_call = |each: &Statement| matches!(each.op, Op::Call(_));
        for run in function.blocks.values().flat_map(|block| block.statements.split(is_call)) {
            let mut constants: FxHashMap<Var, (&Statement, usize)> = FxHashMap::default();
            let objects = run
                .iter()
                .filter(|each| matches!(each.op, Op::Construct(_) | Op::Prim(Prim::Array)));
            for statement in objects.filter(|each| is_made(&each.results[0])) {
                let size_of = |var: Var| {
                    Some(constants.get(&var).filter(|_| uses[var.index as usize] == 1)?.1)
                };
                let size: Option<usize> = vars(&statement.args).filter(is_made).map(size_of).sum();
                constants.extend(size.map(|size| (statement.results[0], (statement, size + 1))));
            }
            let mut holders = Vec::from_iter(
                constants.values().filter(|(_, size)| *size > FEW).map(|(whole, _)| *whole),
            );
            tables.wholes.extend(holders.iter().map(|whole| whole.results[0]));
            while let Some(holder) = holders.pop() {
                for (part, made) in
                    vars(&holder.args).filter_map(|part| Some((part, constants.get(&part)?.0)))
                {
                    holders.extend(tables.parts.insert(part, made).is_none().then_some(made));
                }
            }
        }
        tables
    }

    pub fn has_part(&self, var: Var) -> bool {
        self.parts.contains_key(&var)
    }

    pub fn has_whole(&self, var: Var) -> bool {
        self.wholes.contains(&var)
    }
}
