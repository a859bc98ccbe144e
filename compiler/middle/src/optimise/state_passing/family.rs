//! Finds all that returns one class of closures, and decides whether it can take their argument.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sites::{self, Fusion};
use crate::core::flow::{Class, Flow, Part};
use crate::core::{
    Atom, Callee, Exit, Function, FunctionId, HandlerId, Op, Program, Signature, Type, Var,
};
use crate::optimise::totality::Totality;

pub struct Family<'a> {
    pub flow: &'a Flow,
    totality: &'a RefCell<Totality>,
    pub class: Class,
    /// The functions and the handlers whose result is in the class.
    pub producers: Vec<FunctionId>,
    pub handlers: Vec<HandlerId>,
    /// The functions that call those, or that make or call a closure with such a result.
    pub users: Vec<FunctionId>,
    /// The producers that are called as a handler's body or as a default, and so must stay as they are.
    pinned: Vec<FunctionId>,
    /// Whether every producer is total, so that a call of one can be moved past anything.
    is_total: bool,
}

pub struct Plan {
    /// The arguments and the results of the closures.
    pub state: Vec<Type>,
    pub answer: Vec<Type>,
    /// Whether some state is computed only after the call that it will be passed to.
    pub defers: bool,
    /// The producers that end in a call of a closure or a handler. Since those change in place, no call
    /// of one of these can be left as it is.
    pub stale: FxHashSet<FunctionId>,
}

impl<'a> Family<'a> {
    pub fn all(program: &Program, flow: &'a Flow, totality: &'a RefCell<Totality>) -> Vec<Self> {
        let classes = &flow.classes;
        let mut families = BTreeMap::new();
        for &id in &flow.graph.order {
            let operations = program.functions[id].operations();
            let applied = operations.filter(|(op, _)| *op == Op::Call(Callee::CLOSURE));
            for class in applied.filter_map(|(_, args)| classes.of_atom(id, args[0])) {
                let (producers, handlers, users, pinned) = Default::default();
                let family = Self {
                    flow,
                    totality,
                    class,
                    producers,
                    handlers,
                    users,
                    pinned,
                    is_total: true,
                };
                families.insert(class, family);
            }
        }
        let mut refused = FxHashSet::default();
        let bodies = flow.graph.handlers.iter().map(|&id| program.handlers[id].body);
        let defaults = program.operations.values().map(|operation| operation.default);
        let pinned: FxHashSet<FunctionId> = bodies.chain(defaults).collect();
        for &id in &flow.graph.order {
            let function = &program.functions[id];
            if let Some(family) = classes.of_result(id).and_then(|class| families.get_mut(&class)) {
                family.producers.push(id);
                family.pinned.extend(pinned.get(&id));
                family.is_total &= totality.borrow_mut().is_total(program, Op::Call(id.into()));
                refused.extend((function.results.len() > 1).then_some(family.class));
            }
            for class in classes_used(program, flow, id, function) {
                let users = families.get_mut(&class).map(|family| &mut family.users);
                users
                    .filter(|users| users.last() != Some(&id))
                    .into_iter()
                    .for_each(|users| users.push(id));
            }
        }
        for &id in &flow.graph.handlers {
            let handler = &program.handlers[id];
            let answer = classes.of_result(handler.value);
            if handler.shallow
                || handler.own_functions().any(|code| classes.of_result(code) != answer)
            {
                refused.extend(answer);
            }
            refused.extend(classes.of_result(handler.body).filter(|_| handler.shallow));
            if let Some(family) = answer.and_then(|class| families.get_mut(&class)) {
                family.handlers.push(id);
                family.is_total = false;
            }
        }
        families.retain(|&class, _| {
            !refused.contains(&class) && classes.part(class, Part::Result(0)) != Some(class)
        });
        families.into_values().collect()
    }

    /// The classes of the closures whose result is in the class.
    pub fn curried(flow: &Flow) -> FxHashMap<Class, Vec<Class>> {
        let mut curried: FxHashMap<Class, Vec<Class>> = FxHashMap::default();
        for (closures, _, result) in
            flow.classes.all_parts().filter(|(_, part, _)| *part == Part::Result(0))
        {
            curried.entry(result).or_default().push(closures);
        }
        curried
    }

    pub fn has_call(
        &self,
        program: &Program,
        caller: FunctionId,
        callee: Callee,
        args: &[Atom],
    ) -> bool {
        result_of_call(program, self.flow, caller, callee, args) == Some(self.class)
    }

    pub fn has_closure(&self, function: FunctionId, closure: Atom) -> bool {
        result_of_closure(self.flow, function, closure) == Some(self.class)
    }

    /// The results of the function's calls to the family, other than tail calls.
    pub fn sites(&self, program: &Program, id: FunctionId) -> Vec<Var> {
        let sites = program.functions[id].statements().filter(
            |each| matches!(each.op, Op::Call(callee) if self.has_call(program, id, callee, &each.args)),
        );
        sites.map(|each| each.results[0]).collect()
    }

    /// `None` if the call has to change, and cannot.
    pub fn fusion(
        &self,
        program: &Program,
        function: &Function,
        site: Var,
        stale: &FxHashSet<FunctionId>,
    ) -> Option<Fusion> {
        let can_pass = |op: Op| self.is_total || self.totality.borrow_mut().is_total(program, op);
        if let Some(applications) = sites::applications(function, site, can_pass) {
            return Some(Fusion::Direct(applications));
        }
        // A global is set from the top level, once, and not from a clause.
        let can_wait = |op: Op| !self.totality.borrow().sets_global(op);
        match sites::call(function, site) {
            (Callee::Function(id), _) if !stale.contains(&id) => Some(Fusion::Needless),
            // Deferring costs about what the closure does, so it pays only by making a handler cheaper.
            _ if self.handlers.is_empty() => None,
            _ => sites::deferrable(function, site, can_wait).map(Fusion::Deferred),
        }
    }

    pub fn plan(&self, program: &Program) -> Option<Plan> {
        let stale = self.stale(program)?;
        let (mut applied, mut defers) = (None, false);
        for &id in &self.users {
            let function = &program.functions[id];
            for site in self.sites(program, id) {
                let fusion = self.fusion(program, function, site, &stale)?;
                defers |= matches!(fusion, Fusion::Deferred(_));
                if !matches!(fusion, Fusion::Needless) {
                    applied = Some(site.ty);
                }
            }
        }
        let Signature { params: state, results: answer } =
            program.types.signature(applied?)?.clone();
        Some(Plan { state, answer, defers, stale })
    }

    fn stale(&self, program: &Program) -> Option<FxHashSet<FunctionId>> {
        let (mut pending, mut tail_callers) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for &id in &self.users {
            for block in program.functions[id].blocks.values() {
                match block.exit {
                    Exit::TailCall(callee, ref args)
                        if !self.has_call(program, id, callee, args) => {}
                    Exit::TailCall(Callee::Function(callee), _) => {
                        tail_callers.entry(callee).or_default().push(id)
                    }
                    Exit::TailCall(..) => pending.push(id),
                    _ => {}
                }
            }
        }
        let mut stale = FxHashSet::default();
        while let Some(id) = pending.pop() {
            stale.insert(id);
            pending.extend(tail_callers.remove(&id).into_iter().flatten());
        }
        self.pinned.iter().all(|id| !stale.contains(id)).then_some(stale)
    }
}

/// The families of which `code` is a user. It is function `id`, or a part of that.
pub fn classes_used(program: &Program, flow: &Flow, id: FunctionId, code: &Function) -> Vec<Class> {
    let called = code.operations().filter_map(|(op, args)| match op {
        Op::Call(callee) => result_of_call(program, flow, id, callee, args),
        _ => None,
    });
    let made = code.statements().filter(|each| matches!(each.op, Op::Closure(..)));
    called
        .chain(made.filter_map(|each| result_of_closure(flow, id, each.results[0].into())))
        .collect()
}

fn result_of_call(
    program: &Program,
    flow: &Flow,
    caller: FunctionId,
    callee: Callee,
    args: &[Atom],
) -> Option<Class> {
    match callee {
        Callee::Function(id) => flow.classes.of_result(id),
        Callee::Handle(id) => flow.classes.of_result(program.handlers[id].value),
        Callee::Closure(_) => result_of_closure(flow, caller, args[0]),
        Callee::Perform(_) => None,
    }
}

fn result_of_closure(flow: &Flow, function: FunctionId, closure: Atom) -> Option<Class> {
    flow.classes.part(flow.classes.of_atom(function, closure)?, Part::Result(0))
}
