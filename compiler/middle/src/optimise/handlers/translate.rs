//! Rewrites the functions under one handler so that they run its clauses themselves.
//!
//! Each copy takes the handler's environment before its own parameters, and the state after them.
//! It comes in up to three modes, according to what happens to its result. Where a clause needs the
//! continuation, the function is cut into *pieces*, and the rest of it becomes a closure:
//!
//! ```text
//! fn walk(n):                     fn walk'(env, k, n):
//!   b = perform Flip        ⟹       tail call flip_clause(env, closure walk''(env, k, n))
//!   return n + b                  fn walk''(env, k, n, b):
//!                                   tail apply k, n + b
//! ```
//!
//! Those closures are immutable, so they can be resumed any number of times, under any handlers.

use std::rc::Rc;

use effc_base::index::{Id, IdVec};
use effc_front::types::primitive::IntOp;
use rustc_hash::FxHashMap;

use crate::core::flow::{Flow, OperationSet};
use crate::core::liveness::Liveness;
use crate::core::{
    Atom, BlockId, Builder, Callee, Clause, Comparison, Exit, Function, FunctionId, Handler,
    HandlerId, Op, OperationId, Prim, Program, Statement, Type, Var, atoms, types,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mode {
    /// The function is the last thing that the body does, so its result goes to the value clause.
    Last,
    /// Its result and the state go to a closure, which it takes after the environment.
    Continued,
    /// It returns its result and the state. Every clause that it reaches runs in place.
    Returning,
}

/// Where in a function a piece starts: a block, and how many of its statements are behind.
type Start = (BlockId, usize);

const ENTRY: Start = (BlockId::ENTRY, 0);

pub struct Translation<'a> {
    program: &'a mut Program,
    flow: &'a Flow,
    handler: &'a Handler,
    let_out: &'a OperationSet,
    handled: OperationSet,
    needs_continuation: OperationSet,
    /// The code of the other handled operations.
    in_place: FxHashMap<OperationId, FunctionId>,
    sources: FxHashMap<FunctionId, Rc<Source>>,
    pieces: FxHashMap<(FunctionId, Mode, Start), FunctionId>,
    pending: Vec<(FunctionId, Mode, Start)>,
}

/// A function to translate, in which every tail call is to another such function.
struct Source {
    function: Function,
    liveness: Liveness,
    /// The piece in which each block starts. A join point between pieces starts its own.
    owners: IdVec<BlockId, Start>,
}

impl Source {
    /// What a piece holds on to, and the values that arrive at it.
    fn inputs(&self, (block, behind): Start) -> (Vec<Var>, &[Var]) {
        let block = &self.function.blocks[block];
        let arriving =
            behind.checked_sub(1).map_or(&block.params, |last| &block.statements[last].results);
        (
            self.liveness
                .before(block, behind)
                .into_iter()
                .filter(|var| !arriving.contains(var))
                .collect(),
            arriving,
        )
    }
}

impl<'a> Translation<'a> {
    pub fn new(
        program: &'a mut Program,
        flow: &'a Flow,
        (id, handler): (HandlerId, &'a Handler),
        handled: OperationSet,
        needs_continuation: OperationSet,
        in_place: FxHashMap<OperationId, FunctionId>,
    ) -> Self {
        let (sources, pieces) = Default::default();
        Self {
            program,
            flow,
            handler,
            let_out: flow.effects.of_handle(id),
            handled,
            needs_continuation,
            in_place,
            sources,
            pieces,
            pending: Vec::new(),
        }
    }

    /// Translates the handler's body and all that it needs.
    pub fn run(&mut self, mode: Mode) -> FunctionId {
        let body = self.piece(self.handler.body, mode, ENTRY);
        while let Some(key @ (id, mode, start)) = self.pending.pop() {
            let (source, piece) = (self.source(id), self.pieces[&key]);
            let out = Builder::reopen(self.program.functions[piece].clone());
            let values = vec![Atom::UNIT; source.function.var_count as usize];
            let copier = Copier {
                translation: self,
                id,
                source: &source,
                mode,
                out,
                values,
                context: Vec::new(),
                state: Vec::new(),
            };
            self.program.functions[piece] = copier.copy(start);
        }
        body
    }

    fn performs_any(&self, callee: Callee, operations: &OperationSet) -> bool {
        match callee {
            Callee::Function(id) => !self.flow.effects.of_function(id).is_disjoint(operations),
            Callee::Perform(id) => operations.contains(id),
            Callee::Closure(_) | Callee::Handle(_) => false,
        }
    }

    fn cuts(&self, statement: &Statement) -> bool {
        matches!(statement.op, Op::Call(callee) if self.performs_any(callee, &self.needs_continuation))
    }

    fn source(&mut self, id: FunctionId) -> Rc<Source> {
        if let Some(known) = self.sources.get(&id) {
            return known.clone();
        }
        // Its continuation is passed on, and so must have the type that the callee's has.
        let functions = &self.program.functions;
        let stays_tail = |exit: &Exit| {
            matches!(*exit, Exit::TailCall(callee @ Callee::Function(next), _)
                if self.performs_any(callee, &self.handled) && functions[next].results == functions[id].results)
        };
        let function = self.program.functions[id].rewrite_results(
            |exit| stays_tail(exit).then(|| exit.clone()),
            |_, values| Exit::Return(values),
        );
        let mut owners: IdVec<BlockId, Option<Start>> = IdVec::filled(None, function.blocks.len());
        for (id, block) in function.blocks.iter() {
            let first = *owners[id].get_or_insert(ENTRY);
            let last = block
                .statements
                .iter()
                .rposition(|each| self.cuts(each))
                .map_or(first, |index| (id, index + 1));
            block.exit.successors().for_each(|next| {
                owners[next] = Some(if owners[next].is_none_or(|other| other == last) {
                    last
                } else {
                    (next, 0)
                })
            });
        }
        let source = Source {
            liveness: Liveness::of(&function),
            owners: owners.into_values().flatten().collect(),
            function,
        };
        self.sources.entry(id).or_insert(Rc::new(source)).clone()
    }

    /// What a copy of the function takes in `Mode::Continued`.
    fn continuation_type(&mut self, id: FunctionId) -> Type {
        let Program { functions, types, .. } = &mut *self.program;
        let given = [&functions[id].results[..], &self.handler.state].concat();
        types.closure(&given, &functions[self.handler.value].results)
    }

    /// Declares a piece. It takes the environment, the continuation if any, what it holds on to, what
    /// arrives, and the state.
    fn piece(&mut self, id: FunctionId, mode: Mode, start: Start) -> FunctionId {
        if let Some(&known) = self.pieces.get(&(id, mode, start)) {
            return known;
        }
        let (source, handler) = (self.source(id), self.handler);
        let (held, arriving) = source.inputs(start);
        let continuation =
            Vec::from_iter((mode == Mode::Continued).then(|| self.continuation_type(id)));
        let params = [
            &handler.environment[..],
            &continuation,
            &types(&held),
            &types(arriving),
            &handler.state,
        ]
        .concat();
        let results = match mode {
            Mode::Returning => [&source.function.results[..], &handler.state].concat(),
            Mode::Last | Mode::Continued => self.program.functions[handler.value].results.clone(),
        };
        let piece = self
            .program
            .functions
            .push(Builder::like(&source.function, &params, &results).0.finish());
        self.pieces.insert((id, mode, start), piece);
        self.pending.push((id, mode, start));
        piece
    }
}

/// Builds one piece.
struct Copier<'t, 'a> {
    translation: &'t mut Translation<'a>,
    id: FunctionId,
    source: &'t Source,
    mode: Mode,
    out: Builder,
    /// What each variable of the source has become.
    values: Vec<Atom>,
    /// The environment, and the continuation if the mode has one.
    context: Vec<Atom>,
    state: Vec<Atom>,
}

/// The new block for a block of the source, and the state there unless that is a parameter.
type Targets = FxHashMap<BlockId, (BlockId, Option<Vec<Atom>>)>;

impl Copier<'_, '_> {
    fn copy(mut self, start: Start) -> Function {
        let mut params = self.out.enter(BlockId::ENTRY);
        let (held, arriving) = self.source.inputs(start);
        let own = params.split_off(
            self.translation.handler.environment.len() + usize::from(self.mode == Mode::Continued),
        );
        self.context = params;
        self.receive(&[&held, arriving].concat(), own);
        let mut targets = Targets::default();
        self.block(start, &mut targets);
        for (id, block) in self.source.function.blocks.iter().skip(start.0.index() + 1) {
            let Some((new, state)) = targets.remove(&id) else { continue };
            let params = self.out.enter(new);
            self.receive(&block.params, [params, state.unwrap_or_default()].concat());
            self.block((id, 0), &mut targets);
        }
        self.out.finish()
    }

    /// Binds `vars` to the first of `values`. The rest are the new state.
    fn receive(&mut self, vars: &[Var], mut values: Vec<Atom>) {
        self.state = values.split_off(vars.len());
        vars.iter().zip(values).for_each(|(var, value)| self.values[var.index as usize] = value);
    }

    fn translate(&self, args: &[Atom]) -> Vec<Atom> {
        args.iter()
            .map(|atom| atom.var().map_or(*atom, |var| self.values[var.index as usize]))
            .collect()
    }

    fn environment(&self) -> &[Atom] {
        &self.context[..self.translation.handler.environment.len()]
    }

    fn with_state(&self, values: &[Type]) -> Vec<Type> {
        [values, &self.translation.handler.state].concat()
    }

    /// A later piece of this function, and the first arguments to give it.
    fn rest(&mut self, start: Start) -> (FunctionId, Vec<Atom>) {
        let held = self.translate(&atoms(&self.source.inputs(start).0));
        (self.translation.piece(self.id, self.mode, start), [&self.context[..], &held].concat())
    }

    fn go_to_piece(&mut self, start: Start, arriving: &[Atom]) {
        let (piece, first) = self.rest(start);
        self.out.exit(Exit::TailCall(
            Callee::Function(piece),
            [&first, arriving, &self.state].concat(),
        ));
    }

    fn block(&mut self, (id, behind): Start, targets: &mut Targets) {
        let block = &self.source.function.blocks[id];
        for (index, statement) in block.statements.iter().enumerate().skip(behind) {
            if self.translation.cuts(statement) {
                return self.cut(statement, (id, index + 1));
            }
            let values = self.statement(statement);
            self.receive(&statement.results, values);
        }
        let args = self.translate(block.exit.args());
        let exit = match &block.exit {
            Exit::Return(_) => match self.mode {
                Mode::Last => Exit::TailCall(
                    Callee::Function(self.translation.handler.value),
                    [&self.context[..], &self.state, &args].concat(),
                ),
                Mode::Continued => Exit::TailCall(
                    Callee::CLOSURE,
                    [&self.context[self.context.len() - 1..], &args, &self.state].concat(),
                ),
                Mode::Returning => Exit::Return([args, self.state.clone()].concat()),
            },
            Exit::TailCall(Callee::Function(callee), _) => {
                let copy = self.translation.piece(*callee, self.mode, ENTRY);
                Exit::TailCall(
                    Callee::Function(copy),
                    [&self.context[..], &args, &self.state].concat(),
                )
            }
            Exit::Jump(target, _) if self.source.owners[*target] == (*target, 0) => {
                return self.go_to_piece((*target, 0), &args);
            }
            Exit::Jump(target, _) => {
                let params = self.with_state(&types(&self.source.function.blocks[*target].params));
                let (join, _) =
                    targets.entry(*target).or_insert_with(|| (self.out.block(&params), None));
                Exit::Jump(*join, [args, self.state.clone()].concat())
            }
            Exit::Switch(..) => {
                let mut exit = block.exit.clone();
                exit.args_mut()[0] = args[0];
                exit.edit_successors(|target| {
                    let arm = self.out.block(&types(&self.source.function.blocks[*target].params));
                    targets.insert(std::mem::replace(target, arm), (arm, Some(self.state.clone())));
                });
                exit
            }
            Exit::Unreachable => Exit::Unreachable,
            Exit::TailCall(..) | Exit::Leave(..) => unreachable!("the source has no such exit"),
        };
        self.out.exit(exit);
    }

    /// A statement that needs no continuation. Gives its results, then the state.
    fn statement(&mut self, statement: &Statement) -> Vec<Atom> {
        let (args, results) = (self.translate(&statement.args), types(&statement.results));
        let and_state = self.with_state(&results);
        match statement.op {
            Op::Call(callee @ Callee::Function(id))
                if self.translation.performs_any(callee, &self.translation.handled) =>
            {
                let copy = self.translation.piece(id, Mode::Returning, ENTRY);
                self.out.call(
                    Callee::Function(copy),
                    [self.environment(), &args, &self.state].concat(),
                    &and_state,
                )
            }
            Op::Call(Callee::Perform(operation))
                if self.translation.handled.contains(operation) =>
            {
                let join = self.out.block(&and_state);
                self.unless_other_instance(operation, &args, &results, |copier, result| {
                    copier.out.exit(Exit::Jump(join, [result, &copier.state].concat()));
                });
                let clause = Callee::Function(self.translation.in_place[&operation]);
                let values = self.out.call(clause, self.clause_arguments(&args), &and_state);
                self.out.exit(Exit::Jump(join, values));
                self.out.enter(join)
            }
            op => [self.out.emit(op, args, &results), self.state.clone()].concat(),
        }
    }

    /// A call that takes the rest of the function, from `next`, as a closure.
    fn cut(&mut self, statement: &Statement, next: Start) {
        let args = self.translate(&statement.args);
        if let Op::Call(Callee::Perform(operation)) = statement.op {
            self.unless_other_instance(
                operation,
                &args,
                &types(&statement.results),
                |copier, result| copier.go_to_piece(next, result),
            );
        }
        let (piece, held) = self.rest(next);
        let (callee, mut args, at) = match statement.op {
            Op::Call(Callee::Perform(operation)) => {
                let args = self.clause_arguments(&args);
                (self.clause(operation).code, args.clone(), args.len())
            }
            Op::Call(Callee::Function(id)) => (
                self.translation.piece(id, Mode::Continued, ENTRY),
                [self.environment(), &args, &self.state].concat(),
                self.environment().len(),
            ),
            _ => unreachable!("only these calls cut a function"),
        };
        let ty = self.translation.program.functions[callee].params()[at].ty;
        args.insert(
            at,
            if ty == Type::UNIT {
                Atom::UNIT
            } else {
                self.out.value(Op::closure(piece), held, ty)
            },
        );
        self.out.exit(Exit::TailCall(Callee::Function(callee), args));
    }

    fn clause(&self, operation: OperationId) -> &Clause {
        self.translation.handler.clause_for(operation).expect("the operation is handled")
    }

    /// From the arguments of a `perform`, the last of which is its position.
    fn clause_arguments(&self, args: &[Atom]) -> Vec<Atom> {
        [self.environment(), &self.state, &args[..args.len() - 1]].concat()
    }

    /// If the clause is for certain instances and may meet others, tests for them. On any other, the
    /// operation is performed after all, and `otherwise` goes on with its result.
    fn unless_other_instance(
        &mut self,
        operation: OperationId,
        args: &[Atom],
        result: &[Type],
        otherwise: impl FnOnce(&mut Self, &[Atom]),
    ) {
        let Some(positions) = self.clause(operation).instances.clone() else { return };
        if !self.translation.let_out.contains(operation) {
            return;
        }
        let tests: Vec<Atom> = positions
            .iter()
            .map(|&at| {
                self.out.prim(
                    Prim::Compare(Comparison::Equal),
                    &[args[0], self.context[at]],
                    Type::Int,
                )
            })
            .collect();
        let any = tests
            .into_iter()
            .reduce(|either, or| self.out.prim(Prim::Int(IntOp::Or), &[either, or], Type::Int));
        let (own, other) = self.out.branch(any.expect("a clause names an instance"));
        self.out.enter(other);
        let result = self.out.call(Callee::Perform(operation), args.to_vec(), result);
        otherwise(self, &result);
        self.out.enter(own);
    }
}
