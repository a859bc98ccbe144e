//! Prints the reachable part of a Core program. A variable is an `int` unless it is marked.

use std::fmt::{self, Write};

use effc_base::text::{commas, quoted};

use super::call_graph::CallGraph;
use super::prim::Prim;
use super::tree::{
    Atom, Callee, Case, ClauseKind, Constant, Convention, Exit, FunctionId, HandlerId, Op, Program,
    Repr, Var,
};

pub fn print(program: &Program) -> String {
    let graph = CallGraph::of(program);
    let mut printer = Printer { program, out: String::new() };
    let printed = graph.handlers.iter().try_for_each(|&id| printer.handler(id));
    printed
        .and_then(|()| graph.order.iter().try_for_each(|&id| printer.function(id)))
        .expect("writing to memory cannot fail");
    printer.out
}

struct Printer<'a> {
    program: &'a Program,
    out: String,
}

impl fmt::Display for Repr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Int => "int",
            Self::Float => "float",
            Self::Ref => "ref",
        })
    }
}

fn binder(var: &Var) -> String {
    if var.repr == Repr::Int {
        format!("v{}", var.index)
    } else {
        format!("v{}:{}", var.index, var.repr)
    }
}

fn marker(convention: Convention) -> &'static str {
    if convention == Convention::Cps { "cps " } else { "" }
}

impl Printer<'_> {
    fn name(&self, id: FunctionId) -> String {
        format!("{}{id}", self.program.functions[id].name)
    }

    fn handler(&mut self, id: HandlerId) -> fmt::Result {
        let handler = &self.program.handlers[id];
        let depth = if handler.shallow { "shallow " } else { "" };
        let (environment, state) = (commas(&handler.environment), commas(&handler.state));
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
        let (name, params) = (self.name(id), commas(function.params().iter().map(binder)));
        writeln!(
            self.out,
            "{}fn {name}({params}) -> {}",
            marker(function.convention),
            commas(&function.results)
        )?;
        for (label, block) in function.blocks.iter() {
            match &block.params[..] {
                params if label.0 > 0 && !params.is_empty() => {
                    writeln!(self.out, "  {label}({}):", commas(params.iter().map(binder)))?
                }
                _ => writeln!(self.out, "  {label}:")?,
            }
            for statement in &block.statements {
                let results = commas(statement.results.iter().map(binder));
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
