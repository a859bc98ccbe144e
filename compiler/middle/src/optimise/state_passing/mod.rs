//! Where a call gives a function that is applied at once, passes the argument in with the call. That
//! uncurries unknown functions, and gives a state-passing handler its state.
//!
//! ```text
//! (handle e with                          handle e with state s0
//!  | effect Get k -> fun s -> k s s   ⟹   | effect Get k, s -> k (s, s)
//!  | x -> fun s -> x) s0                  | x, s -> x
//! ```
//!
//! All that returns one class of closures changes together, so a continuation may be resumed
//! anywhere, from a queue too. `family` finds those things, and `sites` joins each pair of calls. A
//! clause may do anything before its `fun s`. Several parameters take a sweep each.
//!
//! In `k v (f s)`, the body runs on to the next clause before `f s` starts. Unless `f` is total that
//! can be observed, so the handler gets a second state, `pending`, which describes the call to make
//! when a clause reaches its `fun s`.

mod family;
mod sites;

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Workspace;
use super::simplify::expose_continuation;
use super::totality::Totality;
use crate::core::flow::{Class, Part};
use crate::core::{
    Atom, BlockId, Builder, Callee, Case, Exit, Function, FunctionId, Handler, HandlerId, Op,
    Program, Shape, ShapeId, Type, TypeId, Variety, atoms, isolate, types,
};
use family::{Family, Plan, classes_used};
use sites::Fusion;

const SWEEPS: usize = 4;
const NOTHING_PENDING: Atom = Atom::Int(0);

pub fn pass_state(program: &mut Program, workspace: &mut Workspace) -> bool {
    (0..SWEEPS).take_while(|_| sweep(program, workspace)).count() > 0
}

/// The analysis knows nothing of new code, so a family that is used in code that has been copied
/// or moved must wait.
fn sweep(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = program.flow();
    let totality = RefCell::new(Totality::of(program, &flow.graph));
    let (mut waiting, mut handlers, mut changed) = (FxHashSet::default(), Vec::new(), false);
    let mut families = Family::all(program, &flow, &totality);
    families.retain(|family| family.plan(program).is_some());
    let curried = Family::curried(&flow);
    let curried = |family: &Family<'_>| curried.get(&family.class).into_iter().flatten().copied();
    let types = isolate(program, &flow, families.iter().flat_map(curried));
    for family in families {
        if waiting.contains(&family.class) {
            continue;
        }
        let Some(plan) = family.plan(program) else { continue };
        let kept: Vec<_> =
            family.producers.iter().copied().filter(|id| !plan.stale.contains(id)).collect();
        if workspace.budget.spend_on(program, &kept, 1, family.users[0])
            && let Some(disturbed) = Conversion::new(program, &family, &plan)
                .run(curried(&family).filter_map(|class| types.get(&class).copied()))
        {
            waiting.extend(disturbed);
            waiting.extend(flow.classes.part(family.class, Part::Result(0)));
            handlers.extend(family.handlers);
            changed = true;
        }
    }
    // This copies code too, and so comes last.
    let clauses = handlers.into_iter().flat_map(|id| &program.handlers[id].clauses);
    for code in clauses.map(|clause| clause.code).collect::<Vec<_>>() {
        program.functions[code] = expose_continuation(program, &program.functions[code]);
    }
    changed
}

struct Conversion<'a> {
    program: &'a mut Program,
    family: &'a Family<'a>,
    plan: &'a Plan,
    /// The version of each producer that takes the state.
    copies: FxHashMap<FunctionId, FunctionId>,
    /// The type of what is pending, and the function from that to the state.
    pending: TypeId,
    force: FunctionId,
    /// Each kind of thing that can be pending, with the function that makes a state of its fields.
    deferred: Vec<(ShapeId, FunctionId)>,
    /// The families that are used in the code that has been copied or moved.
    disturbed: Vec<Class>,
}

impl<'a> Conversion<'a> {
    fn new(program: &'a mut Program, family: &'a Family<'a>, plan: &'a Plan) -> Self {
        let pending = program.types.data("pending", Variety::MIXED);
        let mut declare = |namesake: FunctionId| {
            let (out, _) =
                Builder::like(&program.functions[namesake], &[Type::Defined(pending)], &plan.state);
            program.functions.push(out.finish())
        };
        let force = declare(family.users[0]);
        let copies = family.producers.iter().map(|&id| (id, declare(id))).collect();
        Self {
            program,
            family,
            plan,
            copies,
            pending,
            force,
            deferred: Vec::new(),
            disturbed: Vec::new(),
        }
    }

    /// The `curried` types are those of the closures that give one of the family. Gives the families that
    /// it has disturbed. The program is unchanged if it fails.
    fn run(mut self, curried: impl Iterator<Item = TypeId>) -> Option<Vec<Class>> {
        for &id in &self.family.producers {
            let code = &self.program.functions[id];
            self.disturbed.extend(classes_used(self.program, self.family.flow, id, code));
        }
        let users = self.family.users.iter().map(|&id| Some((id, self.user(id)?)));
        for (id, function) in users.collect::<Option<Vec<_>>>()? {
            self.program.functions[id] = function;
        }
        for &id in &self.family.producers {
            self.program.functions[self.copies[&id]] = self.producer(id);
        }
        for ty in curried {
            let (added, signature) = (self.added_params(), self.program.types.signature_mut(ty));
            signature.params.extend(added);
            signature.results.clone_from(&self.plan.answer);
        }
        self.define_force();
        self.family.handlers.iter().for_each(|&id| self.handler(id));
        Some(self.disturbed)
    }

    fn added_params(&self) -> Vec<Type> {
        self.plan
            .state
            .iter()
            .copied()
            .chain(self.plan.defers.then_some(Type::Defined(self.pending)))
            .collect()
    }

    /// The call that takes `added` too.
    fn extended(&self, callee: Callee, args: &[Atom], added: &[Atom]) -> (Callee, Vec<Atom>) {
        let (callee, at) = match callee {
            Callee::Function(id) => (self.copies[&id].into(), args.len()),
            Callee::Handle(id) => (callee, self.program.handlers[id].own_count()),
            Callee::Closure(_) | Callee::Perform(_) => (callee, args.len()),
        };
        (callee, [&args[..at], added, &args[at..]].concat())
    }

    fn user(&mut self, id: FunctionId) -> Option<Function> {
        let mut function = self.program.functions[id].clone();
        for statement in function.statements_mut() {
            if let Op::Closure(code, _) = &mut statement.op
                && self.family.has_closure(id, statement.results[0].into())
            {
                *code = *self.copies.get(code)?;
            }
        }
        // Last first, so that what is deferred has already been dealt with.
        for site in self.family.sites(self.program, id).into_iter().rev() {
            match self.family.fusion(self.program, &function, site, &self.plan.stale)? {
                Fusion::Needless => {}
                Fusion::Direct(applications) => {
                    let pending = if self.plan.defers { &[NOTHING_PENDING][..] } else { &[] };
                    sites::fuse(&mut function, site, &applications, |callee, args, state| {
                        self.extended(callee, args, &[state, pending].concat())
                    });
                }
                Fusion::Deferred(applications) if self.plan.defers => {
                    let (mut code, inputs) = sites::outline(&function, site, &applications);
                    self.disturbed.extend(classes_used(self.program, self.family.flow, id, &code));
                    code.results = self.plan.state.clone();
                    let shape = Shape::new(
                        self.pending,
                        "pending",
                        self.deferred.len() as u32,
                        types(&inputs),
                    );
                    let shape = self.program.shapes.push(shape);
                    self.deferred.push((shape, self.program.functions.push(code)));
                    let (pending, application) =
                        sites::skip(&mut function, site, &applications, shape, &inputs);
                    let added = [Type::fillers(&self.plan.state), vec![pending]].concat();
                    sites::fuse(&mut function, site, &[application], |callee, args, _| {
                        self.extended(callee, args, &added)
                    });
                    function.sort_blocks();
                }
                Fusion::Deferred(_) => return None,
            }
        }
        Some(function)
    }

    /// A copy that takes the state, and applies its result to that.
    fn producer(&self, id: FunctionId) -> Function {
        let mut function = self.program.functions[id].clone();
        let added: Vec<_> = self.added_params().into_iter().map(|ty| function.fresh(ty)).collect();
        function.blocks[BlockId::ENTRY].params.extend(&added);
        let added = atoms(&added);
        let pass_on = |exit: &Exit| match exit {
            Exit::TailCall(callee, args)
                if self.family.has_call(self.program, id, *callee, args) =>
            {
                let (callee, args) = self.extended(*callee, args, &added);
                Some(Exit::TailCall(callee, args))
            }
            _ => None,
        };
        let apply = |out: &mut Builder, closure: Vec<Atom>| {
            Exit::TailCall(Callee::CLOSURE, [closure, self.forced(out, &added)].concat())
        };
        Function { results: self.plan.answer.clone(), ..function.rewrite_results(pass_on, apply) }
    }

    /// The state, once anything that is pending has run.
    fn forced(&self, out: &mut Builder, added: &[Atom]) -> Vec<Atom> {
        let (state, &[pending]) = added.split_at(self.plan.state.len()) else {
            return added.to_vec();
        };
        let (join, (ready, waiting)) = (out.block(&self.plan.state), out.branch_on_zero(pending));
        out.enter(ready);
        out.exit(Exit::Jump(join, state.to_vec()));
        out.enter(waiting);
        let computed = out.call(self.force.into(), vec![pending], &self.plan.state);
        out.exit(Exit::Jump(join, computed));
        out.enter(join)
    }

    fn define_force(&mut self) {
        let mut out = Builder::reopen(self.program.functions[self.force].clone());
        let pending = out.enter(BlockId::ENTRY)[0];
        let cases: Vec<Case> = self.deferred.iter().map(|&(shape, _)| Case::Shape(shape)).collect();
        for (target, &(shape, code)) in
            out.switch(pending, &cases, false).0.into_iter().zip(&self.deferred)
        {
            let pending = out.enter(target)[0];
            let inputs = out.fields(self.program, shape, pending);
            out.exit(Exit::TailCall(code.into(), inputs));
        }
        self.program.functions[self.force] = out.finish();
    }

    /// A handler's functions take the state before their other parameters, not after them.
    fn handler(&mut self, id: HandlerId) {
        let (old, added) = (self.program.handlers[id].clone(), self.added_params());
        let mut new = Handler { state: [&old.state[..], &added].concat(), ..old.clone() };
        new.edit_own_functions(|code| {
            let mut function = self.program.functions[self.copies[code]].clone();
            function.blocks[BlockId::ENTRY].params[old.own_count()..].rotate_right(added.len());
            *code = self.program.functions.push(function);
        });
        self.program.handlers[id] = new;
    }
}
