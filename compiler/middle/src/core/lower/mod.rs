//! The typed program to Core, in one demand-driven pass that monomorphises and lifts as it goes.
//!
//! Starting from the top-level items, each function is lowered once for each list of types at which
//! it is used, with the variables that it captures as extra first parameters. So what a program does
//! not use costs nothing, and every value has an exact layout. Whatever needs to know the whole
//! program comes last: derived functions, defaults, and handlers that take every operation.

mod arrays;
mod captures;
mod compare;
mod contexts;
mod cycles;
mod defaults;
mod derive;
mod exceptions;
mod expressions;
mod foreign;
mod functions;
mod handlers;
mod hash;
mod identity;
mod instances;
mod layouts;
mod matching;
mod outcomes;
mod primitives;
mod show;
mod strings;
mod transparency;
mod types;
mod unwinding;
mod values;
mod views;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::{FileId, Sources, Span};
use effc_front::types::declarations::BindingId;
use effc_front::types::tree::{self as typed, Item};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Atom, Builder, Callee, Constant, ConstantId, Exit, Function, FunctionId, GlobalId, Op, Prim,
    Program, Type,
};
use captures::{Capture, Captures};
use contexts::{ContextId, Contexts, Mono};
use layouts::Layouts;

/// Eff 3's library makes six instances before a program starts.
const FIRST_INSTANCE_NUMBER: i64 = 6;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Whether to keep source positions for a debugger.
    pub debug: bool,
}

pub fn lower(
    source: &typed::Program,
    sources: &Sources,
    options: Options,
) -> Result<Program, Diagnostic> {
    let (mut contexts, mut known) = (Contexts::new(source), Findings::default());
    loop {
        let mut lowering = Lowering::new(source, sources, options, contexts, &known);
        known.views.iter().for_each(|&ty| lowering.need_views(ty));
        lowering.whole_program()?;
        if !known.add(&lowering) {
            return Ok(lowering.program);
        }
        contexts = lowering.contexts.with_only_types();
    }
}

/// What changes how code is lowered, but is known only when all of it has been. Most programs have none,
/// and the others are lowered again.
#[derive(Default)]
struct Findings {
    /// The types that `==` reaches.
    identities: FxHashSet<Mono>,
    /// The containers that are compared or hashed.
    views: BTreeSet<Mono>,
    /// A clause may drop a continuation, and a continuation may hold a clean-up.
    unwinds: bool,
    /// The program asks whether it has changed its state.
    tracks_changes: bool,
}

impl Findings {
    /// Whether the lowering has found more.
    fn add(&mut self, lowering: &Lowering<'_>) -> bool {
        let before = (self.identities.len(), self.unwinds, self.tracks_changes);
        self.identities.extend(&lowering.identities.reached);
        self.unwinds |= lowering.unwindings.has_clean_up && lowering.unwindings.has_drop;
        self.tracks_changes |= lowering.asks_for_changes;
        self.views.extend(&lowering.views.missed);
        before != (self.identities.len(), self.unwinds, self.tracks_changes)
            || !lowering.views.missed.is_empty()
    }
}

/// Builds the body of a function that has been declared.
type Job<'a> = Box<dyn FnOnce(&mut Lowering<'a>) + 'a>;

struct Lowering<'a> {
    source: &'a typed::Program,
    sources: &'a Sources,
    options: Options,
    program: Program,
    captures: Captures<'a>,
    contexts: Contexts<'a>,
    core_types: FxHashMap<Mono, Type>,
    layouts: Layouts,
    jobs: VecDeque<Job<'a>>,
    constants: FxHashMap<Constant, ConstantId>,
    globals: FxHashMap<BindingId, GlobalId>,
    /// The function that runs each item that is needed, by its index.
    initialisers: BTreeMap<usize, FunctionId>,
    functions: functions::Table,
    values: values::Table,
    operations: handlers::Table<'a>,
    exceptions: exceptions::Table,
    sites: instances::Table<'a>,
    derived: derive::Table,
    identities: identity::Table,
    views: views::Table,
    unwindings: unwinding::Table,
    tracks_changes: bool,
    asks_for_changes: bool,
    /// Whether C may keep a callback, and so any C function may call back.
    keeps_callbacks: bool,
    /// Nodes lowered so far.
    size: usize,
    error: Option<Diagnostic>,
}

/// One function being lowered.
struct Body<'l, 'a> {
    lowering: &'l mut Lowering<'a>,
    out: Builder,
    context: ContextId,
    locals: FxHashMap<Capture, Atom>,
    /// If it is a clause: its operation, and that one's arguments and continuation.
    clause: Option<(super::OperationId, Vec<Atom>)>,
}

/// What a function needs before its body is lowered.
struct Plan {
    name: Rc<str>,
    span: Span,
    context: ContextId,
    captures: Rc<[Capture]>,
    /// The parameters after the captured variables.
    params: Vec<Type>,
    result: Type,
}

impl<'a> Lowering<'a> {
    fn new(
        source: &'a typed::Program,
        sources: &'a Sources,
        options: Options,
        contexts: Contexts<'a>,
        known: &Findings,
    ) -> Self {
        let is_function = |&ty: &Mono| contexts.is_function(ty);
        Self {
            source,
            sources,
            options,
            program: Program::default(),
            captures: Captures::of(
                source,
                sources,
                known.identities.iter().any(is_function),
                known.unwinds,
            ),
            contexts,
            core_types: FxHashMap::default(),
            layouts: Layouts::default(),
            jobs: VecDeque::new(),
            constants: FxHashMap::default(),
            globals: FxHashMap::default(),
            initialisers: BTreeMap::new(),
            functions: functions::Table::default(),
            values: values::Table::default(),
            operations: handlers::Table::default(),
            exceptions: exceptions::Table::default(),
            sites: instances::Table::default(),
            derived: derive::Table::default(),
            identities: identity::Table::keeping(known.identities.clone()),
            views: views::Table::default(),
            unwindings: unwinding::Table::new(known.unwinds),
            tracks_changes: known.tracks_changes,
            asks_for_changes: false,
            keeps_callbacks: source.declarations.externals.values().any(|it| it.keeps_callbacks()),
            size: 0,
            error: None,
        }
    }

    fn whole_program(&mut self) -> Result<(), Diagnostic> {
        // Any other item may raise an exception, so those that report one must run before it.
        self.need_uncaught();
        self.run_jobs()?;
        let earliest = self.initialisers.keys().copied().collect();
        for index in 0..self.source.items.len() {
            if !self.is_librarys(index) {
                self.need_item(index);
            }
        }
        self.run_jobs()?;
        // The source has all been lowered, so every use, `new` and item is known. These need no more.
        self.finish_values();
        self.finish_instances();
        self.finish_entry(&earliest);
        // Each of these adds to what the next must cover. A handler of every exception makes values of them all.
        self.finish_exceptions();
        // A default or a barrier prints its operation's argument.
        self.finish_operations();
        // A derived function has a case for each shape that is made, and `Overwrite` gives one an identity.
        self.finish_derived();
        // A shape with an identity must have an object.
        self.finish_transparency();
        self.program.wildcards.has_backtraces = self.options.debug;
        Ok(())
    }

    /// Until no clause is needed at a further type.
    fn run_jobs(&mut self) -> Result<(), Diagnostic> {
        while let Some(job) = self.jobs.pop_front().filter(|_| self.error.is_none()) {
            job(self);
            if self.jobs.is_empty() && self.error.is_none() {
                self.instantiate_polymorphic_clauses();
            }
        }
        self.error.take().map_or(Ok(()), Err)
    }

    fn refuse(&mut self, span: Span, title: String) {
        self.error.get_or_insert_with(|| Diagnostic::error(span, title));
    }

    /// Counts nodes towards the limit on the program's size. False once something has been refused.
    fn grow(&mut self, nodes: usize, span: Span) -> bool {
        self.size += nodes;
        if self.size > limits::MONOMORPHIC_SIZE {
            let limit = limits::MONOMORPHIC_SIZE;
            self.refuse(span, format!("with a copy of each function for each type, the program passes the limit of {limit} nodes"));
        }
        self.error.is_none()
    }

    /// A function with its signature but no body yet.
    fn declare(
        &mut self,
        name: impl Into<Rc<str>>,
        span: Span,
        params: &[Type],
        result: Type,
    ) -> FunctionId {
        self.program.functions.push(Builder::new(name, span, params, &[result]).0.finish())
    }

    /// Where the functions that no one has written count as being.
    fn library_span(&self) -> Span {
        let prelude = self.sources.iter().find(|(_, file)| file.is_library);
        Span::new(prelude.map_or(FileId(0), |(id, _)| id), 0, 0)
    }

    /// A builder for the body of a declared function, and its parameters.
    fn open(&self, id: FunctionId) -> (Builder, Vec<Atom>) {
        let function: Function = self.program.functions[id].clone();
        let params = super::atoms(function.params());
        (Builder::reopen(function), params)
    }

    /// Declares a function. Later, `build` is given its own parameters and lowers its body.
    fn schedule(
        &mut self,
        plan: Plan,
        build: impl FnOnce(&mut Body<'_, 'a>, &[Atom]) + 'a,
    ) -> FunctionId {
        if plan.captures.len() > limits::FIELDS {
            self.refuse(
                plan.span,
                format!("this captures more variables than the limit of {}", limits::FIELDS),
            );
        }
        self.grow(plan.captures.len(), plan.span);
        let params = [self.capture_types(&plan.captures, plan.context), plan.params].concat();
        let id = self.declare(plan.name, plan.span, &params, plan.result);
        self.jobs.push_back(Box::new(move |lowering| {
            let (out, params) = lowering.open(id);
            let (captured, own) = params.split_at(plan.captures.len());
            let locals = plan.captures.iter().copied().zip(captured.iter().copied()).collect();
            let mut body = Body { lowering, out, context: plan.context, locals, clause: None };
            build(&mut body, own);
            lowering.program.functions[id] = body.out.finish();
        }));
        id
    }

    fn capture_types(&mut self, captures: &[Capture], context: ContextId) -> Vec<Type> {
        let ty = |capture: &Capture| match *capture {
            Capture::Here => Type::POSITION,
            Capture::Copies(id) => self.copies_type(id, context),
            Capture::Token(_) => self.token_type(),
            Capture::Again(_) => self.passer_type(),
            Capture::Local(id) => self.resolve(self.source.declarations.bindings[id].ty, context),
        };
        captures.iter().map(ty).collect()
    }

    fn constant(&mut self, constant: Constant) -> Atom {
        let constants = &mut self.program.constants;
        Atom::Constant(
            *self.constants.entry(constant).or_insert_with_key(|new| constants.push(new.clone())),
        )
    }

    fn text(&mut self, text: &str) -> Atom {
        self.constant(Constant::String(text.as_bytes().into()))
    }

    fn global(&mut self, binding: BindingId) -> GlobalId {
        let ty = self.resolve(self.source.declarations.bindings[binding].ty, ContextId::TOP);
        *self.globals.entry(binding).or_insert_with(|| self.program.globals.push(ty))
    }

    fn is_librarys(&self, index: usize) -> bool {
        matches!(*self.source.items[index], Item::Define { in_library: true, .. })
    }

    fn need_item(&mut self, index: usize) {
        let item: &'a Item = &self.source.items[index];
        let span = match item {
            Item::Define { definition, .. } if self.captures.is_lifted(definition) => return,
            Item::Define { definition, .. } if !definition.generics.is_empty() => {
                return self.need_polymorphic_item(definition, index);
            }
            Item::Define { definition, .. } => definition.values()[0].span,
            Item::Evaluate(value) => value.span,
        };
        if self.initialisers.contains_key(&index) {
            return;
        }
        let plan = Plan {
            name: "top".into(),
            span,
            context: ContextId::TOP,
            captures: Rc::new([]),
            params: Vec::new(),
            result: Type::Int,
        };
        let id = self.schedule(plan, move |body, _| body.item(item));
        self.initialisers.insert(index, id);
    }

    /// The entry calls the initialisers, the library's first, through a tree of functions so that none is huge.
    fn finish_entry(&mut self, earliest: &BTreeSet<usize>) {
        const FAN_OUT: usize = 32;
        let span =
            self.sources.iter().find(|(_, file)| !file.is_library).map_or(FileId(0), |(id, _)| id);
        let span = Span::new(span, 0, 0);
        let call = |id: &FunctionId| (Op::Call(Callee::Function(*id)), Vec::new());
        let (mut library, own): (Vec<_>, Vec<_>) =
            self.initialisers.iter().partition(|&(&index, _)| self.is_librarys(index));
        library.sort_by_key(|(index, _)| !earliest.contains(index));
        let mut steps: Vec<(Op, Vec<Atom>)> = library.iter().map(|(_, id)| call(id)).collect();
        steps.push((Op::Prim(Prim::SetInstanceNumber), vec![Atom::Int(FIRST_INSTANCE_NUMBER)]));
        steps.extend(own.iter().map(|(_, id)| call(id)));
        loop {
            let group = |steps: &[(Op, Vec<Atom>)]| {
                let (mut out, _) = Builder::new("top", span, &[], &[Type::Int]);
                steps.iter().for_each(|(op, args)| _ = out.value(*op, args.clone(), Type::Int));
                self.program.functions.push(out.finish_with(Exit::Return(vec![Atom::UNIT])))
            };
            match steps.chunks(FAN_OUT).map(group).collect::<Vec<_>>()[..] {
                [entry] => return self.program.entry = Some(entry),
                ref groups => steps = groups.iter().map(call).collect(),
            }
        }
    }
}

impl<'a> Body<'_, 'a> {
    fn item(&mut self, item: &'a Item) {
        // The library's own initialisers have no position in the program to blame.
        let nowhere = self.lowering.text("");
        self.locals.insert(Capture::Here, nowhere);
        match item {
            Item::Evaluate(value) => _ = self.value(value),
            Item::Define { definition, .. } => {
                self.definition(definition);
                for binding in definition.bindings() {
                    let (global, value) = (self.lowering.global(binding), self.local(binding));
                    self.out.emit(Op::SetGlobal(global), vec![value], &[]);
                }
            }
        }
        self.out.exit(Exit::Return(vec![Atom::UNIT]));
    }
}
