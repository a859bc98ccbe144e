//! Removes the parameters that are never used, and those that are always given one constant.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::call_graph::CallGraph;
use crate::core::{Atom, BlockId, Callee, FunctionId, Op, Program, vars};

type Param = (FunctionId, usize);

#[derive(Clone, Copy, PartialEq)]
enum Given {
    Constant(Atom),
    Anything,
}

#[derive(Default)]
struct Analysis {
    /// Parameters that must stay, because something other than a direct call supplies them.
    fixed: FxHashSet<Param>,
    /// From a parameter to those that it is passed on to, and back.
    passed_to: FxHashMap<Param, Vec<Param>>,
    passed_from: FxHashMap<Param, Vec<Param>>,
    given: FxHashMap<Param, Given>,
    used: FxHashSet<Param>,
}

pub fn trim(program: &mut Program) -> bool {
    let graph = CallGraph::of(program);
    let analysis = Analysis::of(program, &graph);
    let mut changed = false;
    for &id in &graph.order {
        let mut function = program.functions[id].clone();
        let counts = function.use_counts();
        let constants: Vec<_> = function
            .params()
            .iter()
            .enumerate()
            .filter_map(|(at, &param)| {
                let Some(&Given::Constant(value)) = analysis.given.get(&(id, at)) else {
                    return None;
                };
                (counts[param.index as usize] > 0).then_some((param, value))
            })
            .collect();
        changed |= !constants.is_empty();
        function.substitute(constants);
        function.edit_operations(|op, args| changed |= analysis.trim_arguments(program, *op, args));
        let mut kept = (0..).map(|at| analysis.keeps((id, at)));
        function.blocks[BlockId::ENTRY].params.retain(|_| kept.next() == Some(true));
        program.functions[id] = function;
    }
    changed
}

/// The default's parameter for the position, which is the last argument of a `perform`.
fn position_receiver(program: &Program, op: Op) -> Option<(FunctionId, usize, usize)> {
    let Op::Call(Callee::Perform(id)) = op else { return None };
    let operation = &program.operations[id];
    Some((operation.default, operation.params.len(), operation.params.len()))
}

impl Analysis {
    fn of(program: &Program, graph: &CallGraph) -> Self {
        let mut analysis = Self::default();
        let (mut supplied, mut used) = (Vec::new(), Vec::new());
        for &id in &graph.order {
            analysis.visit(program, id, &mut supplied, &mut used);
        }
        while let Some((param, given)) = supplied.pop() {
            let merged = if analysis.given.get(&param).is_none_or(|&old| old == given) {
                given
            } else {
                Given::Anything
            };
            if analysis.given.insert(param, merged) != Some(merged) {
                supplied.extend(
                    analysis
                        .passed_to
                        .get(&param)
                        .into_iter()
                        .flatten()
                        .map(|&next| (next, merged)),
                );
            }
        }
        while let Some(param) = used.pop() {
            if analysis.given.get(&param) == Some(&Given::Anything) && analysis.used.insert(param) {
                used.extend(analysis.passed_from.get(&param).into_iter().flatten());
            }
        }
        analysis
    }

    fn visit(
        &mut self,
        program: &Program,
        id: FunctionId,
        supplied: &mut Vec<(Param, Given)>,
        used: &mut Vec<Param>,
    ) {
        let function = &program.functions[id];
        let positions: FxHashMap<Atom, usize> =
            function.params().iter().enumerate().map(|(at, &param)| (param.into(), at)).collect();
        let own = |atom: &Atom| positions.get(atom).map(|&at| (id, at));
        let mut uses = function.use_counts();
        for (op, args) in function.operations() {
            for (code, first_fixed, first_unknown) in outside_suppliers(program, op, args.len()) {
                let count = program.functions[code].params().len();
                self.fixed.extend((first_fixed..count).map(|at| (code, at)));
                supplied.extend((first_unknown..count).map(|at| ((code, at), Given::Anything)));
            }
            let mut passed_on = vec![false; args.len()];
            for (code, param, argument) in
                program.receivers(op, args.len()).into_iter().chain(position_receiver(program, op))
            {
                passed_on[argument] = true;
                match own(&args[argument]) {
                    Some(source) => {
                        self.passed_to.entry(source).or_default().push((code, param));
                        self.passed_from.entry((code, param)).or_default().push(source);
                    }
                    None if matches!(args[argument], Atom::Var(_) | Atom::Filler(_)) => {
                        supplied.push(((code, param), Given::Anything))
                    }
                    None => supplied.push(((code, param), Given::Constant(args[argument]))),
                }
            }
            // The handler search itself reads the instances in an environment.
            instance_positions(program, op).for_each(|at| passed_on[at] = false);
            let passed = args
                .iter()
                .zip(passed_on)
                .filter(|(_, passed)| *passed)
                .map(|(arg, _)| *arg)
                .collect::<Vec<_>>();
            vars(&passed).for_each(|var| uses[var.index as usize] -= 1);
        }
        used.extend(
            function
                .params()
                .iter()
                .enumerate()
                .filter(|(_, param)| uses[param.index as usize] > 0)
                .map(|(at, _)| (id, at)),
        );
    }

    fn keeps(&self, param: Param) -> bool {
        self.used.contains(&param) || self.fixed.contains(&param)
    }

    /// Drops the arguments of removed parameters, and blanks those of fixed ones that are unused.
    fn trim_arguments(&self, program: &Program, op: Op, args: &mut Vec<Atom>) -> bool {
        let (mut kept, mut needed) = (vec![true; args.len()], vec![None; args.len()]);
        for (code, param, argument) in
            program.receivers(op, args.len()).into_iter().chain(position_receiver(program, op))
        {
            kept[argument] = self.keeps((code, param));
            *needed[argument].get_or_insert(false) |= self.used.contains(&(code, param));
        }
        instance_positions(program, op).for_each(|at| needed[at] = None);
        let before = args.clone();
        let unneeded = args
            .iter_mut()
            .zip(needed)
            .filter(|(arg, needed)| *needed == Some(false) && arg.var().is_some());
        unneeded.for_each(|(arg, _)| *arg = arg.repr().filler());
        let mut kept = kept.into_iter();
        args.retain(|_| kept.next() == Some(true));
        *args != before
    }
}

/// The functions that an operation lets be called from elsewhere, each with the first parameter
/// that must then stay, and the first whose value is unknown.
pub(super) fn outside_suppliers(
    program: &Program,
    op: Op,
    argument_count: usize,
) -> Vec<(FunctionId, usize, usize)> {
    match op {
        Op::Closure(code, _) => vec![(code, argument_count, argument_count)],
        Op::Call(Callee::Perform(id)) => vec![(program.operations[id].default, 0, 0)],
        Op::Call(Callee::Handle(id)) => {
            let handler = &program.handlers[id];
            handler.own_functions().map(|code| (code, 0, handler.environment.len())).collect()
        }
        _ => Vec::new(),
    }
}

fn instance_positions(program: &Program, op: Op) -> impl Iterator<Item = usize> {
    let clauses =
        if let Op::Call(Callee::Handle(id)) = op { &program.handlers[id].clauses[..] } else { &[] };
    clauses.iter().flat_map(|clause| clause.instances.iter().flatten().copied())
}
