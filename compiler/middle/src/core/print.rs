//! Prints the reachable part of a Core program. A variable is an `int` unless it has another type.

use std::cell::RefCell;
use std::fmt::{self, Write};

use effc_base::text::{commas, quoted};

use rustc_hash::FxHashMap;

use super::{
    Atom, Callee, Case, ClauseKind, Constant, Convention, Definition, Exit, FunctionId, HandlerId,
    Op, Prim, Program, Type, TypeId, Var,
};

/// A type can be exponentially larger written out than it is in memory.
const DEEPEST_TYPE: usize = 4;

pub fn print(program: &Program) -> String {
    let (graph, mut printer) = (program.call_graph(), Printer::new(program));
    let printed = graph.handlers.iter().try_for_each(|&id| printer.handler(id));
    printed
        .and_then(|()| graph.order.iter().try_for_each(|&id| printer.function(id)))
        .expect("writing to memory cannot fail");
    printer.out
}

pub(super) fn op_name(program: &Program, op: Op) -> String {
    Printer::new(program).op(op)
}

/// The types, separated by commas, in one list after another.
pub(super) fn type_lists<const N: usize>(program: &Program, lists: [&[Type]; N]) -> [String; N] {
    let printer = Printer::new(program);
    lists.map(|types| printer.types(types, DEEPEST_TYPE))
}

struct Printer<'a> {
    program: &'a Program,
    out: String,
    /// The types that have been written alike. Each but the first gets its number as well.
    namesakes: RefCell<FxHashMap<String, FxHashMap<TypeId, usize>>>,
}

fn marker(convention: Convention) -> &'static str {
    if convention == Convention::Cps { "cps " } else { "" }
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program) -> Self {
        Self { program, out: String::new(), namesakes: RefCell::default() }
    }

    fn types(&self, types: &[Type], depth: usize) -> String {
        commas(types.iter().map(|&ty| self.ty(ty, depth)))
    }

    fn ty(&self, ty: Type, depth: usize) -> String {
        match ty {
            Type::Case(shape) if self.program.is_sole(shape) => {
                self.ty(self.program.whole(shape), depth)
            }
            Type::Case(shape) => {
                format!(
                    "{}/{}",
                    self.ty(self.program.whole(shape), depth),
                    self.program.shapes[shape].name
                )
            }
            Type::Defined(_) if depth == 0 => "…".into(),
            Type::Defined(id) => self.definition(id, depth),
            plain => format!("{plain:?}").to_lowercase(),
        }
    }

    fn definition(&self, id: TypeId, depth: usize) -> String {
        let name = match &self.program.types[id] {
            Definition::Data(name, _) => name.to_string(),
            Definition::Array(element) => format!("{} array", self.ty(*element, depth - 1)),
            Definition::FlatArray(element) => {
                format!("{} flat array", self.ty(*element, depth - 1))
            }
            Definition::Closure(own) => {
                format!(
                    "({} -> {})",
                    self.types(&own.params, depth - 1),
                    self.types(&own.results, depth - 1)
                )
            }
        };
        let mut namesakes = self.namesakes.borrow_mut();
        let namesakes = namesakes.entry(name.clone()).or_default();
        let next = namesakes.len() + 1;
        match *namesakes.entry(id).or_insert(next) {
            1 => name,
            number => format!("{name}'{number}"),
        }
    }

    fn binders(&self, vars: &[Var]) -> String {
        commas(vars.iter().map(|var| match var.ty {
            Type::Int => format!("v{}", var.index),
            ty => format!("v{}: {}", var.index, self.ty(ty, DEEPEST_TYPE)),
        }))
    }
    fn name(&self, id: FunctionId) -> String {
        format!("{}{id}", self.program.functions[id].name)
    }

    fn handler(&mut self, id: HandlerId) -> fmt::Result {
        let handler = &self.program.handlers[id];
        let depth = if handler.shallow { "shallow " } else { "" };
        let [environment, state] =
            [&handler.environment, &handler.state].map(|own| self.types(own, DEEPEST_TYPE));
        writeln!(
            self.out,
            "{}{depth}{id} environment({environment}) state({state})",
            marker(handler.convention)
        )?;
        let (body, value) = (self.name(handler.body), self.name(handler.value));
        writeln!(self.out, "  body {body}\n  value {value}")?;
        for clause in &handler.clauses {
            let kind = match clause.kind {
                ClauseKind::InPlace { .. } => "in place".into(),
                ClauseKind::Capturing { multi_shot, resume } => {
                    format!(
                        "{}{}",
                        marker(resume),
                        if multi_shot { "multi-shot" } else { "one-shot" }
                    )
                }
            };
            let instances = clause
                .instances
                .as_ref()
                .map_or(String::new(), |at| format!(" of [{}]", commas(at)));
            let (operation, code) =
                (&self.program.operations[clause.operation].name, self.name(clause.code));
            writeln!(self.out, "  {operation}{}{instances}: {kind} {code}", clause.operation)?;
        }
        writeln!(self.out)
    }

    fn function(&mut self, id: FunctionId) -> fmt::Result {
        let function = &self.program.functions[id];
        let (name, params) = (self.name(id), self.binders(function.params()));
        let results = self.types(&function.results, DEEPEST_TYPE);
        writeln!(self.out, "{}fn {name}({params}) -> {results}", marker(function.convention))?;
        for (label, block) in function.blocks.iter() {
            match &block.params[..] {
                params if label.0 > 0 && !params.is_empty() => {
                    let params = self.binders(params);
                    writeln!(self.out, "  {label}({params}):")?
                }
                _ => writeln!(self.out, "  {label}:")?,
            }
            for statement in &block.statements {
                let results = self.binders(&statement.results);
                let (op, args) = (self.op(statement.op), self.atoms(&statement.args));
                let line =
                    format!("{results}{}{op} {args}", if results.is_empty() { "" } else { " = " });
                writeln!(self.out, "    {}", line.trim_end())?;
            }
            let exit = self.exit(&block.exit);
            writeln!(self.out, "    {}", exit.trim_end())?;
        }
        writeln!(self.out)
    }

    fn atoms(&self, atoms: &[Atom]) -> String {
        commas(atoms.iter().map(|atom| match *atom {
            Atom::Var(var) => format!("v{}", var.index),
            Atom::Int(value) => value.to_string(),
            Atom::Int64(value) => format!("{value}L"),
            Atom::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Atom::Filler(_) => "_".into(),
            Atom::Constant(id) => match &self.program.constants[id] {
                Constant::String(bytes) => quoted(bytes, b'"'),
                Constant::Big(value) => value.to_string(),
                Constant::Position(span) => format!("@{}", span.start),
            },
        }))
    }

    fn op(&self, op: Op) -> String {
        let shapes = &self.program.shapes;
        match op {
            Op::Prim(Prim::Int(op)) => op.name().into(),
            Op::Prim(Prim::Big(op)) => format!("big_{}", op.name()),
            Op::Prim(Prim::Int64(op)) => op.name().into(),
            Op::Prim(Prim::Float(op)) => op.name().into(),
            Op::Prim(Prim::Math(function)) => function.name().into(),
            Op::Prim(Prim::Memory(op)) => op.name().into(),
            Op::Prim(Prim::Runtime(call)) => format!("runtime {}", call.name()),
            Op::Prim(Prim::ForeignApart(id)) => {
                format!("external apart {}", self.program.foreigns[id].symbol)
            }
            Op::Prim(Prim::C(step)) => step.name().into(),
            Op::Prim(Prim::Foreign(id)) => format!("external {}", self.program.foreigns[id].symbol),
            Op::Prim(other) => format!("{other:?}").to_lowercase(),
            Op::Construct(shape) => format!("construct {}", shapes[shape].name),
            Op::ConstructOpen(shape) => format!("construct open {}", shapes[shape].name),
            Op::Field(shape, index) => format!("field {}.{index}", shapes[shape].name),
            Op::SetField(shape, index) => format!("set {}.{index}", shapes[shape].name),
            Op::Closure(id, convention) => {
                format!("{}closure {}", marker(convention), self.name(id))
            }
            Op::GetGlobal(id) => format!("get {id}"),
            Op::SetGlobal(id) => format!("set {id}"),
            Op::Call(Callee::Function(id)) => format!("call {}", self.name(id)),
            Op::Call(Callee::Closure(convention)) => format!("{}apply", marker(convention)),
            Op::Call(Callee::Perform(id)) => {
                let operation = &self.program.operations[id];
                format!("{}perform {}{id}", marker(operation.convention), operation.name)
            }
            Op::Call(Callee::Handle(id)) => format!("handle {id}"),
            Op::Position(span) => format!("position {}+{}", span.file, span.start),
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        let args = self.atoms(exit.args());
        match exit {
            Exit::Return(_) => format!("return {args}"),
            Exit::TailCall(callee, _) => format!("tail {} {args}", self.op(Op::Call(*callee))),
            Exit::Jump(target, _) => format!("jump {target} {args}"),
            Exit::Leave(id, _) => format!("leave {} {args}", self.name(*id)),
            Exit::Unreachable => "unreachable".into(),
            Exit::Switch(_, cases, default) => {
                let cases = cases.iter().map(|(case, target)| match case {
                    Case::Int(value) => format!("{value}: {target}"),
                    Case::Shape(shape) => format!("{}: {target}", self.program.shapes[*shape].name),
                });
                format!(
                    "switch {args} [{}]",
                    commas(cases.chain(default.map(|target| format!("_: {target}"))))
                )
            }
        }
    }
}
