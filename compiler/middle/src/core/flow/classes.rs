//! Groups the places that can hold the same value, by unification (Steensgaard, 1996).
//!
//! It is type inference over again, with a fresh type for each place instead of the declared one:
//! two lists of closures share a class only if some code mixes them. It takes near-linear time.

use effc_base::index::{Id, IdVec, define_id};
use effc_front::types::primitive::{MemoryOp, Service};
use ena::unify::{InPlaceUnificationTable, UnifyKey};
use rustc_hash::FxHashMap;

use super::Source;
use crate::core::call_graph::CallGraph;
use crate::core::{
    Atom, Callee, Clause, Exit, FunctionId, GlobalId, HandlerId, Op, OperationId, Prim, Program,
    Repr, RuntimeCall, ShapeId, Var,
};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    Field(ShapeId, u32),
    /// A field of an object with an identity.
    State(ShapeId, u32),
    Element,
    Argument(u32),
    Result(u32),
}

/// For a function that performs an operation or a `handle` that takes it, a name for its group. Values
/// pass only between those of one group.
pub type Grouping<'a> = &'a dyn Fn(Source, OperationId) -> Option<Source>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Global(GlobalId),
    /// A parameter, or after those the result.
    Operation(OperationId, Option<Source>, usize),
}

pub struct Classes {
    /// The class of each function's first variable. The others follow it, and then its results.
    first_var: IdVec<FunctionId, u32>,
    first_result: IdVec<FunctionId, Option<Class>>,
    representatives: Vec<Class>,
    /// For each representative, sorted.
    parts: IdVec<Class, Vec<(Part, Class)>>,
}

impl Classes {
    pub fn of(program: &Program, graph: &CallGraph, grouping: Grouping<'_>) -> Self {
        let mut solver = Solver {
            program,
            grouping,
            table: InPlaceUnificationTable::new(),
            first_var: IdVec::filled(0, program.functions.len()),
            parts: IdVec::default(),
            places: FxHashMap::default(),
            asked: Vec::new(),
            pending: Vec::new(),
        };
        let mut first_result = IdVec::filled(None, program.functions.len());
        for &id in &graph.order {
            let function = &program.functions[id];
            solver.first_var[id] = solver.table.len() as u32;
            (0..function.var_count as usize + function.results.len())
                .for_each(|_| _ = solver.fresh());
            first_result[id] = solver.results(id).next().flatten();
        }
        graph.order.iter().for_each(|&id| solver.function(id));
        graph.handlers.iter().for_each(|&id| solver.handler(id));
        solver.let_defaults_read_instances();
        let Solver { first_var, parts, mut table, .. } = solver;
        let representatives = parts.ids().map(|class| table.find(class)).collect();
        Self { first_var, first_result, representatives, parts }
    }

    pub fn count(&self) -> usize {
        self.representatives.len()
    }

    fn find(&self, class: Class) -> Class {
        self.representatives[Id::index(class)]
    }

    pub fn of_var(&self, function: FunctionId, var: Var) -> Class {
        self.find(Class(self.first_var[function] + var.index))
    }

    /// The class of an atom that can be a pointer into the heap.
    pub fn of_atom(&self, function: FunctionId, atom: Atom) -> Option<Class> {
        atom.var().filter(|var| var.repr == Repr::Ref).map(|var| self.of_var(function, var))
    }

    /// The class of the function's first result, if that can be a pointer.
    pub fn of_result(&self, function: FunctionId) -> Option<Class> {
        self.first_result.get(function).copied()?.map(|class| self.find(class))
    }

    /// The classes of the function's parameters and results that can be pointers.
    pub fn of_signature(&self, program: &Program, id: FunctionId) -> impl Iterator<Item = Class> {
        let function = &program.functions[id];
        let results =
            (function.var_count..).zip(&function.results).map(|(index, &repr)| Var { index, repr });
        let vars = function.params().iter().copied().chain(results);
        vars.filter_map(move |var| self.of_atom(id, var.into()))
    }

    pub fn of_continuation(&self, program: &Program, clause: &Clause) -> Class {
        self.of_var(clause.code, program.functions[clause.code].last_param())
    }

    pub fn part(&self, class: Class, part: Part) -> Option<Class> {
        let parts = &self.parts[class];
        Some(self.find(parts[parts.binary_search_by_key(&part, |entry| entry.0).ok()?].1))
    }

    pub fn parts(&self, class: Class) -> impl Iterator<Item = (Part, Class)> {
        self.parts[class].iter().map(|&(part, class)| (part, self.find(class)))
    }

    /// Every class with each of its parts.
    pub fn all_parts(&self) -> impl Iterator<Item = (Class, Part, Class)> {
        self.parts
            .ids()
            .flat_map(|whole| self.parts(whole).map(move |(part, class)| (whole, part, class)))
    }
}

struct Solver<'a> {
    program: &'a Program,
    grouping: Grouping<'a>,
    table: InPlaceUnificationTable<Class>,
    first_var: IdVec<FunctionId, u32>,
    parts: IdVec<Class, Vec<(Part, Class)>>,
    places: FxHashMap<Place, Class>,
    /// Each instance on which an operation is performed, with the default's parameter for it.
    asked: Vec<(Class, Class)>,
    /// Pairs that have yet to be unified.
    pending: Vec<(Class, Class)>,
}

/// `None` stands for a value that is not a pointer, and flows nowhere that matters.
type Slot = Option<Class>;

impl<'a> Solver<'a> {
    fn fresh(&mut self) -> Class {
        self.parts.push(Vec::new());
        self.table.new_key(())
    }

    fn vars<Vars: IntoIterator<Item = Option<Var>>>(
        &self,
        function: FunctionId,
        vars: Vars,
    ) -> impl Iterator<Item = Slot> + use<Vars> {
        let first = self.first_var[function];
        let slot = move |var: Var| (var.repr == Repr::Ref).then_some(Class(first + var.index));
        vars.into_iter().map(move |var| var.and_then(slot))
    }

    fn params(&self, id: FunctionId) -> impl Iterator<Item = Slot> + use<'a> {
        self.vars(id, self.program.functions[id].params().iter().copied().map(Some))
    }

    fn results(&self, id: FunctionId) -> impl Iterator<Item = Slot> + use<'a> {
        let function = &self.program.functions[id];
        let results = (function.var_count..).zip(&function.results);
        self.vars(id, results.map(|(index, &repr)| Some(Var { index, repr })))
    }

    fn place(&mut self, place: Place) -> Class {
        let class = self.places.get(&place).copied().unwrap_or_else(|| self.fresh());
        *self.places.entry(place).or_insert(class)
    }

    /// The parameters of an operation, and its result.
    fn signature(&mut self, user: Source, id: OperationId) -> (Vec<Slot>, Slot) {
        let (operation, group) = (&self.program.operations[id], (self.grouping)(user, id));
        let mut place = |at: usize| Some(self.place(Place::Operation(id, group, at)));
        // A clause only compares the instance, so instances need not meet here.
        let flows = |at: usize| at > 0 || !operation.has_instance;
        let params = (0..operation.params.len()).map(|at| place(at).filter(|_| flows(at)));
        (params.collect(), place(operation.params.len()))
    }

    fn unify(&mut self, first: Slot, second: Slot) {
        self.pending.extend(first.zip(second));
        while let Some((first, second)) = self.pending.pop() {
            let (first, second) = (self.table.find(first), self.table.find(second));
            if first == second {
                continue;
            }
            self.table.union(first, second);
            let mut both = [first, second].map(|class| std::mem::take(&mut self.parts[class]));
            both.sort_by_key(Vec::len);
            let ([fewer, more], whole) = (both, self.table.find(first));
            self.parts[whole] = more;
            fewer.into_iter().for_each(|(part, class)| self.add_part(whole, part, class));
        }
    }

    fn add_part(&mut self, whole: Class, part: Part, class: Class) {
        let parts = &mut self.parts[whole];
        match parts.binary_search_by_key(&part, |entry| entry.0) {
            Ok(at) => self.pending.push((parts[at].1, class)),
            Err(at) => parts.insert(at, (part, class)),
        }
    }

    fn unify_all(&mut self, firsts: &[Slot], seconds: impl IntoIterator<Item = Slot>) {
        firsts.iter().zip(seconds).for_each(|(&first, second)| self.unify(first, second));
    }

    fn has_part(&mut self, whole: Slot, part: Part, class: Slot) {
        let Some((whole, class)) = whole.zip(class) else { return };
        let whole = self.table.find(whole);
        self.add_part(whole, part, class);
        self.unify(None, None);
    }

    fn has_field(&mut self, whole: Slot, shape: ShapeId, at: u32, class: Slot) {
        let has_identity = self.program.shapes[shape].identity.is_some();
        self.has_part(
            whole,
            if has_identity { Part::State(shape, at) } else { Part::Field(shape, at) },
            class,
        );
    }

    fn share_elements(&mut self, first: Slot, second: Slot) {
        let element = Some(self.fresh());
        [first, second].into_iter().for_each(|array| self.has_part(array, Part::Element, element));
    }

    fn is_closure(
        &mut self,
        closure: Slot,
        arguments: impl IntoIterator<Item = Slot>,
        results: impl IntoIterator<Item = Slot>,
    ) {
        (0..)
            .zip(arguments)
            .for_each(|(at, class)| self.has_part(closure, Part::Argument(at), class));
        (0..).zip(results).for_each(|(at, class)| self.has_part(closure, Part::Result(at), class));
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let own_results: Vec<Slot> = self.results(id).collect();
        let (mut args, mut results) = (Vec::new(), Vec::new());
        for block in function.blocks.values() {
            for statement in &block.statements {
                args.clear();
                args.extend(self.vars(id, statement.args.iter().map(|arg| arg.var())));
                results.clear();
                results.extend(self.vars(id, statement.results.iter().copied().map(Some)));
                self.operation(id, statement.op, &args, &results);
            }
            args.clear();
            args.extend(self.vars(id, block.exit.args().iter().map(|arg| arg.var())));
            match &block.exit {
                Exit::Return(_) => self.unify_all(&args, self.results(id)),
                Exit::TailCall(callee, _) => self.call(id, *callee, &args, &own_results),
                Exit::Jump(target, _) => {
                    let params = function.blocks[*target].params.iter().copied();
                    self.unify_all(&args, self.vars(id, params.map(Some)))
                }
                Exit::Switch(..) | Exit::Unreachable => {}
                Exit::Leave(..) => {
                    unreachable!("the analysis runs before clauses are put in place")
                }
            }
        }
    }

    fn operation(&mut self, id: FunctionId, op: Op, args: &[Slot], results: &[Slot]) {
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
            Op::Prim(Prim::ArraySet(_)) => self.has_part(args[0], Part::Element, args[2]),
            Op::Prim(Prim::Runtime(RuntimeCall::Service(Service::ArrayExtend))) => {
                self.share_elements(args[0], results[0])
            }
            Op::Prim(Prim::Runtime(RuntimeCall::Service(Service::ArrayBlit))) => {
                self.share_elements(args[0], args[2])
            }
            Op::Prim(_) | Op::Position(_) => {}
            Op::GetGlobal(global) | Op::SetGlobal(global) => {
                let place = self.place(Place::Global(global));
                self.unify(Some(place), *args.first().unwrap_or_else(|| &results[0]));
            }
            Op::Closure(code, _) => {
                self.unify_all(args, self.params(code));
                self.is_closure(results[0], self.params(code).skip(args.len()), self.results(code));
            }
            Op::Call(callee) => self.call(id, callee, args, results),
        }
    }

    fn call(&mut self, caller: FunctionId, callee: Callee, args: &[Slot], results: &[Slot]) {
        match callee {
            Callee::Closure(_) => {
                self.is_closure(args[0], args[1..].iter().copied(), results.iter().copied())
            }
            Callee::Function(id) => {
                self.unify_all(args, self.params(id));
                self.unify_all(results, self.results(id));
            }
            Callee::Perform(id) => {
                let (params, result) = self.signature(Source::Function(caller), id);
                self.unify_all(args, params);
                self.unify(results[0], result);
                self.call_default(id, args, results);
            }
            Callee::Handle(id) => {
                let handler = &self.program.handlers[id];
                let own = self.params(handler.value).take(handler.own_count());
                self.unify_all(args, own.chain(self.params(handler.body)));
                self.unify_all(results, self.results(handler.value));
            }
        }
    }

    /// Every performer of an operation shares its default, so nothing meets there that need not.
    fn call_default(&mut self, id: OperationId, args: &[Slot], results: &[Slot]) {
        let operation = &self.program.operations[id];
        let summary = self.program.functions.summary(operation.default);
        for (at, (&arg, param)) in args.iter().zip(self.params(operation.default)).enumerate() {
            if at == 0 && operation.has_instance {
                self.asked.extend(arg.zip(param));
            } else if summary.params[at].is_used() {
                self.unify(arg, param);
            }
        }
        if !summary.never_returns {
            self.unify_all(results, self.results(operation.default));
        }
    }

    /// A default only reads and writes its instance's fields, so those meet, and not the instances.
    fn let_defaults_read_instances(&mut self) {
        for (instance, param) in std::mem::take(&mut self.asked) {
            for (part, class) in self.parts[self.table.find(param)].clone() {
                self.has_part(Some(instance), part, Some(class));
            }
        }
    }

    fn handler(&mut self, id: HandlerId) {
        let handler = &self.program.handlers[id];
        let value_params: Vec<Slot> = self.params(handler.value).collect();
        let (own, handled) = value_params.split_at(handler.own_count());
        self.unify_all(handled, self.results(handler.body));
        for clause in &handler.clauses {
            let params: Vec<Slot> = self.params(clause.code).collect();
            let results: Vec<Slot> = self.results(clause.code).collect();
            let (given, result) = self.signature(Source::Handle(id), clause.operation);
            self.unify_all(&params, own.iter().copied().chain(given));
            self.unify_all(&results, self.results(handler.value));
            let state = own[handler.environment.len()..].iter().copied();
            let resumed = if handler.shallow { handler.body } else { handler.value };
            self.is_closure(
                params[params.len() - 1],
                [result].into_iter().chain(state),
                self.results(resumed),
            );
        }
    }
}
