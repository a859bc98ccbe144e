//! Lets the readers of a top-level variable see what it holds, and drops those that nothing reads.
//!
//! A constant is copied to each reader. A closure is made anew by each, from globals that hold its
//! parts, so that calls to it are direct.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::summary::Link;
use crate::core::{Atom, Builder, GlobalId, Op, Program, Statement, Type};

const MOST_PARTS: usize = 6;

enum Known {
    Constant(Atom),
    Closure(Op, Vec<(GlobalId, Type)>),
    Unread,
}

pub fn propagate(program: &mut Program) -> bool {
    let order = &program.call_graph().order;
    let links = order.iter().flat_map(|&id| &program.functions.summary(id).links);
    let read: FxHashSet<GlobalId> = links
        .filter_map(|link| if let Op::GetGlobal(global) = link.op { Some(global) } else { None })
        .collect();
    let mut known = FxHashMap::default();
    for &id in order {
        let summary = program.functions.summary(id);
        for link in &summary.links {
            let Op::SetGlobal(global) = link.op else { continue };
            let finding = match (link.args[0].atom, summary.closure(link.args[0])) {
                _ if !read.contains(&global) => Known::Unread,
                (_, Some(&Link { op: op @ Op::Closure(code, _), ref args, .. }))
                    if args.len() <= MOST_PARTS =>
                {
                    let parts = program.functions[code].params()[..args.len()].iter();
                    Known::Closure(
                        op,
                        parts.map(|part| (program.globals.push(part.ty), part.ty)).collect(),
                    )
                }
                (Atom::Var(_) | Atom::Filler(_), _) => continue,
                (constant, _) => Known::Constant(constant),
            };
            known.insert(global, finding);
        }
    }
    let is_affected = |link: &Link| matches!(link.op, Op::GetGlobal(global) | Op::SetGlobal(global) if known.contains_key(&global));
    for &id in order.iter().filter(|_| !known.is_empty()) {
        if program.functions.summary(id).links.iter().any(is_affected) {
            program.functions[id] = program.functions[id]
                .rewrite(|out, statement| replace(out, statement, &known), |_, exit| exit);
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
                .map(|&(part, ty)| out.value(Op::GetGlobal(part), Vec::new(), ty))
                .collect();
            Some(vec![out.value(*op, parts, statement.results[0].ty)])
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
