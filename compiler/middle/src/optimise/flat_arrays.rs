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
use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::flow::{Class, Flow, Part};
use crate::core::{
    Atom, Builder, Callee, Comparison, Definition, Exit, Function, FunctionId, Op, Prim, Program,
    RuntimeCall, Shape, ShapeId, Statement, Type, TypeId, isolate,
};

/// A wider element costs too much to move, and to repeat where the array would have shared it.
const MOST_FIELDS: usize = 6;

const GET: Prim = Prim::Memory(MemoryOp::ArrayGet);
const SET: Prim = Prim::ArraySet;
const LENGTH: Prim = Prim::Memory(MemoryOp::ArrayLength);
const EXTEND: Prim = Prim::Runtime(RuntimeCall::Service(Service::ArrayExtend));
const BLIT: Prim = Prim::Runtime(RuntimeCall::Service(Service::ArrayBlit));

pub fn flatten(program: &mut Program) -> bool {
    let flow = program.flow();
    let chosen = choose(program, &flow);
    let is_chosen = |(array, part, element): (Class, Part, Class)| {
        Some((array, *chosen.get(&element).filter(|_| part == Part::Element)?))
    };
    let arrays = Vec::from_iter(flow.classes.all_parts().filter_map(is_chosen));
    let types = isolate(program, &flow, arrays.iter().map(|&(array, _)| array));
    let layout = |(array, choice)| {
        let &ty = types.get(&array)?;
        Some((Type::Defined(ty), Layout::new(program, ty, choice)))
    };
    let layouts: FxHashMap<Type, Layout> = arrays.into_iter().filter_map(layout).collect();
    for &id in flow.graph.order.iter().filter(|_| !layouts.is_empty()) {
        let function = &program.functions[id];
        let layout_of = |statement: &Statement| layouts.get(&program.type_of(array_of(statement)?));
        if function.statements().any(|statement| layout_of(statement).is_some()) {
            let replace = |out: &mut Builder, statement: &Statement| {
                Some(vec![layout_of(statement)?.replace(out, statement)])
            };
            program.functions[id] = function.rewrite(replace, |_, exit| exit);
        }
    }
    !layouts.is_empty()
}

/// The array that the statement makes or uses.
fn array_of(statement: &Statement) -> Option<Atom> {
    match statement.op {
        Op::Prim(Prim::Array | Prim::ArrayMake) => Some(statement.results[0].into()),
        Op::Prim(GET | SET | LENGTH | EXTEND | BLIT) => Some(statement.args[0]),
        _ => None,
    }
}

/// The class of that array's elements, if they are objects.
fn elements(flow: &Flow, id: FunctionId, statement: &Statement) -> Option<Class> {
    flow.classes.part(flow.classes.of_atom(id, array_of(statement)?)?, Part::Element)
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
    let Shape { fields, is_transparent, .. } = &program.shapes[shape];
    program.is_product(shape)
        && !is_transparent
        && (1..=MOST_FIELDS).contains(&fields.len())
        && !fields.iter().any(|field| field.may_point())
}

struct Layout {
    array: Type,
    shape: ShapeId,
    fields: Vec<Type>,
    /// `[array, position, fields…]`: repeats the element from that word to the end.
    fill: FunctionId,
}

impl Layout {
    fn new(program: &mut Program, array: TypeId, (shape, namesake): (ShapeId, FunctionId)) -> Self {
        program.types[array] = Definition::FlatArray(program.whole(shape));
        let (fields, fill) = (program.shapes[shape].fields.clone(), program.functions.next_id());
        let layout = Self { array: Type::Defined(array), shape, fields, fill };
        let function = layout.define_fill(&program.functions[namesake]);
        program.functions.push(function);
        layout
    }

    fn define_fill(&self, namesake: &Function) -> Function {
        let params = [&[self.array, Type::Int], &self.fields[..]].concat();
        let (mut out, mut args) = Builder::like(namesake, &params, &[Type::Int]);
        let (array, position) = (args[0], args[1]);
        let words = out.prim(LENGTH, &[array], Type::Int);
        let is_inside = out.prim(Prim::Compare(Comparison::Less), &[position, words], Type::Int);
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
            Op::Prim(Prim::Array) => {
                let all: Vec<Atom> = args.iter().flat_map(|&each| self.open(out, each)).collect();
                out.prim(Prim::Array, &all, self.array)
            }
            Op::Prim(Prim::ArrayMake) => {
                let (length, fields) = (words(out, 0), self.open(out, args[1]));
                // Nothing need be cleared first.
                let empty = out.prim(Prim::Array, &[], self.array);
                let array =
                    out.prim(EXTEND, &[empty, Atom::Int(0), Atom::Int(0), length], self.array);
                let args = [&[array, Atom::Int(0)], &fields[..]].concat();
                out.call(Callee::Function(self.fill), args, &[Type::Int]);
                array
            }
            Op::Prim(GET) => {
                let first = words(out, 1);
                let load = |(offset, &ty): (usize, &Type)| {
                    let position = arithmetic(out, IntOp::Add, first, offset);
                    out.prim(GET, &[array, position], ty)
                };
                let fields = self.fields.iter().enumerate().map(load).collect();
                out.construct(self.shape, fields)
            }
            Op::Prim(SET) => {
                let (first, fields) = (words(out, 1), self.open(out, args[2]));
                store(out, array, first, &fields);
                Atom::UNIT
            }
            Op::Prim(LENGTH) => {
                let words = out.prim(LENGTH, args, Type::Int);
                arithmetic(out, IntOp::Quotient, words, width)
            }
            Op::Prim(prim @ (EXTEND | BLIT)) => {
                let is_array = |at: usize| at == 0 || (prim, at) == (BLIT, 2);
                let scaled = |at: usize| if is_array(at) { args[at] } else { words(out, at) };
                let scaled: Vec<Atom> = (0..args.len()).map(scaled).collect();
                out.prim(prim, &scaled, results[0].ty)
            }
            _ => unreachable!("nothing else has elements"),
        }
    }

    fn open(&self, out: &mut Builder, element: Atom) -> Vec<Atom> {
        let field = |(&ty, index): (&Type, u32)| match element {
            Atom::Var(_) => out.value(Op::Field(self.shape, index), vec![element], ty),
            _ => ty.filler(),
        };
        self.fields.iter().zip(0..).map(field).collect()
    }
}

fn store(out: &mut Builder, array: Atom, first: Atom, fields: &[Atom]) {
    for (offset, &field) in fields.iter().enumerate() {
        let position = arithmetic(out, IntOp::Add, first, offset);
        out.prim(SET, &[array, position, field], Type::Int);
    }
}

fn arithmetic(out: &mut Builder, op: IntOp, left: Atom, right: usize) -> Atom {
    out.prim(Prim::Int(op), &[left, Atom::Int(right as i64)], Type::Int)
}
