//! Lets the readers of a top-level variable see what it holds, and drops those that nothing reads.
//!
//! A constant is copied to each reader. A closure is made anew by each, from globals that hold its
//! parts, so that calls to it are direct.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Builder, GlobalId, Op, Program, Repr, Statement};

const MOST_PARTS: usize = 6;

enum Known {
    Constant(Atom),
    Closure(Op, Vec<(GlobalId, Repr)>),
    Unread,
}

pub fn propagate(program: &mut Program) -> bool {
    let order = CallGraph::of(program).order;
    let operations = order.iter().flat_map(|&id| program.functions[id].operations());
    let read: FxHashSet<GlobalId> = operations
        .filter_map(|(op, _)| if let Op::GetGlobal(global) = op { Some(global) } else { None })
        .collect();
    let mut known = FxHashMap::default();
    for &id in &order {
        let function = &program.functions[id];
        let definitions = function.definitions();
        for statement in function.statements() {
            let Op::SetGlobal(global) = statement.op else { continue };
            let finding = match statement.args[0] {
                _ if !read.contains(&global) => Known::Unread,
                Atom::Var(var) => match definitions[var.index as usize] {
                    Some(Statement { op: op @ Op::Closure(..), args, .. })
                        if args.len() <= MOST_PARTS =>
                    {
                        Known::Closure(
                            *op,
                            args.iter()
                                .map(|part| (program.globals.push(part.repr()), part.repr()))
                                .collect(),
                        )
                    }
                    _ => continue,
                },
                Atom::Filler(_) => continue,
                constant => Known::Constant(constant),
            };
            known.insert(global, finding);
        }
    }
    let is_affected = |statement: &Statement| matches!(statement.op, Op::GetGlobal(global) | Op::SetGlobal(global) if known.contains_key(&global));
    for id in order {
        let function = &program.functions[id];
        if function.statements().any(is_affected) {
            program.functions[id] =
                function.rewrite(|out, statement| replace(out, statement, &known), |_, exit| exit);
        }
    }
    !known.is_empty()
}

fn replace(
    out: &mut Builder,
    statement: &Statement,
    known: &FxHashMap<GlobalId, Known>,
) -> Option<Vec<Atom>> {
    let (Op::GetGlobal(global) | Op::SetGlobal(global)) = statement.op else { return None };
    match (statement.op, known.get(&global)?) {
        (Op::GetGlobal(_), Known::Constant(value)) => Some(vec![*value]),
        (Op::GetGlobal(_), Known::Closure(op, parts)) => {
            let parts = parts
                .iter()
                .map(|&(part, repr)| out.value(Op::GetGlobal(part), Vec::new(), repr))
                .collect();
            Some(vec![out.value(*op, parts, Repr::Ref)])
        }
        (_, Known::Closure(_, parts)) => {
            let closure = statement.args[0].var().expect("the value was found to be a closure");
            let made = out
                .function
                .statements()
                .find(|each| each.results == [closure])
                .expect("it is made in this function");
            for (&(part, _), value) in parts.iter().zip(made.args.clone()) {
                out.emit(Op::SetGlobal(part), vec![value], &[]);
            }
            Some(Vec::new())
        }
        (_, Known::Constant(_) | Known::Unread) => Some(Vec::new()),
    }
}
