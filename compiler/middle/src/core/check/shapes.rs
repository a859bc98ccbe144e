//! Checks that a field is read or written only in a value of its shape, or in a filler.
//!
//! Core has no types, so this infers the *form* of each variable from all that flows into it, through
//! calls, operations, joins, globals and fields. A switch gives its subject a form under each of its cases.

use effc_base::index::{Id, IdVec, define_id};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checked, require};
use crate::core::dominators::Dominators;
use crate::core::{
    Atom, BlockId, Callee, Case, Exit, FunctionId, GlobalId, Op, OperationId, Program, Purity,
    Repr, ShapeId, Var,
};

define_id!(Node, "node");

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Nothing flows there but fillers.
    Absent,
    /// It comes from where this check does not follow, such as an array. It is well typed.
    Unknown,
    Shaped(ShapeId),
    /// It may be an integer, or have either of two shapes.
    Varied,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Result(FunctionId, usize),
    Operand(OperationId, usize),
    Global(GlobalId),
    Field(ShapeId, u32),
}

pub fn check(program: &Program) -> Checked {
    let mut inference = Inference {
        program,
        forms: IdVec::default(),
        flows: Vec::new(),
        accesses: Vec::new(),
        places: FxHashMap::default(),
        operands: FxHashSet::default(),
        first_var: IdVec::filled(None, program.functions.len()),
        pending: Vec::new(),
    };
    inference.reach(program.entry());
    while let Some(id) = inference.pending.pop() {
        let checked = inference.function(id);
        checked.map_err(|fault| format!("in {}{id}: {fault}", program.functions[id].name))?;
    }
    inference.solve();
    inference.accesses.iter().try_for_each(|&(id, object, shape)| {
        let fits = match inference.forms[object] {
            Form::Absent => true,
            Form::Unknown => program.shapes[shape].is_sole(),
            Form::Shaped(own) => own == shape,
            Form::Varied => false,
        };
        require(fits, || {
            let (function, shape) = (&program.functions[id].name, &program.shapes[shape].name);
            format!("in {function}{id}: a field of `{shape}` is used in what may not be one")
        })
    })
}

struct Inference<'a> {
    program: &'a Program,
    forms: IdVec<Node, Form>,
    /// From a node to one that its values reach.
    flows: Vec<(Node, Node)>,
    accesses: Vec<(FunctionId, Node, ShapeId)>,
    places: FxHashMap<Place, Node>,
    operands: FxHashSet<Node>,
    /// The node of each function's first variable; the others follow it.
    first_var: IdVec<FunctionId, Option<Node>>,
    pending: Vec<FunctionId>,
}

/// What switches have found their subjects to be, each under a block.
struct Tests {
    dominators: Dominators,
    found: FxHashMap<Var, Vec<(BlockId, Case)>>,
    /// What the subject of a two-way switch is not.
    ruled_out: FxHashMap<Var, Vec<(BlockId, Case)>>,
}

impl Inference<'_> {
    fn reach(&mut self, id: FunctionId) -> Node {
        *self.first_var[id].get_or_insert_with(|| {
            let first = self.forms.next_id();
            (0..self.program.functions[id].var_count)
                .for_each(|_| _ = self.forms.push(Form::Absent));
            self.pending.push(id);
            first
        })
    }

    fn var(&mut self, id: FunctionId, var: Var) -> Node {
        Node(self.reach(id).0 + var.index)
    }

    fn place(&mut self, place: Place) -> Node {
        *self.places.entry(place).or_insert_with(|| self.forms.push(Form::Absent))
    }

    fn operand(&mut self, operation: OperationId, at: usize) -> Node {
        let node = self.place(Place::Operand(operation, at));
        self.operands.insert(node);
        node
    }

    /// What flows on from a node. Not every performer reaches every clause, so an operand carries only a
    /// case that all of them have tested for, as when a pass has cut a clause in two below a switch.
    fn passed_on(&self, node: Node) -> Form {
        match self.forms[node] {
            Form::Shaped(shape) if !self.program.shapes[shape].is_sole() => Form::Shaped(shape),
            Form::Shaped(_) | Form::Varied if self.operands.contains(&node) => Form::Unknown,
            form => form,
        }
    }

    fn give(&mut self, form: Form, node: Node) {
        self.forms[node] = self.join(self.forms[node], form);
    }

    fn join(&self, first: Form, second: Form) -> Form {
        // Other closures of the same type may have stayed as they were, or have become pairs.
        let loose = |form: Form| match form {
            Form::Shaped(shape) if self.program.shapes[shape].is_closure => Form::Unknown,
            _ => form,
        };
        match (loose(first), loose(second)) {
            _ if first == second || second == Form::Absent => first,
            (Form::Absent, _) => second,
            (Form::Unknown, Form::Unknown) => Form::Unknown,
            (Form::Unknown, Form::Shaped(shape)) | (Form::Shaped(shape), Form::Unknown)
                if self.program.shapes[shape].is_sole() =>
            {
                Form::Shaped(shape)
            }
            _ => Form::Varied,
        }
    }

    fn value(&mut self, id: FunctionId, atom: Atom, tests: &Tests, block: BlockId) -> Node {
        let Atom::Var(var) = atom else {
            let is_filler = matches!(atom, Atom::Filler(_));
            return self.forms.push(if is_filler { Form::Absent } else { Form::Varied });
        };
        let mut found = tests.found.get(&var).into_iter().flatten().rev();
        match found.find(|(target, _)| tests.dominators.dominates(*target, block)) {
            Some((_, Case::Shape(shape))) => self.forms.push(Form::Shaped(*shape)),
            _ => self.var(id, var),
        }
    }

    fn function(&mut self, id: FunctionId) -> Checked {
        let function = &self.program.functions[id];
        let (found, ruled_out) = Default::default();
        let mut tests = Tests { dominators: Dominators::of(function), found, ruled_out };
        let returned: Vec<Node> =
            (0..function.results.len()).map(|at| self.place(Place::Result(id, at))).collect();
        let (mut args, mut results) = (Vec::new(), Vec::new());
        let mut is_live = IdVec::filled(false, function.blocks.len());
        is_live[BlockId::ENTRY] = true;
        for (label, block) in function.blocks.iter() {
            if !is_live[label] {
                continue;
            }
            for statement in &block.statements {
                self.no_filler_is_consumed(statement.op, &statement.args)?;
                args.clear();
                args.extend(statement.args.iter().map(|&arg| self.value(id, arg, &tests, label)));
                results.clear();
                results.extend(statement.results.iter().map(|&var| self.var(id, var)));
                self.operation(id, statement.op, &args, &results);
            }
            args.clear();
            args.extend(block.exit.args().iter().map(|&arg| self.value(id, arg, &tests, label)));
            match &block.exit {
                Exit::Return(_) => self.flows.extend(args.iter().copied().zip(returned.clone())),
                Exit::TailCall(callee, given) => {
                    self.no_filler_is_consumed(Op::Call(*callee), given)?;
                    self.operation(id, Op::Call(*callee), &args, &returned);
                }
                Exit::Jump(target, _) => self.pass(&args, id, &function.blocks[*target].params),
                Exit::Leave(target, _) => self.enter(*target, &args),
                Exit::Switch(Atom::Filler(_), ..) => return Err("a filler is tested".into()),
                Exit::Switch(Atom::Var(subject), cases, default) => {
                    if let (&[(case, _)], &Some(other)) = (&cases[..], default) {
                        tests.ruled_out.entry(*subject).or_default().push((other, case));
                    }
                    let shaped = cases.iter().filter(|(case, _)| matches!(case, Case::Shape(_)));
                    let found = tests.found.entry(*subject).or_default();
                    found.extend(shaped.map(|&(case, target)| (target, case)));
                }
                Exit::Switch(..) | Exit::Unreachable => {}
            }
            for next in tests.live_successors(&block.exit, label) {
                is_live[next] = true;
            }
        }
        Ok(())
    }

    fn no_filler_is_consumed(&self, op: Op, args: &[Atom]) -> Checked {
        let consumed = match op {
            Op::Call(Callee::Closure(_)) | Op::SetField(..) => &args[..1],
            Op::Prim(_) if self.program.purity(op) == Purity::Pure => args,
            _ => &[],
        };
        require(!consumed.iter().any(|arg| matches!(arg, Atom::Filler(_))), || {
            format!("a filler is given to {op:?}")
        })
    }

    fn pass(&mut self, args: &[Node], id: FunctionId, params: &[Var]) {
        for (&arg, &param) in args.iter().zip(params).filter(|(_, param)| param.repr == Repr::Ref) {
            let param = self.var(id, param);
            self.flows.push((arg, param));
        }
    }

    /// Gives a function its first arguments. Any others come from where this check does not follow.
    fn enter(&mut self, id: FunctionId, args: &[Node]) {
        let params = self.program.functions[id].params();
        self.reach(id);
        self.pass(args, id, params);
        for &param in &params[args.len()..] {
            let param = self.var(id, param);
            self.give(Form::Unknown, param);
        }
    }

    fn operation(&mut self, id: FunctionId, op: Op, args: &[Node], results: &[Node]) {
        let program = self.program;
        match op {
            Op::Construct(shape) | Op::ConstructOpen(shape) => {
                (0..).zip(args).for_each(|(at, &arg)| self.store(arg, Place::Field(shape, at)));
                self.give(Form::Shaped(shape), results[0]);
            }
            Op::Field(shape, at) => {
                self.accesses.push((id, args[0], shape));
                self.load(Place::Field(shape, at), results[0]);
            }
            Op::SetField(shape, at) => {
                self.accesses.push((id, args[0], shape));
                self.store(args[1], Place::Field(shape, at));
            }
            Op::GetGlobal(global) => self.load(Place::Global(global), results[0]),
            Op::SetGlobal(global) => self.store(args[0], Place::Global(global)),
            Op::Closure(code, _) => {
                self.enter(code, args);
                // Some closures of a type may have become pairs, and fields are told apart only by type.
                self.give(Form::Unknown, results[0]);
            }
            Op::Call(Callee::Function(callee)) => {
                self.enter(callee, args);
                (0..).zip(results).for_each(|(at, &to)| self.load(Place::Result(callee, at), to));
            }
            Op::Call(Callee::Handle(handler)) => {
                let handler = &program.handlers[handler];
                let environment = &args[..handler.environment.len()];
                self.enter(handler.value, environment);
                for clause in &handler.clauses {
                    let mut given = environment.to_vec();
                    given.resize(handler.own_count(), self.forms.push(Form::Unknown));
                    let count = program.operations[clause.operation].params.len();
                    given.extend((0..count).map(|at| self.operand(clause.operation, at)));
                    self.enter(clause.code, &given);
                }
                self.enter(handler.body, &args[handler.own_count()..]);
                results.iter().for_each(|&result| self.give(Form::Unknown, result));
            }
            Op::Call(Callee::Perform(operation)) => {
                (0..)
                    .zip(args)
                    .for_each(|(at, &arg)| self.store(arg, Place::Operand(operation, at)));
                self.enter(program.operations[operation].default, &[]);
                results.iter().for_each(|&result| self.give(Form::Unknown, result));
            }
            Op::Prim(_) | Op::Call(Callee::Closure(_)) | Op::Position(_) => {
                results.iter().for_each(|&result| self.give(Form::Unknown, result))
            }
        }
    }

    fn store(&mut self, value: Node, place: Place) {
        let place = self.place(place);
        self.flows.push((value, place));
    }

    fn load(&mut self, place: Place, value: Node) {
        let place = self.place(place);
        self.flows.push((place, value));
    }

    fn solve(&mut self) {
        self.flows.sort_unstable();
        let mut pending: Vec<Node> =
            self.flows.chunk_by(|one, other| one.0 == other.0).map(|run| run[0].0).collect();
        while let Some(from) = pending.pop() {
            let first = self.flows.partition_point(|flow| flow.0.index() < from.index());
            for &(_, to) in self.flows[first..].iter().take_while(|flow| flow.0 == from) {
                let joined = self.join(self.forms[to], self.passed_on(from));
                if std::mem::replace(&mut self.forms[to], joined) != joined {
                    pending.push(to);
                }
            }
        }
    }
}

impl Tests {
    /// A constant that has replaced a variable can make nonsense of the cases that it does not take, and so
    /// can a second test of a status that has been found to be set.
    fn live_successors(&self, exit: &Exit, block: BlockId) -> Vec<BlockId> {
        let Exit::Switch(subject, cases, default) = exit else {
            return exit.successors().collect();
        };
        let taken = |own: Case| cases.iter().find(|(case, _)| *case == own).map(|(_, to)| *to);
        if let Atom::Int(value) = subject {
            return taken(Case::Int(*value)).or(*default).into_iter().collect();
        }
        let earlier = subject.var().and_then(|var| self.ruled_out.get(&var)).into_iter().flatten();
        let above = earlier.filter(|(target, _)| self.dominators.dominates(*target, block));
        let dead: Vec<BlockId> = above.filter_map(|&(_, case)| taken(case)).collect();
        exit.successors().filter(|next| !dead.contains(next)).collect()
    }
}
