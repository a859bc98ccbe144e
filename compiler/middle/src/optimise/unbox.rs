//! Passes and returns the fields of tuples and records in place of the objects, and returns an
//! option as its contents and a flag.
//!
//! Each function that changes gets a *worker* with the new signature, which direct calls then use.
//! The function itself becomes a wrapper around it, for the sake of closures and handlers.

use rustc_hash::FxHashMap;

use crate::core::summary::{Link, Origin, Value};
use crate::core::{
    Atom, Builder, Callee, Exit, Function, FunctionId, Op, Program, ShapeId, Type, types,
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
    let order = &program.call_graph().order;
    let sites = call_sites(program, order);
    let results = unboxed_results(program, order, &sites);
    let plan = |&id: &FunctionId| {
        let (params, result) =
            (unboxed_params(program, id, sites.get(&id)?), results.get(&id).copied());
        (result.is_some() || params.iter().any(Option::is_some)).then_some((id, params, result))
    };
    let mut workers = FxHashMap::default();
    for (id, params, result) in order.iter().filter_map(plan).collect::<Vec<_>>() {
        let worker = program.functions.push(program.functions[id].clone());
        workers.insert(id, Worker { id: worker, params, result });
    }
    let pass = Unboxer { program, workers: &workers };
    let mut rewritten = Vec::new();
    for &id in order {
        let function = &program.functions[id];
        if let Some(worker) = workers.get(&id) {
            rewritten.extend([
                (worker.id, pass.worker(function, worker)),
                (id, pass.wrapper(function, worker)),
            ]);
        } else if program
            .functions
            .summary(id)
            .callees()
            .any(|callee| workers.contains_key(&callee))
        {
            rewritten.push((id, pass.redirect_calls(function, None)));
        }
    }
    rewritten.into_iter().for_each(|(id, function)| program.functions[id] = function);
    !workers.is_empty()
}

/// The shape of a small tuple, record or option that the value has just been made as.
fn fresh(program: &Program, value: Value) -> Option<ShapeId> {
    let Origin::Object(id) = value.origin else { return None };
    let shape = &program.shapes[id];
    let most_fields = if program.is_product(id) { MOST_FIELDS } else { 1 };
    (!program.variety(id).has_several_shapes
        && shape.identity.is_none()
        && (1..=most_fields).contains(&shape.fields.len()))
    .then_some(id)
}

fn is_object(value: Atom) -> bool {
    !matches!(value, Atom::Int(0) | Atom::Filler(_))
}

/// A direct call.
struct Site<'p> {
    is_recursive: bool,
    args: &'p [Value],
}

fn call_sites<'p>(
    program: &'p Program,
    order: &[FunctionId],
) -> FxHashMap<FunctionId, Vec<Site<'p>>> {
    let mut sites: FxHashMap<FunctionId, Vec<Site>> = FxHashMap::default();
    for &id in order {
        for link in &program.functions.summary(id).links {
            if let Op::Call(Callee::Function(callee)) = link.op {
                sites
                    .entry(callee)
                    .or_default()
                    .push(Site { is_recursive: callee == id, args: &link.args });
            }
        }
    }
    sites
}

/// A parameter is unboxed if some caller builds it, and the callee will not have to build it more often.
fn unboxed_params(program: &Program, id: FunctionId, sites: &[Site]) -> Vec<Option<ShapeId>> {
    let (function, summary) = (&program.functions[id], program.functions.summary(id));
    let built = |site: &Site, at: usize| {
        fresh(program, site.args[at]).filter(|&shape| program.is_product(shape))
    };
    let is_used_whole = |at: usize| {
        let passes_on = |link: &Link| {
            let is_passed_back = |position: usize| link.op == Op::Call(id.into()) && position == at;
            link.args
                .iter()
                .enumerate()
                .any(|(position, arg)| arg.param() == Some(at) && !is_passed_back(position))
        };
        summary.params[at].has_other_use || summary.links.iter().any(passes_on)
    };
    let mut count = function.params().len();
    let decide = |at: usize| {
        let shape = sites.iter().find_map(|site| built(site, at))?;
        let always_rebuilt = sites
            .iter()
            .filter(|site| site.is_recursive == summary.calls_itself)
            .all(|site| built(site, at).is_some());
        let grown = count + program.shapes[shape].fields.len() - 1;
        ((always_rebuilt || !is_used_whole(at)) && grown <= MOST_PARAMETERS).then(|| {
            count = grown;
            shape
        })
    };
    (0..function.params().len()).map(decide).collect()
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
        let summary = program.functions.summary(id);
        if !sites.contains_key(&id)
            || program.functions[id].results.len() > MOST_FIELDS
            || summary.never_returns
        {
            refused.push(id);
        }
        for &value in summary.returned.iter().filter(|value| is_object(value.atom)) {
            match fresh(program, value) {
                Some(shape) => found.push((id, shape)),
                None => refused.push(id),
            }
        }
        for link in summary.links.iter().filter(|link| link.is_tail) {
            match link.op {
                Op::Call(Callee::Function(callee)) => {
                    tail_callers.entry(callee).or_default().push(id)
                }
                _ => refused.push(id),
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
    fn flag(&self, shape: ShapeId) -> &'static [Type] {
        if self.program.is_product(shape) { &[] } else { &[Type::Int] }
    }

    fn spread_types(&self, whole: &[Type], shapes: &[Option<ShapeId>]) -> Vec<Type> {
        let spread = |(at, &ty): (usize, &Type)| {
            shapes.get(at).copied().flatten().map_or(vec![ty], |shape| {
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
                false => Type::fillers(&self.program.shapes[shape].fields),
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
            return out.construct(shape, fields);
        };
        let (join, (some, none)) = (out.block(&[self.program.whole(shape)]), out.branch(flag));
        out.enter(none);
        out.exit(Exit::Jump(join, vec![Atom::Int(0)]));
        out.enter(some);
        let object = out.construct(shape, fields);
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
            &self.spread_types(&callee.results, &[worker.result]),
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
        let params = self.spread_types(&types(function.params()), &worker.params);
        let body = self
            .redirect_calls(function, worker.result)
            .with_prologue(&params, |out, parts| self.gather(out, parts, &worker.params));
        Function { results: self.spread_types(&function.results, &[worker.result]), ..body }
    }

    fn wrapper(&self, function: &Function, worker: &Worker) -> Function {
        let (mut out, params) =
            Builder::like(function, &types(function.params()), &function.results);
        let exit = self.tail_call(&mut out, function, worker, &params, None);
        out.finish_with(exit)
    }
}
