//! The small questions that passes ask of Core's nodes, and the traversals that they share.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::prim::Purity;
use super::{
    Atom, Block, BlockId, Callee, Case, Clause, ClauseKind, Constant, Convention, Exit, Function,
    FunctionId, Handler, Op, OperationId, Program, Statement, Type, Var, atoms, vars,
};

impl ClauseKind {
    /// What every clause is until the control analysis finds better.
    pub const GENERAL: Self = Self::Capturing { multi_shot: true, resume: Convention::Direct };
}

impl Clause {
    pub fn takes_continuation(&self) -> bool {
        matches!(self.kind, ClauseKind::Capturing { .. })
    }
}

impl Program {
    pub fn entry(&self) -> FunctionId {
        self.entry.expect("the program is complete")
    }

    pub fn purity(&self, op: Op) -> Purity {
        match op {
            Op::Prim(prim) => prim.purity(),
            Op::Construct(shape) if self.shapes[shape].identity.is_some() => Purity::Reads,
            Op::ConstructOpen(_) => Purity::Reads,
            Op::Field(shape, index) if self.shapes[shape].is_mutable(index) => Purity::Reads,
            Op::Construct(_) | Op::Field(..) | Op::Closure(..) | Op::GetGlobal(_) => Purity::Pure,
            Op::SetField(..) | Op::SetGlobal(_) | Op::Call(_) | Op::Position(_) => Purity::Acts,
        }
    }

    /// The function that an operation runs just once, if there is one.
    pub fn called_once(&self, op: Op) -> Option<FunctionId> {
        match op {
            Op::Call(Callee::Function(id)) => Some(id),
            Op::Call(Callee::Handle(id)) if self.handlers[id].clauses.is_empty() => {
                Some(self.handlers[id].body)
            }
            _ => None,
        }
    }

    /// The parameters that an operation's arguments go to, as `(function, parameter, argument)`.
    /// A handler's state is left out, since resuming changes it.
    pub fn receivers(
        &self,
        op: Op,
        argument_count: usize,
    ) -> impl Iterator<Item = (FunctionId, usize, usize)> {
        let (handler, target) = match op {
            Op::Call(Callee::Function(id)) | Op::Closure(id, _) => (None, Some((id, 0))),
            Op::Call(Callee::Handle(id)) => {
                let handler = &self.handlers[id];
                (Some(handler), Some((handler.body, handler.own_count())))
            }
            _ => (None, None),
        };
        let own = handler.into_iter().flat_map(|handler| {
            let environment = 0..handler.environment.len();
            handler
                .own_functions()
                .flat_map(move |code| environment.clone().map(move |at| (code, at, at)))
        });
        own.chain(target.into_iter().flat_map(move |(code, first)| {
            (first..argument_count).map(move |at| (code, at - first, at))
        }))
    }

    /// For each variable, by index, whether it is an object that can be static.
    pub fn static_variables(&self, function: &Function) -> Vec<bool> {
        let mut is_static = vec![false; function.var_count as usize];
        for statement in function.statements() {
            if matches!(statement.op, Op::Construct(_) | Op::Closure(..))
                && self.purity(statement.op) == Purity::Pure
            {
                is_static[statement.results[0].index as usize] =
                    vars(&statement.args).all(|var| is_static[var.index as usize]);
            }
        }
        is_static
    }

    pub fn types_of(&self, atoms: &[Atom]) -> Vec<Type> {
        atoms.iter().map(|&atom| self.type_of(atom)).collect()
    }

    pub fn convention(&self, callee: Callee) -> Convention {
        match callee {
            Callee::Function(id) => self.functions[id].convention,
            Callee::Closure(convention) => convention,
            Callee::Perform(id) => self.operations[id].convention,
            Callee::Handle(id) => self.handlers[id].convention,
        }
    }
}

impl Case {
    /// The type at which its arm can bind the subject.
    pub fn binds(self) -> Option<Type> {
        if let Self::Shape(shape) = self { Some(Type::Case(shape)) } else { None }
    }
}

impl Atom {
    pub const UNIT: Self = Self::Int(0);

    pub fn bool(value: bool) -> Self {
        Self::Int(value.into())
    }

    pub fn var(self) -> Option<Var> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }

    pub fn may_point(self) -> bool {
        match self {
            Self::Var(Var { ty, .. }) | Self::Filler(ty) => ty.may_point(),
            Self::Constant(_) => true,
            Self::Int(_) | Self::Int64(_) | Self::Float(_) => false,
        }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

impl BlockId {
    pub const ENTRY: Self = Self(0);
}

impl Callee {
    pub const CLOSURE: Self = Self::Closure(Convention::Direct);
}

impl From<FunctionId> for Callee {
    fn from(id: FunctionId) -> Self {
        Self::Function(id)
    }
}

impl Op {
    pub fn closure(function: FunctionId) -> Self {
        Self::Closure(function, Convention::Direct)
    }
}

impl Function {
    pub fn params(&self) -> &[Var] {
        &self.blocks[BlockId::ENTRY].params
    }

    pub fn fresh(&mut self, ty: Type) -> Var {
        self.var_count += 1;
        Var { index: self.var_count - 1, ty }
    }

    /// The measure that growth budgets use.
    /// The message of an index error counts as part of raising it, and so keeps nothing from being inlined.
    pub fn size(&self) -> usize {
        self.blocks.len() + self.statements().filter(|each| each.op != Op::INDEX_MESSAGE).count()
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.values().flat_map(|block| &block.statements)
    }

    pub fn statements_mut(&mut self) -> impl Iterator<Item = &mut Statement> {
        self.blocks.values_mut().flat_map(|block| &mut block.statements)
    }

    /// Every statement and tail call, as an operation with its arguments.
    pub fn operations(&self) -> impl Iterator<Item = (Op, &[Atom])> {
        self.blocks.values().flat_map(Block::operations)
    }

    /// Like [`Self::operations`], to change them. A tail call must stay a call.
    pub fn edit_operations(&mut self, mut edit: impl FnMut(&mut Op, &mut Vec<Atom>)) {
        for block in self.blocks.values_mut() {
            block.statements.iter_mut().for_each(|each| edit(&mut each.op, &mut each.args));
            if let Exit::TailCall(callee, args) = &mut block.exit {
                let mut op = Op::Call(*callee);
                edit(&mut op, args);
                let Op::Call(edited) = op else { unreachable!("a tail call stays a call") };
                *callee = edited;
            }
        }
    }

    /// The statement that defines each variable, by index.
    pub fn definitions(&self) -> Vec<Option<&Statement>> {
        let mut definitions = vec![None; self.var_count as usize];
        for statement in self.statements() {
            statement
                .results
                .iter()
                .for_each(|var| definitions[var.index as usize] = Some(statement));
        }
        definitions
    }

    /// Each variable that an arm binds, with the value that it is another name for.
    pub fn aliases(&self) -> FxHashMap<Var, Atom> {
        let mut aliases = FxHashMap::default();
        for block in self.blocks.values() {
            if let Exit::Switch(subject, ..) = block.exit {
                let first =
                    subject.var().and_then(|var| aliases.get(&var).copied()).unwrap_or(subject);
                let bound = block.exit.successors().flat_map(|arm| &self.blocks[arm].params);
                aliases.extend(bound.map(|&alias| (alias, first)));
            }
        }
        aliases
    }

    /// How often each variable is used, by index.
    pub fn use_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.var_count as usize];
        self.blocks.values().flat_map(Block::uses).for_each(|var| counts[var.index as usize] += 1);
        counts
    }

    /// Whether no path through it gives a result.
    pub fn never_returns(&self) -> bool {
        self.blocks.values().all(|block| {
            !matches!(block.exit, Exit::Return(_) | Exit::TailCall(..) | Exit::Leave(..))
        })
    }

    /// The parameter that holds a capturing clause's continuation.
    pub fn last_param(&self) -> Var {
        self.params()[self.params().len() - 1]
    }

    pub fn uses_last_param(&self) -> bool {
        self.blocks.values().flat_map(Block::uses).any(|var| var == self.last_param())
    }

    pub fn param_position(&self, atom: Atom) -> Option<usize> {
        let var = atom.var()?;
        self.params().iter().position(|&param| param == var)
    }
}

impl Block {
    pub fn new(params: Vec<Var>, exit: Exit) -> Self {
        Self { params, statements: Vec::new(), exit }
    }

    pub fn operations(&self) -> impl Iterator<Item = (Op, &[Atom])> {
        let tail = match &self.exit {
            Exit::TailCall(callee, args) => Some((Op::Call(*callee), &args[..])),
            _ => None,
        };
        self.statements.iter().map(|each| (each.op, &each.args[..])).chain(tail)
    }

    /// If the block only returns the results of its last call, makes that a tail call.
    pub fn make_tail_call(&mut self) {
        let is_returned = |call: &mut Statement| {
            matches!(call.op, Op::Call(_)) && self.exit == Exit::Return(atoms(&call.results))
        };
        if let Some(Statement { op: Op::Call(callee), args, .. }) =
            self.statements.pop_if(is_returned)
        {
            self.exit = Exit::TailCall(callee, args);
        }
    }

    pub fn uses(&self) -> impl Iterator<Item = Var> {
        self.statements.iter().flat_map(|each| vars(&each.args)).chain(vars(self.exit.args()))
    }

    /// Every occurrence of a variable: where it is defined, and then where it is used.
    pub fn edit_vars(&mut self, mut edit: impl FnMut(&mut Var)) {
        let results = self.statements.iter_mut().flat_map(|each| &mut each.results);
        self.params.iter_mut().chain(results).for_each(&mut edit);
        self.edit_atoms(|atom| {
            if let Atom::Var(var) = atom {
                edit(var);
            }
        });
    }

    pub fn edit_atoms(&mut self, edit: impl FnMut(&mut Atom)) {
        self.statements
            .iter_mut()
            .flat_map(|each| &mut each.args)
            .chain(self.exit.args_mut())
            .for_each(edit);
    }
}

impl Exit {
    pub fn args(&self) -> &[Atom] {
        match self {
            Self::Return(args)
            | Self::TailCall(_, args)
            | Self::Jump(_, args)
            | Self::Leave(_, args) => args,
            Self::Switch(subject, ..) => std::slice::from_ref(subject),
            Self::Unreachable => &[],
        }
    }

    pub fn args_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Return(args)
            | Self::TailCall(_, args)
            | Self::Jump(_, args)
            | Self::Leave(_, args) => args,
            Self::Switch(subject, ..) => std::slice::from_mut(subject),
            Self::Unreachable => &mut [],
        }
    }

    pub fn successors(&self) -> impl Iterator<Item = BlockId> {
        let (cases, last) = match self {
            Self::Jump(target, _) => (&[][..], Some(*target)),
            Self::Switch(_, cases, default) => (&cases[..], *default),
            Self::Return(_) | Self::TailCall(..) | Self::Leave(..) | Self::Unreachable => {
                (&[][..], None)
            }
        };
        cases.iter().map(|(_, target)| *target).chain(last)
    }

    pub fn edit_successors(&mut self, mut edit: impl FnMut(&mut BlockId)) {
        match self {
            Self::Jump(target, _) => edit(target),
            Self::Switch(_, cases, default) => {
                cases.iter_mut().map(|(_, target)| target).chain(default).for_each(edit)
            }
            Self::Return(_) | Self::TailCall(..) | Self::Leave(..) | Self::Unreachable => {}
        }
    }
}

impl Handler {
    /// A deep one, with no clauses as yet.
    pub fn new(body: FunctionId, environment: Vec<Type>, value: FunctionId) -> Self {
        let (state, clauses, convention) = Default::default();
        Self { body, environment, state, value, clauses, shallow: false, convention }
    }

    /// How many of a `handle`'s arguments come before the body's.
    pub fn own_count(&self) -> usize {
        self.environment.len() + self.state.len()
    }

    /// The functions that take the environment and the state.
    pub fn own_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.clauses.iter().map(|clause| clause.code).chain([self.value])
    }

    pub fn edit_own_functions(&mut self, edit: impl FnMut(&mut FunctionId)) {
        self.clauses
            .iter_mut()
            .map(|clause| &mut clause.code)
            .chain([&mut self.value])
            .for_each(edit);
    }

    pub fn clause_for(&self, operation: OperationId) -> Option<&Clause> {
        self.clauses.iter().find(|clause| clause.operation == operation)
    }
}

impl Constant {
    /// If it is a string that has been spelt out.
    pub fn bytes(&self) -> Option<&Rc<[u8]>> {
        if let Self::String(bytes) = self { Some(bytes) } else { None }
    }
}
