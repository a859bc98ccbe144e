//! Gives a loop on Eff 3's unbounded integers a version for those that fit a word.
//!
//! ```text
//! loop args   ⟹   let (result, fits) = small_loop args in if fits then result else loop args
//! ```
//!
//! That version gives up at the first large integer, so it has no slow paths to rejoin, and what it has
//! tested leaves room for several sums. The loop must change nothing, so that it can then start again.

use effc_front::types::primitive::IntOp;
use rustc_hash::FxHashMap;

use super::Workspace;
use crate::core::{
    Atom, Builder, Callee, Exit, Function, FunctionId, Op, Prim, Program, Purity, SMALL_BITS,
    Statement, Type, Var, types,
};

/// Any magnitude of so many bits fits a word.
const WORD_BITS: u32 = 62;

pub fn version_loops(program: &mut Program, workspace: &mut Workspace) -> bool {
    let mut changed = false;
    for &id in &program.call_graph().order {
        let function = &program.functions[id];
        if !is_restartable(program, id) || !workspace.budget.grow(function.account, function.size())
        {
            continue;
        }
        let (mut general, next) = (function.clone(), program.functions.next_id());
        let small = program.functions.push(small_version(&general, next));
        let next = program.functions.next_id();
        general.edit_operations(|op, _| {
            if *op == Op::Call(id.into()) {
                *op = Op::Call(next.into());
            }
        });
        program.functions[id] = attempt(&general, small, next);
        program.functions.push(general);
        changed = true;
    }
    changed
}

/// Whether it is a loop on unbounded integers that does nothing else, except on its way to an error.
fn is_restartable(program: &Program, id: FunctionId) -> bool {
    let is_big = |each: &Statement| matches!(each.op, Op::Prim(Prim::Big(_)));
    let function = &program.functions[id];
    program.functions.summary(id).calls_itself
        && function.statements().any(is_big)
        && function.blocks.values().all(|block| match block.exit {
            Exit::Unreachable => true,
            Exit::TailCall(callee, _) if callee != id.into() => false,
            _ => block.statements.iter().all(|each| program.purity(each.op) != Purity::Acts),
        })
}

fn with_flag(function: &Function) -> Vec<Type> {
    [&function.results[..], &[Type::Int]].concat()
}

fn small_version(function: &Function, own: FunctionId) -> Function {
    let give_up =
        Exit::Return([Type::fillers(&function.results), vec![Atom::bool(false)]].concat());
    let mut function = Function { results: with_flag(function), ..function.clone() };
    for block in function.blocks.values_mut() {
        match &mut block.exit {
            Exit::Unreachable => (block.statements, block.exit) = (Vec::new(), give_up.clone()),
            Exit::Return(results) => results.push(Atom::bool(true)),
            Exit::TailCall(callee, _) => *callee = own.into(),
            _ => {}
        }
    }
    let mut version = Version { give_up, bits: FxHashMap::default() };
    function.rewrite(|out, statement| Some(vec![version.on_words(out, statement)?]), |_, exit| exit)
}

struct Version {
    give_up: Exit,
    /// For each result, a bound on the bits of its magnitude.
    bits: FxHashMap<Var, u32>,
}

impl Version {
    fn on_words(
        &mut self,
        out: &mut Builder,
        Statement { op, args, .. }: &Statement,
    ) -> Option<Atom> {
        let (prim, room) = match *op {
            Op::Prim(Prim::Big(op)) => (Prim::Int(op), WORD_BITS - 1),
            Op::Prim(Prim::BigCompare(comparison)) => (Prim::Compare(comparison), WORD_BITS),
            _ => return None,
        };
        let [left, right] = [args[0], args[1]].map(|arg| self.bound(out, arg, room));
        let bits = match prim {
            Prim::Int(IntOp::Add | IntOp::Subtract) => left.max(right) + 1,
            Prim::Int(IntOp::Multiply) => left + right,
            Prim::Int(IntOp::Remainder) => left.min(right),
            _ => left,
        };
        if bits > WORD_BITS {
            self.give_up_if(out, Prim::ProductOverflows, args);
        }
        let result = out.prim(prim, args, Type::Int);
        self.bits.extend(result.var().map(|var| (var, bits.min(WORD_BITS))));
        Some(result)
    }

    /// Tests the value, unless it is known to have at most `room` bits.
    fn bound(&self, out: &mut Builder, value: Atom, room: u32) -> u32 {
        let known = match value {
            Atom::Int(number) => Some(u64::BITS - number.unsigned_abs().leading_zeros()),
            _ => value.var().and_then(|var| self.bits.get(&var).copied()),
        };
        known.filter(|&bits| bits <= room).unwrap_or_else(|| {
            self.give_up_if(out, Prim::IsLarge, &[value]);
            SMALL_BITS + 1
        })
    }

    fn give_up_if(&self, out: &mut Builder, test: Prim, args: &[Atom]) {
        let holds = out.prim(test, args, Type::Int);
        let (yes, no) = out.branch(holds);
        out.enter(yes);
        out.exit(self.give_up.clone());
        out.enter(no);
    }
}

fn attempt(function: &Function, small: FunctionId, general: FunctionId) -> Function {
    let params = types(function.params());
    let (mut out, args) = Builder::like(function, &params, &function.results);
    let mut results = out.call(Callee::Function(small), args.clone(), &with_flag(function));
    let (fits, fails) = out.branch(results.pop().expect("there is a flag"));
    out.enter(fits);
    out.exit(Exit::Return(results));
    out.enter(fails);
    out.finish_with(Exit::TailCall(general.into(), args))
}
