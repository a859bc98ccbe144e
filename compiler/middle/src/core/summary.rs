//! What the rest of the program needs to know of a function: how it uses its parameters, and what
//! it gives to whom. The analyses that span functions read these instead of the code.

use super::prim::Prim;
use super::tree::{
    Atom, BlockId, Callee, Exit, Function, FunctionId, Op, OperationId, ShapeId, Var,
};

pub struct Summary {
    pub size: usize,
    pub never_returns: bool,
    /// It starts with [`Prim::Seldom`].
    pub is_seldom: bool,
    pub calls_itself: bool,
    pub params: Vec<ParamUse>,
    /// In the order of [`Function::operations`].
    pub links: Vec<Link>,
    /// The first result of each return.
    pub returned: Vec<Value>,
    /// The functions for which it leaves a handler.
    pub exits: Vec<FunctionId>,
}

#[derive(Clone, Copy, Default)]
pub struct ParamUse {
    pub is_linked: bool,
    /// Whether a field of it is read.
    pub is_opened: bool,
    pub has_other_use: bool,
}

/// An operation that names another function, a handler, an operation or a global, or that calls a
/// closure or asks about one.
pub struct Link {
    pub op: Op,
    pub args: Box<[Value]>,
    pub result: Option<Var>,
    pub is_tail: bool,
}

#[derive(Clone, Copy)]
pub struct Value {
    pub atom: Atom,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Param(u32),
    /// Made in this function, by the link at this position.
    Closure(u32),
    Object(ShapeId),
    Other,
}

impl Summary {
    pub(super) fn of(id: FunctionId, function: &Function) -> Self {
        let mut origins = vec![Origin::Other; function.var_count as usize];
        (0..)
            .zip(function.params())
            .for_each(|(at, param)| origins[param.index as usize] = Origin::Param(at));
        let mut summary = Self {
            size: function.size(),
            never_returns: function.never_returns(),
            is_seldom: function.blocks[BlockId::ENTRY]
                .statements
                .iter()
                .any(|each| each.op == Op::Prim(Prim::Seldom)),
            calls_itself: false,
            params: vec![ParamUse::default(); function.params().len()],
            links: Vec::new(),
            returned: Vec::new(),
            exits: Vec::new(),
        };
        for block in function.blocks.values() {
            for statement in &block.statements {
                let result = statement.results.first().copied();
                let origin = match statement.op {
                    Op::Closure(..) => Origin::Closure(summary.links.len() as u32),
                    Op::Construct(shape) => Origin::Object(shape),
                    _ => Origin::Other,
                };
                summary.add(statement.op, &statement.args, result, false, &origins);
                result.into_iter().for_each(|var| origins[var.index as usize] = origin);
            }
            match &block.exit {
                Exit::TailCall(callee, args) => {
                    summary.add(Op::Call(*callee), args, None, true, &origins);
                    continue;
                }
                Exit::Return(values) => summary.returned.push(Value::of(values[0], &origins)),
                Exit::Leave(target, _) => summary.exits.push(*target),
                Exit::Jump(..) | Exit::Switch(..) | Exit::Unreachable => {}
            }
            summary.note(block.exit.args(), &origins, |param| param.has_other_use = true);
        }
        let calls_itself = summary.callees().any(|callee| callee == id);
        Self { calls_itself, ..summary }
    }

    fn add(
        &mut self,
        op: Op,
        args: &[Atom],
        result: Option<Var>,
        is_tail: bool,
        origins: &[Origin],
    ) {
        if op.is_link() {
            self.note(args, origins, |param| param.is_linked = true);
            let args = args.iter().map(|&atom| Value::of(atom, origins)).collect();
            self.links.push(Link { op, args, result, is_tail });
        } else if matches!(op, Op::Field(..)) {
            self.note(args, origins, |param| param.is_opened = true);
        } else {
            self.note(args, origins, |param| param.has_other_use = true);
        }
    }

    fn note(&mut self, args: &[Atom], origins: &[Origin], mark: impl Fn(&mut ParamUse)) {
        for at in args.iter().filter_map(|&atom| Value::of(atom, origins).param()) {
            mark(&mut self.params[at]);
        }
    }

    /// The functions that it calls directly, once for each call.
    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.links.iter().filter_map(|link| match link.op {
            Op::Call(Callee::Function(id)) => Some(id),
            _ => None,
        })
    }

    pub fn performed(&self) -> impl Iterator<Item = OperationId> {
        self.links.iter().filter_map(|link| match link.op {
            Op::Call(Callee::Perform(id)) => Some(id),
            _ => None,
        })
    }

    /// The link that made the value, if it is a closure of this function's making.
    pub fn closure(&self, value: Value) -> Option<&Link> {
        match value.origin {
            Origin::Closure(at) => Some(&self.links[at as usize]),
            Origin::Param(_) | Origin::Object(_) | Origin::Other => None,
        }
    }
}

impl Op {
    pub fn is_link(self) -> bool {
        matches!(
            self,
            Self::Call(_)
                | Self::Closure(..)
                | Self::GetGlobal(_)
                | Self::SetGlobal(_)
                | Self::Prim(Prim::MayRepeat)
        )
    }
}

impl ParamUse {
    pub fn is_used(self) -> bool {
        self.is_linked || self.is_opened || self.has_other_use
    }
}

impl Link {
    /// The first argument, which is what a call of a closure calls.
    pub fn first(&self) -> Option<Atom> {
        self.args.first().map(|value| value.atom)
    }

    pub fn has_pointers(&self) -> bool {
        self.args.iter().any(|value| value.atom.may_point())
    }
}

impl Value {
    fn of(atom: Atom, origins: &[Origin]) -> Self {
        Self { atom, origin: atom.var().map_or(Origin::Other, |var| origins[var.index as usize]) }
    }

    pub fn param(self) -> Option<usize> {
        if let Origin::Param(at) = self.origin { Some(at as usize) } else { None }
    }
}
