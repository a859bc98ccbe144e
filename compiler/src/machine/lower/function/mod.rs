//! One Core function to one procedure, or to several if it is in CPS.

mod edges;
mod tables;

use effc_abi::{ALLOCATION_SLACK, WORD, field, tag};
use effc_base::index::IdVec;
use effc_base::source::Span;
use effc_front::types::primitive::Service;
use effc_middle::core::liveness::Liveness;
use effc_middle::core::tables::Tables;
use effc_middle::core::{
    self, Atom, BlockId, Callee, Function, FunctionId, Op, Prim, RuntimeCall, Statement, Var, vars,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::{Callable, Style};
use super::emitter::Emitter;
use super::frame::{Code, Frame};
use super::memory::{self, field_of, state};
use super::needs::{makes_object, recovers_from_bad_index, runtime_allocates};
use super::perform::Chain;
use super::{Lowering, Routine};
use crate::machine::lower::repr::{Repr, class, classes, reprs};
use crate::machine::{Binary, Exit, Instruction, Label, Operand, ProcedureId};
use edges::Edge;

/// The runtime finds its own room, but leaves collecting to compiled code. Each of its allocations counts
/// as this much, so that no more than two are made on one check of the limit.
pub const RUNTIME_WORDS: usize = ALLOCATION_SLACK / WORD * 3 / 8;

/// With `held`, the procedure is the code of a closure that holds so many of the arguments.
pub fn lower(
    lowering: &mut Lowering<'_>,
    id: FunctionId,
    held: Option<usize>,
    procedure: ProcedureId,
) {
    let function @ Function { span, results, .. } = &lowering.program.functions[id];
    let name = &lowering.names.of_function(function);
    let (style, collects) = lowering.needs.of_call(lowering.program, Callee::Function(id));
    let (out, params) = match held {
        Some(held) => lowering.closure_entry(id, held, function.convention),
        None => lowering.emitter(name, *span, style, &reprs(function.params()), &reprs(results)),
    };
    let mut code = Code::new(out, function.params(), &params);
    let start = code.out.label();
    let is_static = lowering.program.static_variables(function);
    let mut lowerer = Lowerer {
        tables: Tables::of(function, &is_static),
        is_static,
        exact_steps: if lowering.options.optimise {
            super::steps::exact_steps(function)
        } else {
            FxHashSet::default()
        },
        lowering,
        id,
        function,
        liveness: Liveness::of(function),
        codes: vec![(procedure, code)],
        current: 0,
        frame: Frame::new(collects),
        statics: FxHashMap::default(),
        incoming: IdVec::filled(Vec::new(), function.blocks.len()),
        start,
        largest_frame: 0,
        position: None,
    };
    lowerer.body();
    lowerer.prologue();
    lowerer
        .codes
        .into_iter()
        .for_each(|(id, code)| lowering.procedures[id] = Some(code.out.finish()));
}

pub struct Lowerer<'l, 'a> {
    pub lowering: &'l mut Lowering<'a>,
    id: FunctionId,
    function: &'a Function,
    liveness: Liveness,
    is_static: Vec<bool>,
    tables: Tables<'a>,
    pub exact_steps: FxHashSet<Var>,
    /// The first is the function's own; the others are where calls return, and join points between those.
    codes: Vec<(ProcedureId, Code)>,
    current: usize,
    frame: Frame,
    statics: FxHashMap<Var, Operand>,
    incoming: IdVec<BlockId, Vec<Edge>>,
    /// Where the body starts, after the prologue.
    start: Label,
    largest_frame: usize,
    position: Option<Span>,
}

impl<'a> Lowerer<'_, 'a> {
    fn code(&mut self) -> &mut Code {
        &mut self.codes[self.current].1
    }

    pub fn out(&mut self) -> &mut Emitter {
        &mut self.code().out
    }

    fn style(&self) -> Style {
        self.codes[0].1.out.style
    }

    fn body(&mut self) {
        self.out().current = self.start;
        self.function.params().iter().for_each(|&param| self.frame.define(self.style(), param));
        for counter in self.counters() {
            let value = self.operand(counter.into());
            self.out().emit(Instruction::AssumeEven(value));
        }
        for (id, block) in self.function.blocks.iter() {
            if id != BlockId::ENTRY {
                self.join(id);
            }
            let (live, deaths) = self.deaths(block);
            self.frame.retain(|var| live.contains(&var));
            for (statement, dying) in block.statements.iter().zip(deaths) {
                if statement.op == Op::INDEX_MESSAGE && recovers_from_bad_index(block) {
                    self.reserve(RUNTIME_WORDS);
                }
                self.statement(statement, &dying);
                self.frame.retain(|var| !dying.contains(&var));
                self.frame.relieve_pressure(&mut self.codes[self.current].1);
                self.largest_frame = self.largest_frame.max(self.frame.words());
            }
            self.exit(&block.exit);
        }
    }

    /// The integers that a loop takes. Told that they are even, LLVM can count the turns of one that steps by one,
    /// which is by two here. Anywhere else it would only keep LLVM from seeing that the function is pure.
    fn counters(&self) -> Vec<Var> {
        let recursion = Op::Call(Callee::Function(self.id));
        let is_loop = self.style() == Style::Plain
            && self.lowering.program.functions.summary(self.id).calls_itself
            && self.function.statements().all(|each| each.op != recursion);
        let params = self.function.params().iter().copied();
        params.filter(|&param| is_loop && Repr::from(param) == Repr::Int).collect()
    }

    /// In CPS, makes sure that the segment has room for the function's largest frame.
    fn prologue(&mut self) {
        let counters = self.counters();
        let (words, start, params) = (self.largest_frame, self.start, self.function.params());
        let code = &mut self.codes[0].1;
        let values: Vec<Operand> =
            params.iter().map(|&param| code.register(param).into()).collect();
        code.out.current = Label(0);
        // LLVM does not look at assumptions about where a loop starts.
        for counter in counters {
            let register = code.register(counter);
            code.out.emit(Instruction::Binary(register, Binary::And, register.into(), (-2).into()));
        }
        let out = &mut code.out;
        if out.style == Style::Cps && words > 0 {
            out.make_room(words, &values, &reprs(params));
        }
        out.exit(Exit::Jump(start));
    }

    /// What is live at the start of the block, and what is dead after each statement.
    fn deaths(&self, block: &core::Block) -> (FxHashSet<Var>, Vec<Vec<Var>>) {
        let mut live: FxHashSet<Var> =
            self.liveness.before(block, block.statements.len()).into_iter().collect();
        let mut deaths: Vec<Vec<Var>> = block
            .statements
            .iter()
            .rev()
            .map(|statement| {
                let mut dying: Vec<Var> = statement
                    .results
                    .iter()
                    .copied()
                    .filter(|result| !live.remove(result))
                    .collect();
                dying.extend(vars(&statement.args).filter(|&var| live.insert(var)));
                dying
            })
            .collect();
        deaths.reverse();
        (live, deaths)
    }

    fn operand(&mut self, atom: Atom) -> Operand {
        match atom.var() {
            Some(var) => self
                .statics
                .get(&var)
                .copied()
                .unwrap_or_else(|| self.frame.fetch(&mut self.codes[self.current].1, var)),
            None => self.lowering.literal(atom),
        }
    }

    fn operands(&mut self, atoms: &[Atom]) -> Vec<Operand> {
        atoms.iter().map(|&atom| self.operand(atom)).collect()
    }

    fn define(&mut self, vars: &[Var], values: &[Operand]) {
        for (&var, &value) in vars.iter().zip(values) {
            self.code().assign(var, value);
            self.frame.define(self.style(), var);
        }
    }

    /// Collects if need be, after the runtime has allocated `value`; and gives where that is then.
    pub fn poll_keeping(&mut self, result: Var, value: Operand) -> Operand {
        let mut frame = self.frame.clone();
        frame.define(self.style(), result);
        self.code().assign(result, value);
        frame.poll(self.code());
        self.code().register(result).into()
    }

    /// Makes sure that an object of `words` can be allocated.
    fn reserve(&mut self, words: usize) {
        let bytes = if memory::is_small(words) { words * WORD } else { ALLOCATION_SLACK };
        if bytes > self.frame.allowance {
            self.frame.poll(&mut self.codes[self.current].1);
            self.frame.allowance = ALLOCATION_SLACK;
        }
        self.frame.allowance -= bytes;
    }

    fn statement(&mut self, statement: &Statement, dying: &[Var]) {
        let (program, results) = (self.lowering.program, &statement.results[..]);
        match *results {
            [part] if self.tables.has_part(part) => return,
            [whole] if self.tables.has_whole(whole) => {
                self.reserve(RUNTIME_WORDS);
                let table = self.table(statement);
                return self.define(results, &[table]);
            }
            _ => {}
        }
        let is_static = results.first().is_some_and(|result| self.is_static[result.index as usize]);
        if makes_object(program, statement.op) && !is_static {
            self.reserve(field::CODE + 1 + statement.args.len());
        } else if runtime_allocates(statement.op) {
            self.reserve(RUNTIME_WORDS);
        }
        if statement.op == Op::Prim(Prim::Runtime(RuntimeCall::Service(Service::HastenMajor))) {
            // So that the next allocation checks the limit, whatever room the last check found.
            self.frame.allowance = 0;
        }
        let args = self.operands(&statement.args);
        self.frame.retain(|var| !dying.contains(&var));
        let value = match statement.op {
            Op::Construct(shape) if program.shapes[shape].is_transparent && is_static => {
                self.statics.insert(results[0], args[0]);
                return;
            }
            Op::Construct(shape) | Op::Field(shape, _) if program.shapes[shape].is_transparent => {
                args[0]
            }
            Op::Construct(_) | Op::ConstructOpen(_) | Op::Closure(..) => {
                let words = self.object(statement.op, &args);
                if is_static {
                    let object = self.lowering.statics.object(words);
                    self.statics.insert(results[0], object);
                    return;
                }
                self.out().allocate(&words)
            }
            Op::Field(shape, index) => {
                let place = self.lowering.field(args[0], shape, index);
                self.out().load_as(class(results[0]), place)
            }
            Op::SetField(shape, index) => {
                let place = self.lowering.field(args[0], shape, index);
                return self.out().write(args[0], place, args[1], Repr::stored(statement.args[1]));
            }
            Op::GetGlobal(global) => {
                let place = self.lowering.global(global);
                self.out().load_as(class(results[0]), place)
            }
            Op::SetGlobal(global) => {
                let place = self.lowering.global(global);
                return self.out().write_global(place, args[0], program.globals[global].into());
            }
            Op::Position(span) => {
                self.position = Some(span);
                let position = self.lowering.position(span);
                return self.out().emit(Instruction::Position(position));
            }
            Op::Prim(prim) => {
                let may_report = matches!(
                    prim,
                    Prim::Runtime(RuntimeCall::Backtrace)
                        | Prim::Foreign(_)
                        | Prim::ForeignApart(_)
                );
                if (prim.never_returns() || may_report) && self.lowering.options.debug {
                    self.publish_frames();
                }
                self.primitive(prim, &statement.args, &args, results[0])
            }
            Op::Call(callee) => return self.call(callee, args, results),
        };
        self.define(results, &[value]);
    }

    fn object(&mut self, op: Op, args: &[Operand]) -> Vec<Operand> {
        let program = self.lowering.program;
        match op {
            Op::Closure(id, convention) => {
                let code = self.lowering.code(Routine::Closure(id, args.len(), convention));
                memory::record(
                    0,
                    &[code],
                    &reprs(&program.functions[id].params()[..args.len()]),
                    args,
                )
            }
            Op::Construct(shape) | Op::ConstructOpen(shape) => memory::record(
                program.shapes[shape].tag,
                &[],
                &reprs(&program.shapes[shape].fields),
                args,
            ),
            _ => unreachable!("no other operation makes a record"),
        }
    }

    fn callable(&mut self, callee: Callee, args: &[Operand], chain: Chain) -> Callable {
        let routine = match callee {
            Callee::Closure(convention) => {
                return Callable::indirect(
                    self.out().load(field_of(args[0], field::CODE)),
                    convention.into(),
                );
            }
            Callee::Function(id) => Routine::Function(id),
            Callee::Perform(id) => Routine::Perform(id, chain),
            Callee::Handle(id) => Routine::Install(id),
        };
        self.lowering.callable(callee, routine)
    }

    /// Saves what the callee would lose, and gives the size of the frame, with its note if it has one.
    fn push_frame(&mut self, callee: Style) -> usize {
        self.frame.save_for_call(&mut self.codes[self.current].1, callee);
        let mut words = self.frame.words();
        if let Some(span) = self.position {
            let text =
                format!("{} at {}", self.function.name, self.lowering.sources.position(span));
            let (note, place) = (
                self.lowering.statics.bytes(text.as_bytes(), tag::FRAME_NOTE),
                self.code().slot(words),
            );
            self.out().store(place, note);
            words += 1;
        }
        self.largest_frame = self.largest_frame.max(words + 1);
        words
    }

    /// Lets the runtime find the frames, to print a backtrace.
    fn publish_frames(&mut self) {
        let out = self.out();
        if out.style == Style::Cps {
            out.park(0);
        }
        out.store(state!(failing_roots), out.roots);
    }

    fn call(&mut self, callee: Callee, args: Vec<Operand>, results: &[Var]) {
        let callable = self.callable(callee, &args, Chain::Restored);
        let words = if callable.collects { self.push_frame(callable.style) } else { 0 };
        if callable.style != Style::Cps {
            let saved_roots = if self.style() == Style::Cps { 0 } else { words };
            let call =
                |out: &mut Emitter| out.call(&callable, saved_roots, args, &classes(results));
            let values = self.out().parked(callable.collects, words, call);
            return self.define(results, &values);
        }
        let (rest, place) = (self.lowering.procedures.push(None), self.code().slot(words));
        let out = self.out();
        out.store(place, Operand::Code(rest));
        let stack = out.above(out.stack, words + 1);
        out.jump_to(callable.target, Some(stack), &args);
        self.begin_procedure(rest, results);
        results.iter().for_each(|&result| self.frame.define(Style::Cps, result));
        let out = self.out();
        out.emit(Instruction::Binary(
            out.stack,
            Binary::Subtract,
            out.stack.into(),
            Operand::Word(((words + 1) * WORD) as i64),
        ));
    }

    fn begin_procedure(&mut self, id: ProcedureId, params: &[Var]) {
        let span = self.position.unwrap_or(self.function.span);
        let name = self.lowering.names.of_function(self.function);
        let (out, values) = self.lowering.emitter(&name, span, Style::Cps, &reprs(params), &[]);
        self.current = self.codes.len();
        self.codes.push((id, Code::new(out, params, &values)));
    }
}
