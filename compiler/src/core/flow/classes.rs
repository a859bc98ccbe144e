//! Groups the places that can hold the same value, by unification (Steensgaard, 1996).
//!
//! It is type inference over again, with a fresh type for each place instead of the declared one:
//! two lists of closures share a class only if some code mixes them. It takes near-linear time.

use ena::unify::{InPlaceUnificationTable, UnifyKey};
use rustc_hash::FxHashMap;

use crate::core::call_graph::CallGraph;
use crate::core::{
    Atom, Callee, Clause, Exit, FunctionId, GlobalId, HandlerId, Op, OperationId, Prim, Program,
    Repr, ShapeId, Var,
};
use crate::index::{Id, IdVec, define_id};
use crate::types::primitive::MemoryOp;

define_id!(Class, "class");

impl UnifyKey for Class {
    type Value = ();

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index)
    }

    fn tag() -> &'static str {
        "Class"
    }
}

/// A value that can be reached from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Field(ShapeId, u32),
    Element,
    Argument(usize),
    Result(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Global(GlobalId),
    InstanceField(ShapeId, u32),
    Result(FunctionId, usize),
    OperationParam(OperationId, usize),
    OperationResult(OperationId),
}

pub struct Classes {
    /// The class of each function's first variable; the others follow it.
    first_var: IdVec<FunctionId, u32>,
    representatives: Vec<Class>,
    places: FxHashMap<Place, Class>,
    parts: FxHashMap<Class, FxHashMap<Part, Class>>,
}

impl Classes {
    pub fn of(program: &Program, graph: &CallGraph) -> Self {
        let mut solver = Solver {
            program,
            table: InPlaceUnificationTable::new(),
            first_var: IdVec::filled(0, program.functions.len()),
            parts: FxHashMap::default(),
            places: FxHashMap::default(),
        };
        for &id in &graph.order {
            solver.first_var[id] = solver.table.len() as u32;
            (0..program.functions[id].var_count).for_each(|_| _ = solver.table.new_key(()));
        }
        graph.order.iter().for_each(|&id| solver.function(id));
        graph.handlers.iter().for_each(|&id| solver.handler(id));
        let representatives =
            (0..solver.table.len() as u32).map(|index| solver.table.find(Class(index))).collect();
        let Solver { first_var, parts, places, .. } = solver;
        Self { first_var, representatives, places, parts }
    }

    pub fn count(&self) -> usize {
        self.representatives.len()
    }

    pub fn of_var(&self, function: FunctionId, var: Var) -> Class {
        self.representatives[(self.first_var[function] + var.index) as usize]
    }

    /// The class of an atom that can be a pointer into the heap.
    pub fn of_atom(&self, function: FunctionId, atom: Atom) -> Option<Class> {
        atom.var().filter(|var| var.repr == Repr::Ref).map(|var| self.of_var(function, var))
    }

    /// The class of the function's first result, if that can be a pointer.
    pub fn of_result(&self, function: FunctionId) -> Option<Class> {
        Some(self.representatives[Id::index(*self.places.get(&Place::Result(function, 0))?)])
    }

    pub fn of_continuation(&self, program: &Program, clause: &Clause) -> Class {
        self.of_var(clause.code, program.functions[clause.code].last_param())
    }

    pub fn part(&self, class: Class, part: Part) -> Option<Class> {
        Some(self.representatives[Id::index(*self.parts.get(&class)?.get(&part)?)])
    }

    /// Every class with each of its parts.
    pub fn all_parts(&self) -> impl Iterator<Item = (Class, Part, Class)> {
        self.parts.iter().flat_map(move |(&whole, parts)| {
            parts
                .iter()
                .map(move |(&part, &class)| (whole, part, self.representatives[Id::index(class)]))
        })
    }
}

struct Solver<'a> {
    program: &'a Program,
    table: InPlaceUnificationTable<Class>,
    first_var: IdVec<FunctionId, u32>,
    /// Keyed by representatives.
    parts: FxHashMap<Class, FxHashMap<Part, Class>>,
    places: FxHashMap<Place, Class>,
}

/// `None` stands for a value that is not a pointer, and flows nowhere that matters.
type Slots = Vec<Option<Class>>;

impl Solver<'_> {
    fn atom(&self, function: FunctionId, atom: Atom) -> Option<Class> {
        atom.var()
            .filter(|var| var.repr == Repr::Ref)
            .map(|var| Class(self.first_var[function] + var.index))
    }

    fn vars(&self, function: FunctionId, vars: &[Var]) -> Slots {
        vars.iter().map(|&var| self.atom(function, var.into())).collect()
    }

    fn params(&self, function: FunctionId) -> Slots {
        self.vars(function, self.program.functions[function].params())
    }

    fn place(&mut self, place: Place) -> Option<Class> {
        Some(*self.places.entry(place).or_insert_with(|| self.table.new_key(())))
    }

    fn results(&mut self, function: FunctionId) -> Slots {
        let results = self.program.functions[function].results.iter().enumerate();
        results
            .map(
                |(at, &repr)| {
                    if repr == Repr::Ref { self.place(Place::Result(function, at)) } else { None }
                },
            )
            .collect()
    }

    fn operation_params(&mut self, id: OperationId) -> Slots {
        let operation = &self.program.operations[id];
        // A clause only compares the instance, so instances need not meet here.
        let flows = |at: usize| at > 0 || !operation.has_instance;
        (0..operation.params.len())
            .map(|at| self.place(Place::OperationParam(id, at)).filter(|_| flows(at)))
            .collect()
    }

    fn unify(&mut self, first: Option<Class>, second: Option<Class>) {
        let mut pending = Vec::from_iter(first.zip(second));
        while let Some((first, second)) = pending.pop() {
            let (first, second) = (self.table.find(first), self.table.find(second));
            if first == second {
                continue;
            }
            self.table.union(first, second);
            let mut both =
                [first, second].map(|class| self.parts.remove(&class).unwrap_or_default());
            both.sort_by_key(FxHashMap::len);
            let [fewer, mut more] = both;
            for (part, class) in fewer {
                pending.push((class, *more.entry(part).or_insert(class)));
            }
            if !more.is_empty() {
                self.parts.insert(self.table.find(first), more);
            }
        }
    }

    fn unify_all(&mut self, firsts: &[Option<Class>], seconds: &[Option<Class>]) {
        firsts.iter().zip(seconds).for_each(|(&first, &second)| self.unify(first, second));
    }

    fn has_part(&mut self, whole: Option<Class>, part: Part, class: Option<Class>) {
        let Some((whole, class)) = whole.zip(class) else { return };
        let known =
            *self.parts.entry(self.table.find(whole)).or_default().entry(part).or_insert(class);
        self.unify(Some(known), Some(class));
    }

    /// All instances of one shape share their fields' classes. That way a default can read them
    /// without bringing the instances themselves into one class.
    fn has_field(&mut self, whole: Option<Class>, shape: ShapeId, at: u32, class: Option<Class>) {
        if self.program.shapes[shape].identity.is_none() {
            return self.has_part(whole, Part::Field(shape, at), class);
        }
        let place = self.place(Place::InstanceField(shape, at));
        self.unify(place, class);
    }

    fn is_closure(
        &mut self,
        closure: Option<Class>,
        arguments: &[Option<Class>],
        results: &[Option<Class>],
    ) {
        arguments
            .iter()
            .enumerate()
            .for_each(|(at, &class)| self.has_part(closure, Part::Argument(at), class));
        results
            .iter()
            .enumerate()
            .for_each(|(at, &class)| self.has_part(closure, Part::Result(at), class));
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let own_results = self.results(id);
        for block in function.blocks.values() {
            let slots = |solver: &Self, atoms: &[Atom]| {
                atoms.iter().map(|&atom| solver.atom(id, atom)).collect::<Slots>()
            };
            for statement in &block.statements {
                self.operation(
                    statement.op,
                    &slots(self, &statement.args),
                    &self.vars(id, &statement.results),
                );
            }
            let args = slots(self, block.exit.args());
            match &block.exit {
                Exit::Return(_) => self.unify_all(&args, &own_results),
                Exit::TailCall(callee, _) => self.call(*callee, &args, &own_results),
                Exit::Jump(target, _) => {
                    self.unify_all(&args, &self.vars(id, &function.blocks[*target].params))
                }
                Exit::Switch(..) | Exit::Unreachable => {}
                Exit::Leave(..) => {
                    unreachable!("the analysis runs before clauses are put in place")
                }
            }
        }
    }

    fn operation(&mut self, op: Op, args: &[Option<Class>], results: &[Option<Class>]) {
        match op {
            Op::Construct(shape) | Op::ConstructOpen(shape) => {
                (0..).zip(args).for_each(|(at, &arg)| self.has_field(results[0], shape, at, arg))
            }
            Op::Field(shape, at) => self.has_field(args[0], shape, at, results[0]),
            Op::SetField(shape, at) => self.has_field(args[0], shape, at, args[1]),
            Op::Prim(Prim::Array(_)) => {
                args.iter().for_each(|&arg| self.has_part(results[0], Part::Element, arg))
            }
            Op::Prim(Prim::ArrayMake(_)) => self.has_part(results[0], Part::Element, args[1]),
            Op::Prim(Prim::Memory(MemoryOp::ArrayGet)) => {
                self.has_part(args[0], Part::Element, results[0])
            }
            Op::Prim(Prim::Memory(MemoryOp::ArraySet)) => {
                self.has_part(args[0], Part::Element, args[2])
            }
            Op::Prim(_) | Op::Position(_) => {}
            Op::GetGlobal(global) | Op::SetGlobal(global) => {
                let place = self.place(Place::Global(global));
                self.unify(place, *args.first().unwrap_or_else(|| &results[0]));
            }
            Op::Closure(code, _) => {
                let (params, returned) = (self.params(code), self.results(code));
                self.unify_all(args, &params);
                self.is_closure(results[0], &params[args.len()..], &returned);
            }
            Op::Call(callee) => self.call(callee, args, results),
        }
    }

    fn call(&mut self, callee: Callee, args: &[Option<Class>], results: &[Option<Class>]) {
        let (params, returned) = match callee {
            Callee::Closure(_) => return self.is_closure(args[0], &args[1..], results),
            Callee::Function(id) => (self.params(id), self.results(id)),
            Callee::Perform(id) => {
                let operation = &self.program.operations[id];
                let (params, returned) =
                    (self.params(operation.default), self.results(operation.default));
                let skipped = usize::from(operation.has_instance);
                self.unify_all(&args[skipped..], &params[skipped..]);
                self.unify_all(results, &returned);
                (self.operation_params(id), vec![self.place(Place::OperationResult(id))])
            }
            Callee::Handle(id) => {
                let handler = &self.program.handlers[id];
                let own = &self.params(handler.value)[..handler.own_count()];
                ([own, &self.params(handler.body)].concat(), self.results(handler.value))
            }
        };
        self.unify_all(args, &params);
        self.unify_all(results, &returned);
    }

    fn handler(&mut self, id: HandlerId) {
        let handler = &self.program.handlers[id];
        let (value_params, answer) = (self.params(handler.value), self.results(handler.value));
        let (own, handled) = value_params.split_at(handler.own_count());
        let body_results = self.results(handler.body);
        self.unify_all(handled, &body_results);
        for clause in &handler.clauses {
            let (params, results) = (self.params(clause.code), self.results(clause.code));
            let given = [own, &self.operation_params(clause.operation)].concat();
            self.unify_all(&params, &given);
            self.unify_all(&results, &answer);
            let resumed_with = [
                &[self.place(Place::OperationResult(clause.operation))],
                &own[handler.environment.len()..],
            ]
            .concat();
            self.is_closure(
                params[params.len() - 1],
                &resumed_with,
                if handler.shallow { &body_results } else { &answer },
            );
        }
    }
}
