//! Groups the places that can hold the same value, by unification (Steensgaard, 1996).
//!
//! Classes divide the types more finely: two lists of closures share one only if some code mixes them.
//! It takes near-linear time.

use effc_base::index::{Id, IdVec, define_id};
use effc_front::types::primitive::{MemoryOp, Service};
use ena::unify::{InPlaceUnificationTable, UnifyKey};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Source;
use crate::core::call_graph::CallGraph;
use crate::core::{
    Atom, Callee, Clause, Exit, Function, FunctionId, GlobalId, HandlerId, Op, OperationId, Prim,
    Program, RuntimeCall, ShapeId, Var,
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

impl Part {
    pub fn field(shape: ShapeId, at: u32, has_identity: bool) -> Self {
        if has_identity { Self::State(shape, at) } else { Self::Field(shape, at) }
    }
}

/// For a function that performs an operation or a `handle` that takes it, a name for its group. Values
/// pass only between those of one group, so the classes are finer than any types could be.
pub type Grouping<'a> = &'a dyn Fn(Source, OperationId) -> Source;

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
    places: FxHashMap<Place, Class>,
    representatives: Vec<Class>,
    /// The same, before the instances of each operation have been made to meet.
    instances: Vec<Class>,
    /// For each representative, sorted.
    parts: IdVec<Class, Vec<(Part, Class)>>,
}

impl Classes {
    pub fn of(program: &Program, graph: &CallGraph, grouping: Option<Grouping<'_>>) -> Self {
        let mut solver = Solver {
            program,
            grouping,
            table: InPlaceUnificationTable::new(),
            first_var: IdVec::filled(0, program.functions.len()),
            parts: IdVec::default(),
            places: FxHashMap::default(),
            asked: Vec::new(),
            compared: Vec::new(),
            received: Vec::new(),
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
        solver.follow_instances_through_clauses();
        solver.let_defaults_read_instances();
        let instances = solver.representatives();
        // Since an operation has one type for them.
        for (instance, place) in std::mem::take(&mut solver.compared) {
            solver.unify(instance, place.filter(|_| grouping.is_none()));
        }
        let representatives = solver.representatives();
        let Solver { first_var, places, parts, .. } = solver;
        Self { first_var, first_result, places, representatives, instances, parts }
    }

    pub fn count(&self) -> usize {
        self.representatives.len()
    }

    pub fn all(&self) -> impl Iterator<Item = Class> {
        self.representatives.iter().copied()
    }

    fn find(&self, class: Class) -> Class {
        self.representatives[Id::index(class)]
    }

    pub fn of_var(&self, function: FunctionId, var: Var) -> Class {
        self.find(Class(self.first_var[function] + var.index))
    }

    /// The class of an atom that can be a pointer into the heap.
    pub fn of_atom(&self, function: FunctionId, atom: Atom) -> Option<Class> {
        atom.var().filter(|var| var.ty.may_point()).map(|var| self.of_var(function, var))
    }

    /// A finer class for an instance, which does not follow it into a clause that only compares it.
    pub fn of_instance(&self, function: FunctionId, instance: Atom) -> Option<Class> {
        Some(self.instances[(self.first_var[function] + instance.var()?.index) as usize])
    }

    /// The class of each of the function's variables, and then of each result.
    pub fn of_function(
        &self,
        id: FunctionId,
        function: &Function,
    ) -> impl Iterator<Item = Class> + use<'_> {
        let classes = self.representatives[self.first_var[id] as usize..].iter().copied();
        classes.take(function.var_count as usize + function.results.len())
    }

    pub fn of_global(&self, id: GlobalId) -> Option<Class> {
        self.places.get(&Place::Global(id)).map(|&class| self.find(class))
    }

    /// Of a parameter, or after those of the result.
    pub fn of_operation(&self, id: OperationId, at: usize) -> Option<Class> {
        self.places.get(&Place::Operation(id, None, at)).map(|&class| self.find(class))
    }

    /// The class of the function's first result, if that can be a pointer.
    pub fn of_result(&self, function: FunctionId) -> Option<Class> {
        self.first_result.get(function).copied()?.map(|class| self.find(class))
    }

    /// The classes of the function's parameters and results that can be pointers.
    pub fn of_signature(&self, program: &Program, id: FunctionId) -> impl Iterator<Item = Class> {
        let function = &program.functions[id];
        let results =
            (function.var_count..).zip(&function.results).map(|(index, &ty)| Var { index, ty });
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
    grouping: Option<Grouping<'a>>,
    table: InPlaceUnificationTable<Class>,
    first_var: IdVec<FunctionId, u32>,
    parts: IdVec<Class, Vec<(Part, Class)>>,
    places: FxHashMap<Place, Class>,
    /// Each instance on which an operation is performed, with the default's parameter for it.
    asked: Vec<(Class, Class)>,
    /// Each variable for an operation's instance, with the operation's place for it.
    compared: Vec<(Slot, Slot)>,
    /// Those of them that are the parameters of clauses.
    received: Vec<(Class, Class)>,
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

    fn representatives(&mut self) -> Vec<Class> {
        self.parts.ids().map(|class| self.table.find(class)).collect()
    }

    fn vars<Vars: IntoIterator<Item = Option<Var>>>(
        &self,
        function: FunctionId,
        vars: Vars,
    ) -> impl Iterator<Item = Slot> + use<Vars> {
        let first = self.first_var[function];
        let slot = move |var: Var| var.ty.may_point().then_some(Class(first + var.index));
        vars.into_iter().map(move |var| var.and_then(slot))
    }

    fn params(&self, id: FunctionId) -> impl Iterator<Item = Slot> + use<'a> {
        self.vars(id, self.program.functions[id].params().iter().copied().map(Some))
    }

    fn results(&self, id: FunctionId) -> impl Iterator<Item = Slot> + use<'a> {
        let function = &self.program.functions[id];
        let results = (function.var_count..).zip(&function.results);
        self.vars(id, results.map(|(index, &ty)| Some(Var { index, ty })))
    }

    fn place(&mut self, place: Place) -> Class {
        let class = self.places.get(&place).copied().unwrap_or_else(|| self.fresh());
        *self.places.entry(place).or_insert(class)
    }

    /// Has the `params` of a performer, a clause or a default meet the operation's, and gives its result.
    fn meet_operation(&mut self, user: Source, id: OperationId, params: &[Slot]) -> Slot {
        let (operation, group) =
            (&self.program.operations[id], self.grouping.map(|of| of(user, id)));
        for (at, &param) in params[..operation.params.len()].iter().enumerate() {
            let place = Some(self.place(Place::Operation(id, group, at)));
            if at > 0 || !operation.has_instance {
                self.unify(param, place);
                continue;
            }
            self.compared.push((param, place));
            self.received.extend(param.zip(place).filter(|_| matches!(user, Source::Handle(_))));
        }
        Some(self.place(Place::Operation(id, group, operation.params.len())))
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
        self.has_part(whole, Part::field(shape, at, has_identity), class);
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
                Exit::Switch(..) => {
                    let bound =
                        block.exit.successors().flat_map(|arm| &function.blocks[arm].params);
                    self.vars(id, bound.copied().map(Some))
                        .for_each(|alias| self.unify(args[0], alias))
                }
                Exit::Leave(target, _) => self.unify_all(&args, self.params(*target)),
                Exit::Unreachable => {}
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
            Op::Prim(Prim::Array) => {
                args.iter().for_each(|&arg| self.has_part(results[0], Part::Element, arg))
            }
            Op::Prim(Prim::ArrayMake) => self.has_part(results[0], Part::Element, args[1]),
            Op::Prim(Prim::Memory(MemoryOp::ArrayGet)) => {
                self.has_part(args[0], Part::Element, results[0])
            }
            Op::Prim(Prim::ArraySet) => self.has_part(args[0], Part::Element, args[2]),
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
                let result = self.meet_operation(Source::Function(caller), id, args);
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

    /// Types need the default to meet its operation. But groups share one, so there nothing meets that need not.
    fn call_default(&mut self, id: OperationId, args: &[Slot], results: &[Slot]) {
        let operation = &self.program.operations[id];
        let summary = self.program.functions.summary(operation.default);
        let is_exact = self.grouping.is_none();
        for (at, (&arg, param)) in args.iter().zip(self.params(operation.default)).enumerate() {
            if at == 0 && operation.has_instance {
                self.asked.extend(arg.zip(param));
                let place = self.place(Place::Operation(id, None, at));
                self.compared.push((param, Some(place)));
            } else if at < operation.params.len() && is_exact {
                let place = self.place(Place::Operation(id, None, at));
                self.unify(Some(place), param);
            } else if summary.params[at].is_used() {
                self.unify(arg, param);
            }
        }
        if is_exact || !summary.never_returns {
            self.unify_all(results, self.results(operation.default));
        }
    }

    /// A clause may perform on the instance that it is given, which is then any that reaches it.
    fn follow_instances_through_clauses(&mut self) {
        let asked: FxHashSet<_> = self.asked.iter().map(|&(it, _)| self.table.find(it)).collect();
        self.received.retain(|&(param, _)| asked.contains(&self.table.find(param)));
        let places: FxHashSet<_> = self.received.iter().map(|&(_, place)| Some(place)).collect();
        for (instance, place) in self.compared.clone() {
            self.unify(instance, place.filter(|_| places.contains(&place)));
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
            let result =
                self.meet_operation(Source::Handle(id), clause.operation, &params[own.len()..]);
            self.unify_all(own, params.iter().copied());
            let state = own[handler.environment.len()..].iter().copied();
            if !clause.takes_continuation() {
                self.unify_all(&results, [result].into_iter().chain(state));
                for &exit in &self.program.functions.summary(clause.code).exits {
                    self.unify_all(
                        &Vec::from_iter(self.results(exit)),
                        self.results(handler.value),
                    );
                }
                continue;
            }
            self.unify_all(&results, self.results(handler.value));
            let resumed = if handler.shallow { handler.body } else { handler.value };
            self.is_closure(
                params[params.len() - 1],
                [result].into_iter().chain(state),
                self.results(resumed),
            );
        }
    }
}
