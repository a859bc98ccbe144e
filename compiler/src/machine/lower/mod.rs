//! Core to the machine language. This is where the selective CPS translation happens.
//!
//! A direct function becomes one procedure, which calls and returns natively, and saves the pointers
//! that are live across a call on the root stack. A CPS function is cut at each CPS call: it saves
//! what is live in a frame on the running segment, puts the address of the rest of itself on top,
//! and jumps. `frame` decides what is saved where, for both.

mod calls;
mod control;
mod emitter;
mod foreign;
mod frame;
mod function;
mod math;
mod memory;
mod names;
mod needs;
mod perform;
mod primitives;
mod repr;
mod statics;
mod steps;
mod switches;
mod text;

use effc_base::index::IdVec;
use effc_base::source::{Sources, Span};
use effc_middle::core::{self, Callee, Convention, FunctionId, GlobalId, HandlerId, OperationId};
use rustc_hash::FxHashMap;

use super::tree::{
    Area, Class, Linkage, Operand, Part, Place, Position, Procedure, ProcedureId, Program,
    Prototype,
};
use calls::{Callable, Style};
use emitter::Emitter;
pub use memory::BARRIER;
pub use names::Names;
use needs::Needs;
use repr::{Repr, classes, reprs};
use statics::Statics;

#[derive(Clone, Copy)]
pub struct Options {
    /// Without it the code is short rather than fast, which is what makes LLVM quick.
    pub optimise: bool,
    /// Frames carry the notes from which the runtime prints a backtrace.
    pub debug: bool,
}

impl Options {
    fn prototype(self) -> Prototype {
        if self.optimise { Prototype::Wide } else { Prototype::Narrow }
    }
}

pub fn lower(
    mut program: core::Program,
    sources: &Sources,
    names: &Names,
    options: Options,
) -> Program {
    let graph = program.call_graph();
    // What an arm binds needs no register of its own.
    graph
        .order
        .iter()
        .for_each(|&id| program.functions[id] = program.functions[id].without_aliases());
    let program = &program;
    let (global_slots, scanned_globals) =
        memory::arrange(&program.globals.values().map(|&ty| ty.into()).collect::<Vec<_>>(), 0);
    let mut lowering = Lowering {
        program,
        sources,
        names,
        options,
        needs: Needs::of(program, &graph, options.debug),
        takers: perform::takers(program, &graph),
        references: graph.references.clone(),
        statics: Statics::default(),
        global_slots: global_slots.into_iter().collect(),
        parts: FxHashMap::default(),
        procedures: IdVec::default(),
        routines: FxHashMap::default(),
        pending: Vec::new(),
    };
    assert_eq!(lowering.procedure(Routine::Barrier), BARRIER);
    let entry = lowering.procedure(Routine::Start);
    while let Some((routine, id)) = lowering.pending.pop() {
        lowering.define(routine, id);
    }
    let procedures = lowering
        .procedures
        .into_values()
        .map(|procedure| procedure.expect("every procedure has been defined"))
        .collect();
    Program {
        procedures,
        statics: lowering.statics.words,
        scanned_globals,
        global_count: program.globals.len(),
        entry,
        prototype: options.prototype(),
        unnumbered: Default::default(),
    }
}

/// What a procedure is for. Each is made when it is first mentioned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Routine {
    Barrier,
    Start,
    Function(FunctionId),
    /// The code of a closure that holds so many arguments of the function.
    Closure(FunctionId, usize, Convention),
    Perform(OperationId, perform::Chain),
    /// What a `perform` does once it has found the handler, for the clause at this position.
    Take(HandlerId, usize, perform::Chain),
    Install(HandlerId),
    /// Runs when the body of a fiber returns.
    Return(HandlerId),
    /// The same for a shallow handler that is spent.
    ReturnThrough,
    /// The code of the continuations that a clause, by its position, captures.
    Resume(HandlerId, usize),
    /// Calls the function that a clause has left for, in the given convention.
    Exit(FunctionId, Convention),
    /// The return address at the base of every segment.
    Underflow,
    /// Calls a C function on a stack of its own.
    Apart(core::ForeignId),
}

struct Lowering<'a> {
    program: &'a core::Program,
    sources: &'a Sources,
    names: &'a Names,
    options: Options,
    needs: Needs,
    takers: perform::Takers,
    /// How often each function is mentioned.
    references: IdVec<FunctionId, u32>,
    statics: Statics,
    global_slots: IdVec<GlobalId, usize>,
    /// The number of each `Part::Typed`.
    parts: FxHashMap<(core::Type, u32), usize>,
    procedures: IdVec<ProcedureId, Option<Procedure>>,
    routines: FxHashMap<Routine, ProcedureId>,
    pending: Vec<(Routine, ProcedureId)>,
}

impl Lowering<'_> {
    fn procedure(&mut self, routine: Routine) -> ProcedureId {
        *self.routines.entry(routine).or_insert_with(|| {
            self.pending.push((routine, self.procedures.next_id()));
            self.procedures.push(None)
        })
    }

    fn code(&mut self, routine: Routine) -> Operand {
        Operand::Code(self.procedure(routine))
    }

    fn define(&mut self, routine: Routine, id: ProcedureId) {
        let out = match routine {
            Routine::Function(function) => return function::lower(self, function, None, id),
            // A function that nothing else mentions is its closure's code.
            Routine::Closure(function, held, convention)
                if self.references[function] == 1
                    && self.program.functions[function].convention == convention =>
            {
                return function::lower(self, function, Some(held), id);
            }
            Routine::Barrier => self.barrier(),
            Routine::Start => self.start(),
            Routine::Closure(function, held, convention) => {
                self.closure_code(function, held, convention)
            }
            Routine::Perform(operation, chain) => self.perform(operation, chain),
            Routine::Take(handler, clause, chain) => self.take_apart(handler, clause, chain),
            Routine::Install(handler) => self.install(handler),
            Routine::Return(handler) => self.fiber_return(handler),
            Routine::ReturnThrough => self.return_through(),
            Routine::Resume(handler, clause) => self.resume(handler, clause),
            Routine::Exit(function, convention) => self.exit_code(function, convention),
            Routine::Underflow => self.underflow(),
            Routine::Apart(id) => self.apart(id),
        };
        self.procedures[id] = Some(out.finish());
    }

    fn function(&mut self, id: FunctionId) -> Callable {
        self.callable(Callee::Function(id), Routine::Function(id))
    }

    fn callable(&mut self, callee: Callee, routine: Routine) -> Callable {
        let (style, collects) = self.needs.of_call(self.program, callee);
        Callable::new(self.procedure(routine), style, collects)
    }

    /// A procedure that serves `function`, and is named after it.
    fn helper(
        &self,
        function: FunctionId,
        role: &str,
        style: Style,
        params: &[Repr],
    ) -> (Emitter, Vec<Operand>) {
        let function = &self.program.functions[function];
        self.emitter(
            &format!("{}/{role}", self.names.of_function(function)),
            function.span,
            style,
            params,
            &reprs(&function.results),
        )
    }

    fn runtime_helper(&self, name: &str, style: Style, params: &[Repr]) -> (Emitter, Vec<Operand>) {
        self.emitter(name, self.span_of_library(), style, params, &[])
    }

    /// An emitter in the first block, and the procedure's own arguments.
    fn emitter(
        &self,
        name: &str,
        span: Span,
        style: Style,
        params: &[Repr],
        results: &[Repr],
    ) -> (Emitter, Vec<Operand>) {
        let position = self.options.debug.then(|| self.position(span));
        let mut out = Emitter::new(name, position, style, results, self.options);
        let params = out.receive_arguments(params);
        (out, params)
    }

    fn position(&self, span: Span) -> Position {
        let (line, column) = self.sources.line_and_column(span);
        Position { file: span.file, line: line as u32, column: column as u32 }
    }

    fn span_of_library(&self) -> Span {
        let prelude = self
            .sources
            .iter()
            .find(|(_, file)| file.is_library)
            .expect("the prelude has been read");
        Span::new(prelude.0, 0, 0)
    }

    /// The part of the values of a type that goes by this index. Nothing of another type can overlap it.
    fn part(&mut self, ty: core::Type, index: u32) -> Part {
        let next = self.parts.len();
        Part::Typed(*self.parts.entry((ty, index)).or_insert(next))
    }

    fn field(&mut self, object: Operand, shape: core::ShapeId, index: u32) -> Place {
        let positions =
            memory::arrange(&reprs(&self.program.shapes[shape].fields), effc_abi::field::FIRST).0;
        let part = self.part(core::Type::Case(shape), index);
        Place { part, ..memory::field_of(object, positions[index as usize]) }
    }

    fn global(&self, id: GlobalId) -> Place {
        let offset = self.global_slots[id] * effc_abi::WORD;
        let place = memory::word_at(Operand::Address(Area::Globals, offset as i64), 0);
        Place { part: Part::Global, ..place }
    }

    /// Sets up the registers of managed code, and calls the program.
    fn start(&mut self) -> Emitter {
        let (mut out, _) = self.runtime_helper("start", Style::Direct, &[]);
        (out.procedure.linkage, out.procedure.params) = (Linkage::C, vec![out.roots]);
        out.load_into(out.heap, memory::state!(heap));
        let root = self.statics.root_handler();
        out.store(memory::state!(handler), root);
        let entry = self.function(self.program.entry());
        out.call(&entry, 0, Vec::new(), &[Class::Word]);
        out.store(memory::state!(heap), out.heap);
        out.exit(super::Exit::Return(Vec::new()));
        out
    }

    fn closure_code(&mut self, id: FunctionId, held: usize, convention: Convention) -> Emitter {
        let (mut out, args) = self.closure_entry(id, held, convention);
        out.procedure.name = format!("{}/closure", out.procedure.name).into();
        self.tail_call(&mut out, id, args);
        out
    }

    /// Starts the code of a closure, and gives all the arguments of its function.
    fn closure_entry(
        &self,
        id: FunctionId,
        held: usize,
        convention: Convention,
    ) -> (Emitter, Vec<Operand>) {
        let function = &self.program.functions[id];
        let params = reprs(function.params());
        let own = [&[Repr::Ref], &params[held..]].concat();
        let (mut out, given) = self.emitter(
            &self.names.of_function(function),
            function.span,
            convention.into(),
            &own,
            &[],
        );
        let captured = out.load_fields(given[0], &params[..held], effc_abi::field::CODE + 1);
        (out, [&captured, &given[1..]].concat())
    }

    fn tail_call(&mut self, out: &mut Emitter, id: FunctionId, args: Vec<Operand>) {
        out.tail_call(&self.function(id), args, &classes(&self.program.functions[id].results));
    }
}
