//! Removes the parameters that are never used, and those that are always given one constant.

use super::handovers::Handovers;
use crate::core::call_graph::CallGraph;
use crate::core::summary::Link;
use crate::core::{Atom, BlockId, Callee, FunctionId, Op, Program};

#[derive(Clone, Copy, PartialEq)]
enum Given {
    Nothing,
    Constant(Atom),
    Anything,
}

/// Its tables go by the numbers of the parameters.
struct Analysis {
    handovers: Handovers,
    /// Those that must stay, because something other than a direct call supplies them.
    is_fixed: Vec<bool>,
    given: Vec<Given>,
    is_used: Vec<bool>,
}

pub fn trim(program: &mut Program) -> bool {
    let graph = program.call_graph();
    let analysis = Analysis::of(program, &graph);
    let mut changed = false;
    for &id in &graph.order {
        if analysis.affects(program, id) {
            let mut function = program.functions[id].clone();
            let params = function.params().iter().enumerate();
            let constants =
                params.filter_map(|(at, &param)| Some((param, analysis.constant(id, at)?)));
            function.substitute(constants.collect::<Vec<_>>());
            function.edit_operations(|op, args| analysis.trim_arguments(program, *op, args));
            let mut kept = (0..).map(|at| analysis.keeps(id, at));
            function.blocks[BlockId::ENTRY].params.retain(|_| kept.next() == Some(true));
            program.functions[id] = function;
            changed = true;
        }
    }
    changed
}

/// Those of [`Program::receivers`], and the default's parameter for the position of a `perform`.
fn receivers(
    program: &Program,
    op: Op,
    count: usize,
) -> impl Iterator<Item = (FunctionId, usize, usize)> {
    let position = match op {
        Op::Call(Callee::Perform(id)) => {
            Some((program.operations[id].default, count - 1, count - 1))
        }
        _ => None,
    };
    program.receivers(op, count).chain(position)
}

impl Analysis {
    fn of(program: &Program, graph: &CallGraph) -> Self {
        let handovers = Handovers::new(program, graph);
        let (is_fixed, given) =
            (vec![false; handovers.count()], vec![Given::Nothing; handovers.count()]);
        let mut analysis = Self { handovers, is_fixed, given, is_used: Vec::new() };
        let (mut supplied, mut used) = (Vec::new(), Vec::new());
        for &id in &graph.order {
            let summary = program.functions.summary(id);
            summary
                .links
                .iter()
                .for_each(|link| analysis.visit(program, id, link, &mut supplied, &mut used));
            let own = summary
                .params
                .iter()
                .enumerate()
                .filter(|(_, param)| param.is_opened || param.has_other_use);
            used.extend(own.map(|(at, _)| analysis.handovers.number(id, at)));
        }
        let receivers = analysis.handovers.receivers();
        while let Some((param, given)) = supplied.pop() {
            let old = analysis.given[param];
            let merged =
                if old == Given::Nothing || old == given { given } else { Given::Anything };
            if merged != old {
                analysis.given[param] = merged;
                supplied.extend(receivers.of(param).iter().map(|&next| (next, merged)));
            }
        }
        let is_used = analysis
            .handovers
            .givers()
            .reached(used, |param| analysis.given[param] == Given::Anything);
        Self { is_used, ..analysis }
    }

    fn visit(
        &mut self,
        program: &Program,
        id: FunctionId,
        link: &Link,
        supplied: &mut Vec<(usize, Given)>,
        used: &mut Vec<usize>,
    ) {
        for (code, first_fixed, first_unknown) in
            outside_suppliers(program, link.op, link.args.len())
        {
            for at in first_fixed..program.functions.summary(code).params.len() {
                let param = self.handovers.number(code, at);
                self.is_fixed[param] = true;
                supplied.extend((at >= first_unknown).then_some((param, Given::Anything)));
            }
        }
        for (code, param, argument) in receivers(program, link.op, link.args.len()) {
            let (value, receiver) = (link.args[argument], self.handovers.number(code, param));
            match (value.param(), value.atom) {
                (Some(own), _) => self.handovers.add((id, own), (code, param)),
                (None, Atom::Var(_) | Atom::Filler(_)) => {
                    supplied.push((receiver, Given::Anything))
                }
                (None, constant) => supplied.push((receiver, Given::Constant(constant))),
            }
        }
        let consumed =
            (0..link.args.len()).filter(|&at| consumes(program, link.op, link.args.len(), at));
        used.extend(
            consumed.filter_map(|at| Some(self.handovers.number(id, link.args[at].param()?))),
        );
    }

    fn keeps(&self, id: FunctionId, at: usize) -> bool {
        self.uses(id, at) || self.is_fixed[self.handovers.number(id, at)]
    }

    fn uses(&self, id: FunctionId, at: usize) -> bool {
        self.is_used[self.handovers.number(id, at)]
    }

    fn constant(&self, id: FunctionId, at: usize) -> Option<Atom> {
        let Given::Constant(value) = self.given[self.handovers.number(id, at)] else { return None };
        Some(value)
    }

    fn affects(&self, program: &Program, id: FunctionId) -> bool {
        let summary = program.functions.summary(id);
        let changes_param = |at: usize| {
            !self.keeps(id, at) || (summary.params[at].is_used() && self.constant(id, at).is_some())
        };
        let changes_arguments = |link: &Link| {
            receivers(program, link.op, link.args.len()).any(|(code, at, _)| !self.uses(code, at))
                && {
                    let given = || link.args.iter().map(|arg| arg.atom);
                    let mut args = given().collect();
                    self.trim_arguments(program, link.op, &mut args);
                    !given().eq(args)
                }
        };
        (0..summary.params.len()).any(changes_param) || summary.links.iter().any(changes_arguments)
    }

    /// Drops the arguments of removed parameters, and blanks those of fixed ones that are unused.
    fn trim_arguments(&self, program: &Program, op: Op, args: &mut Vec<Atom>) {
        if !op.is_link() {
            return;
        }
        let mut kept = vec![true; args.len()];
        let mut needed: Vec<bool> =
            (0..args.len()).map(|at| consumes(program, op, args.len(), at)).collect();
        for (code, param, argument) in receivers(program, op, args.len()) {
            kept[argument] = self.keeps(code, param);
            needed[argument] |= self.uses(code, param);
        }
        for (arg, _) in args.iter_mut().zip(needed).filter(|(_, needed)| !needed) {
            *arg = arg.var().map_or(*arg, |var| var.ty.filler());
        }
        let mut kept = kept.into_iter();
        args.retain(|_| kept.next() == Some(true));
    }
}

/// Whether a link needs its argument at this position whatever the receivers do with it.
fn consumes(program: &Program, op: Op, argument_count: usize, at: usize) -> bool {
    match op {
        Op::Call(Callee::Function(_)) | Op::Closure(..) => false,
        Op::Call(Callee::Perform(_)) => at + 1 < argument_count,
        Op::Call(Callee::Handle(id)) => {
            // The handler search itself reads the instances in an environment.
            let handler = &program.handlers[id];
            let mut instances =
                handler.clauses.iter().flat_map(|clause| clause.instances.iter().flatten());
            (handler.environment.len()..handler.own_count()).contains(&at)
                || instances.any(|&own| own == at)
        }
        _ => true,
    }
}

/// The functions that an operation lets be called from elsewhere, each with the first parameter
/// that must then stay, and the first whose value is unknown.
pub(super) fn outside_suppliers(
    program: &Program,
    op: Op,
    argument_count: usize,
) -> impl Iterator<Item = (FunctionId, usize, usize)> {
    let (single, handler) = match op {
        Op::Closure(code, _) => (Some((code, argument_count, argument_count)), None),
        Op::Call(Callee::Perform(id)) => (Some((program.operations[id].default, 0, 0)), None),
        Op::Call(Callee::Handle(id)) => (None, Some(&program.handlers[id])),
        _ => (None, None),
    };
    let own = handler.into_iter().flat_map(|handler| {
        handler.own_functions().map(|code| (code, 0, handler.environment.len()))
    });
    own.chain(single)
}
