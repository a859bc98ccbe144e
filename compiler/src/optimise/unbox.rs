//! Passes and returns the fields of tuples and records in place of the objects, and returns an
//! option as its contents and a flag.
//!
//! Each function that changes gets a *worker* with the new signature, which direct calls then use.
//! The function itself becomes a wrapper around it, for the sake of closures and handlers.

use rustc_hash::FxHashMap;

use crate::core::call_graph::CallGraph;
use crate::core::{
    Atom, Builder, Callee, Exit, Function, FunctionId, Op, Program, Repr, ShapeId, Statement, Var,
    reprs,
};

/// Beyond these, the values would not stay in registers.
const MOST_FIELDS: usize = 6;
const MOST_PARAMETERS: usize = 12;

struct Worker {
    id: FunctionId,
    params: Vec<Option<ShapeId>>,
    /// The shape of the first result, if that is unboxed.
    result: Option<ShapeId>,
}

pub fn unbox(program: &mut Program) -> bool {
    let order = CallGraph::of(program).order;
    let sites = call_sites(program, &order);
    let results = unboxed_results(program, &order, &sites);
    let mut workers = FxHashMap::default();
    for &id in &order {
        let Some(sites) = sites.get(&id) else { continue };
        let (params, result) = (unboxed_params(program, id, sites), results.get(&id).copied());
        if result.is_some() || params.iter().any(Option::is_some) {
            workers.insert(
                id,
                Worker {
                    id: program.functions.push(program.functions[id].clone()),
                    params,
                    result,
                },
            );
        }
    }
    let pass = Unboxer { program, workers: &workers };
    let mut rewritten = Vec::new();
    for &id in &order {
        let function = &program.functions[id];
        if let Some(worker) = workers.get(&id) {
            rewritten.extend([
                (worker.id, pass.worker(function, worker)),
                (id, pass.wrapper(function, worker)),
            ]);
        } else if function.operations().any(|(op, _)| pass.worker_for(op).is_some()) {
            rewritten.push((id, pass.redirect_calls(function, None)));
        }
    }
    rewritten.into_iter().for_each(|(id, function)| program.functions[id] = function);
    !workers.is_empty()
}

/// The shape of a small tuple, record or option that the atom has just been made as.
fn fresh(program: &Program, definitions: &[Option<&Statement>], atom: Atom) -> Option<ShapeId> {
    let Op::Construct(id) = definitions[atom.var()?.index as usize]?.op else { return None };
    let shape = &program.shapes[id];
    let most_fields = if shape.is_product() { MOST_FIELDS } else { 1 };
    (!shape.has_boxed_siblings && shape.identity.is_none() && shape.fields.len() <= most_fields)
        .then_some(id)
}

fn is_object(value: Atom) -> bool {
    !matches!(value, Atom::Int(0) | Atom::Filler(_))
}

/// A direct call.
struct Site {
    is_recursive: bool,
    fresh: Vec<Option<ShapeId>>,
}

fn call_sites(program: &Program, order: &[FunctionId]) -> FxHashMap<FunctionId, Vec<Site>> {
    let mut sites: FxHashMap<FunctionId, Vec<Site>> = FxHashMap::default();
    for &id in order {
        let definitions = program.functions[id].definitions();
        for (op, args) in program.functions[id].operations() {
            if let Op::Call(Callee::Function(callee)) = op {
                let is_product = |&shape: &ShapeId| program.shapes[shape].is_product();
                let fresh = args
                    .iter()
                    .map(|&arg| fresh(program, &definitions, arg).filter(is_product))
                    .collect();
                sites.entry(callee).or_default().push(Site { is_recursive: callee == id, fresh });
            }
        }
    }
    sites
}

/// A parameter is unboxed if some caller builds it, and the callee will not have to build it more often.
fn unboxed_params(program: &Program, id: FunctionId, sites: &[Site]) -> Vec<Option<ShapeId>> {
    let function = &program.functions[id];
    let mut whole_uses = function.use_counts();
    for (op, args) in function.operations() {
        let is_passed_back = |(arg, param): &(&Atom, &_)| {
            op == Op::Call(Callee::Function(id)) && **arg == Atom::Var(**param)
        };
        let partial = args.iter().zip(function.params()).filter(is_passed_back).map(|(arg, _)| arg);
        let partial = partial.chain(args.first().filter(|_| matches!(op, Op::Field(..))));
        partial.filter_map(|arg| arg.var()).for_each(|var| whole_uses[var.index as usize] -= 1);
    }
    let mut count = function.params().len();
    let is_recursive = sites.iter().any(|site| site.is_recursive);
    let decide = |(at, param): (usize, &Var)| {
        let shape = sites.iter().find_map(|site| site.fresh[at])?;
        let always_rebuilt = sites
            .iter()
            .filter(|site| site.is_recursive == is_recursive)
            .all(|site| site.fresh[at].is_some());
        let grown = count + program.shapes[shape].fields.len() - 1;
        ((whole_uses[param.index as usize] == 0 || always_rebuilt) && grown <= MOST_PARAMETERS)
            .then(|| {
                count = grown;
                shape
            })
    };
    function.params().iter().enumerate().map(decide).collect()
}

/// A result is unboxed if every return builds it or gives `None` or a filler, and every
/// tail call is to a function of which the same is true.
fn unboxed_results(
    program: &Program,
    order: &[FunctionId],
    sites: &FxHashMap<FunctionId, Vec<Site>>,
) -> FxHashMap<FunctionId, ShapeId> {
    let mut tail_callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
    let (mut refused, mut found) = (Vec::new(), Vec::new());
    for &id in order {
        let function = &program.functions[id];
        let definitions = function.definitions();
        if !sites.contains_key(&id)
            || function.results.len() > MOST_FIELDS
            || function.never_returns()
        {
            refused.push(id);
        }
        for block in function.blocks.values() {
            match &block.exit {
                Exit::Return(values) if !is_object(values[0]) => {}
                Exit::Return(values) => match fresh(program, &definitions, values[0]) {
                    Some(shape) => found.push((id, shape)),
                    None => refused.push(id),
                },
                Exit::TailCall(Callee::Function(callee), _) => {
                    tail_callers.entry(*callee).or_default().push(id)
                }
                Exit::TailCall(..) | Exit::Leave(..) => refused.push(id),
                Exit::Jump(..) | Exit::Switch(..) | Exit::Unreachable => {}
            }
        }
    }
    let mut shapes = FxHashMap::default();
    while let Some((id, shape)) = found.pop() {
        if shapes.insert(id, shape).is_none() {
            found
                .extend(tail_callers.get(&id).into_iter().flatten().map(|&caller| (caller, shape)));
        }
    }
    refused.extend(order.iter().filter(|id| !shapes.contains_key(id)));
    while let Some(id) = refused.pop() {
        shapes.remove(&id);
        refused.extend(tail_callers.remove(&id).into_iter().flatten());
    }
    shapes
}

struct Unboxer<'a> {
    program: &'a Program,
    workers: &'a FxHashMap<FunctionId, Worker>,
}

impl Unboxer<'_> {
    fn worker_for(&self, op: Op) -> Option<(&Function, &Worker)> {
        let Op::Call(Callee::Function(id)) = op else { return None };
        Some((&self.program.functions[id], self.workers.get(&id)?))
    }

    /// What follows the fields: for an option, whether there are any.
    fn flag(&self, shape: ShapeId) -> &'static [Repr] {
        if self.program.shapes[shape].is_product() { &[] } else { &[Repr::Int] }
    }

    fn spread_reprs(&self, whole: &[Repr], shapes: &[Option<ShapeId>]) -> Vec<Repr> {
        let spread = |(at, &repr): (usize, &Repr)| {
            shapes.get(at).copied().flatten().map_or(vec![repr], |shape| {
                [&self.program.shapes[shape].fields, self.flag(shape)].concat()
            })
        };
        whole.iter().enumerate().flat_map(spread).collect()
    }

    fn spread(&self, out: &mut Builder, whole: &[Atom], shapes: &[Option<ShapeId>]) -> Vec<Atom> {
        let mut parts = Vec::new();
        for (at, &value) in whole.iter().enumerate() {
            let Some(&Some(shape)) = shapes.get(at) else {
                parts.push(value);
                continue;
            };
            let is_object = is_object(value);
            parts.extend(match is_object {
                true => out.fields(self.program, shape, value),
                false => Repr::fillers(&self.program.shapes[shape].fields),
            });
            parts.extend(self.flag(shape).iter().map(|_| Atom::bool(is_object)));
        }
        parts
    }

    fn gather(&self, out: &mut Builder, parts: Vec<Atom>, shapes: &[Option<ShapeId>]) -> Vec<Atom> {
        let mut parts = parts.into_iter();
        let mut whole = Vec::new();
        for shape in shapes {
            whole.extend(match *shape {
                Some(shape) => Some(self.rebuild(out, shape, &mut parts)),
                None => parts.next(),
            });
        }
        whole.extend(parts);
        whole
    }

    fn rebuild(
        &self,
        out: &mut Builder,
        shape: ShapeId,
        parts: &mut impl Iterator<Item = Atom>,
    ) -> Atom {
        let fields = parts.take(self.program.shapes[shape].fields.len()).collect();
        let Some(flag) = parts.take(self.flag(shape).len()).next() else {
            return out.value(Op::Construct(shape), fields, Repr::Ref);
        };
        let (join, (some, none)) = (out.block(&[Repr::Ref]), out.branch(flag));
        out.enter(none);
        out.exit(Exit::Jump(join, vec![Atom::Int(0)]));
        out.enter(some);
        let object = out.value(Op::Construct(shape), fields, Repr::Ref);
        out.exit(Exit::Jump(join, vec![object]));
        out.enter(join)[0]
    }

    fn call(
        &self,
        out: &mut Builder,
        callee: &Function,
        worker: &Worker,
        args: &[Atom],
    ) -> Vec<Atom> {
        let args = self.spread(out, args, &worker.params);
        let results = out.call(
            Callee::Function(worker.id),
            args,
            &self.spread_reprs(&callee.results, &[worker.result]),
        );
        self.gather(out, results, &[worker.result])
    }

    fn tail_call(
        &self,
        out: &mut Builder,
        callee: &Function,
        worker: &Worker,
        args: &[Atom],
        own_result: Option<ShapeId>,
    ) -> Exit {
        if worker.result == own_result {
            return Exit::TailCall(
                Callee::Function(worker.id),
                self.spread(out, args, &worker.params),
            );
        }
        // The callee tail-calls only others with unboxed results, so this cannot be part of a loop.
        Exit::Return(self.call(out, callee, worker, args))
    }

    fn redirect_calls(&self, function: &Function, own_result: Option<ShapeId>) -> Function {
        function.rewrite(
            |out, statement| {
                self.worker_for(statement.op)
                    .map(|(callee, worker)| self.call(out, callee, worker, &statement.args))
            },
            |out, exit| match &exit {
                Exit::Return(values) => Exit::Return(self.spread(out, values, &[own_result])),
                Exit::TailCall(callee, args) => match self.worker_for(Op::Call(*callee)) {
                    Some((callee, worker)) => self.tail_call(out, callee, worker, args, own_result),
                    None => exit,
                },
                _ => exit,
            },
        )
    }

    fn worker(&self, function: &Function, worker: &Worker) -> Function {
        let params = self.spread_reprs(&reprs(function.params()), &worker.params);
        let body = self
            .redirect_calls(function, worker.result)
            .with_prologue(&params, |out, parts| self.gather(out, parts, &worker.params));
        Function { results: self.spread_reprs(&function.results, &[worker.result]), ..body }
    }

    fn wrapper(&self, function: &Function, worker: &Worker) -> Function {
        let (mut out, params) =
            Builder::like(function, &reprs(function.params()), &function.results);
        let exit = self.tail_call(&mut out, function, worker, &params, None);
        out.finish_with(exit)
    }
}
