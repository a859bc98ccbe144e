//! Keeps records and tuples of numbers in their array, with no object for each element.
//!
//! ```text
//! [| (1, 0.5); (2, 1.5) |]   is   | 1 | 0.5 | 2 | 1.5 |
//! ```
//!
//! The collector need not scan such an array, and a store needs no barrier. A read builds the
//! element again, and the simplifier drops that where it is only opened. All the arrays that can hold
//! one value change together.

use std::collections::BTreeMap;

use effc_front::types::primitive::{IntOp, MemoryOp, Service};
use rustc_hash::FxHashSet;

use super::Workspace;
use crate::core::flow::{Class, Flow, Part};
use crate::core::{
    Atom, Builder, Callee, Comparison, Exit, Function, FunctionId, Op, Prim, Program, Repr,
    RuntimeCall, ShapeId, Statement,
};

/// A wider element costs too much to move, and to repeat where the array would have shared it.
const MOST_FIELDS: usize = 6;

const GET: Prim = Prim::Memory(MemoryOp::ArrayGet);
const SET: Prim = Prim::ArraySet(Repr::Ref);
const LENGTH: Prim = Prim::Memory(MemoryOp::ArrayLength);
const EXTEND: Prim = Prim::Runtime(RuntimeCall::Service(Service::ArrayExtend));
const BLIT: Prim = Prim::Runtime(RuntimeCall::Service(Service::ArrayBlit));

pub fn flatten(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = workspace.flow(program);
    let chosen = choose(program, &flow);
    let layouts: BTreeMap<Class, Layout> = chosen
        .into_iter()
        .map(|(class, (shape, maker))| (class, Layout::new(program, shape, maker)))
        .collect();
    for &id in flow.graph.order.iter().filter(|_| !layouts.is_empty()) {
        let function = &program.functions[id];
        // The analysis knows only the old variables, so it is asked before any is replaced.
        let layout_of = |statement| layouts.get(&elements(&flow, id, statement)?);
        let affected: Vec<_> = function.statements().map(layout_of).collect();
        if affected.iter().any(Option::is_some) {
            let mut affected = affected.into_iter();
            let replace = |out: &mut Builder, statement: &Statement| {
                Some(vec![affected.next()??.replace(out, statement)])
            };
            program.functions[id] = function.rewrite(replace, |_, exit| exit);
        }
    }
    !layouts.is_empty()
}

/// The class of the elements, if the statement makes or uses an array of pointers.
fn elements(flow: &Flow, id: FunctionId, statement: &Statement) -> Option<Class> {
    let array = match statement.op {
        Op::Prim(Prim::Array(_) | Prim::ArrayMake(_)) => statement.results[0].into(),
        Op::Prim(GET | SET | LENGTH | EXTEND | BLIT) => statement.args[0],
        _ => return None,
    };
    flow.classes.part(flow.classes.of_atom(id, array)?, Part::Element)
}

/// It pays if elements are made just to be stored, and none is read only to be kept elsewhere. Gives the
/// shape of each such class of elements, and a function that makes them.
fn choose(program: &Program, flow: &Flow) -> BTreeMap<Class, (ShapeId, FunctionId)> {
    let (mut chosen, mut kept) = (BTreeMap::new(), FxHashSet::default());
    for &id in &flow.graph.order {
        let function = &program.functions[id];
        if function.statements().all(|statement| elements(flow, id, statement).is_none()) {
            continue;
        }
        let definitions = function.definitions();
        let source = |atom: &Atom| definitions[atom.var()?.index as usize];
        for statement in function.statements() {
            match statement.op {
                Op::Prim(SET) => {
                    if let Some(Op::Construct(shape)) = source(&statement.args[2]).map(|it| it.op)
                        && is_small_and_raw(program, shape)
                    {
                        chosen.extend(elements(flow, id, statement).map(|it| (it, (shape, id))));
                    }
                }
                Op::Construct(_) | Op::Closure(..) | Op::SetField(..) => {
                    let reads = statement.args.iter().filter_map(source);
                    let reads = reads.filter(|read| read.op == Op::Prim(GET));
                    kept.extend(reads.filter_map(|read| elements(flow, id, read)));
                }
                _ => {}
            }
        }
    }
    chosen.retain(|class, _| !kept.contains(class));
    chosen
}

fn is_small_and_raw(program: &Program, shape: ShapeId) -> bool {
    let shape = &program.shapes[shape];
    shape.is_product()
        && !shape.is_transparent
        && (1..=MOST_FIELDS).contains(&shape.fields.len())
        && !shape.fields.contains(&Repr::Ref)
}

struct Layout {
    shape: ShapeId,
    fields: Vec<Repr>,
    /// `[array, position, fields…]`: repeats the element from that word to the end.
    fill: FunctionId,
}

impl Layout {
    fn new(program: &mut Program, shape: ShapeId, namesake: FunctionId) -> Self {
        let (fields, fill) = (program.shapes[shape].fields.clone(), program.functions.next_id());
        let layout = Self { shape, fields, fill };
        let function = layout.define_fill(&program.functions[namesake]);
        program.functions.push(function);
        layout
    }

    fn define_fill(&self, namesake: &Function) -> Function {
        let params = [&[Repr::Ref, Repr::Int], &self.fields[..]].concat();
        let (mut out, mut args) = Builder::like(namesake, &params, &[Repr::Int]);
        let (array, position) = (args[0], args[1]);
        let words = out.prim(LENGTH, &[array], Repr::Int);
        let is_inside = out.prim(Prim::Compare(Comparison::Less), &[position, words], Repr::Int);
        let (more, done) = out.branch(is_inside);
        out.enter(done);
        out.exit(Exit::Return(vec![Atom::UNIT]));
        out.enter(more);
        store(&mut out, array, position, &args[2..]);
        args[1] = arithmetic(&mut out, IntOp::Add, position, self.fields.len());
        out.finish_with(Exit::TailCall(self.fill.into(), args))
    }

    fn replace(&self, out: &mut Builder, Statement { op, args, results }: &Statement) -> Atom {
        let (width, array) = (self.fields.len(), args.first().copied().unwrap_or(Atom::UNIT));
        let words =
            |out: &mut Builder, at: usize| arithmetic(out, IntOp::Multiply, args[at], width);
        match *op {
            Op::Prim(Prim::Array(_)) => {
                let all: Vec<Atom> = args.iter().flat_map(|&each| self.open(out, each)).collect();
                out.prim(Prim::Array(Repr::Int), &all, Repr::Ref)
            }
            Op::Prim(Prim::ArrayMake(_)) => {
                let (length, fields) = (words(out, 0), self.open(out, args[1]));
                // Nothing need be cleared first.
                let empty = out.prim(Prim::Array(Repr::Int), &[], Repr::Ref);
                let array =
                    out.prim(EXTEND, &[empty, Atom::Int(0), Atom::Int(0), length], Repr::Ref);
                let args = [&[array, Atom::Int(0)], &fields[..]].concat();
                out.call(Callee::Function(self.fill), args, &[Repr::Int]);
                array
            }
            Op::Prim(GET) => {
                let first = words(out, 1);
                let load = |(offset, &repr): (usize, &Repr)| {
                    let position = arithmetic(out, IntOp::Add, first, offset);
                    out.prim(GET, &[array, position], repr)
                };
                let fields = self.fields.iter().enumerate().map(load).collect();
                out.value(Op::Construct(self.shape), fields, Repr::Ref)
            }
            Op::Prim(SET) => {
                let (first, fields) = (words(out, 1), self.open(out, args[2]));
                store(out, array, first, &fields);
                Atom::UNIT
            }
            Op::Prim(LENGTH) => {
                let words = out.prim(LENGTH, args, Repr::Int);
                arithmetic(out, IntOp::Quotient, words, width)
            }
            Op::Prim(prim @ (EXTEND | BLIT)) => {
                let is_array = |at: usize| at == 0 || (prim, at) == (BLIT, 2);
                let scaled = |at: usize| if is_array(at) { args[at] } else { words(out, at) };
                let scaled: Vec<Atom> = (0..args.len()).map(scaled).collect();
                out.prim(prim, &scaled, results[0].repr)
            }
            _ => unreachable!("nothing else has elements"),
        }
    }

    fn open(&self, out: &mut Builder, element: Atom) -> Vec<Atom> {
        let field = |(&repr, index): (&Repr, u32)| match element {
            Atom::Var(_) => out.value(Op::Field(self.shape, index), vec![element], repr),
            _ => repr.filler(),
        };
        self.fields.iter().zip(0..).map(field).collect()
    }
}

fn store(out: &mut Builder, array: Atom, first: Atom, fields: &[Atom]) {
    for (offset, &field) in fields.iter().enumerate() {
        let position = arithmetic(out, IntOp::Add, first, offset);
        out.prim(Prim::ArraySet(field.repr()), &[array, position, field], Repr::Int);
    }
}

fn arithmetic(out: &mut Builder, op: IntOp, left: Atom, right: usize) -> Atom {
    out.prim(Prim::Int(op), &[left, Atom::Int(right as i64)], Repr::Int)
}
