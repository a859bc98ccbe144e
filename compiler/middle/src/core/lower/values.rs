//! Polymorphic values, each built once for every type at which it is used.
//!
//! The types are known only when all the uses have been lowered, so each definition has a function
//! that grows by one copy of the right-hand side for each type, and is finished last. At the top
//! level it sets a global for each copy of each variable. A local one returns all the copies as one
//! object, which is what the code in its scope captures:
//!
//! ```text
//! let e = [[]] in ([1] :: e, ["a"] :: e)      let copies = ([[]], [[]]) in ([1] :: copies.0, …)
//! ```

use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use effc_base::limits;
use effc_front::types::declarations::BindingId;
use effc_front::types::store::TypeId;
use effc_front::types::tree::{Definition, DefinitionKind, Expr, PatternKind};
use rustc_hash::FxHashMap;

use super::captures::{Capture, Home, Meaning, Node};
use super::contexts::ContextId;
use super::matching::Subject;
use super::{Body, Lowering};
use crate::core::{Atom, Builder, Exit, FunctionId, GlobalId, Op, ShapeId, Type};

define_id!(MakerId, "maker");

#[derive(Default)]
pub struct Table {
    makers: IdVec<MakerId, Maker>,
    /// By definition, and the context around it.
    ids: FxHashMap<(Node, ContextId), MakerId>,
    /// The shape of the object, for a local definition.
    shapes: FxHashMap<(Node, ContextId), ShapeId>,
    slots: FxHashMap<(BindingId, ContextId), Slot>,
}

/// The function that builds the copies of one definition.
struct Maker {
    function: FunctionId,
    /// Away while a copy is being added.
    out: Option<Builder>,
    captured: FxHashMap<Capture, Atom>,
    /// The object that a local definition gives, and its fields so far.
    object: Option<(ShapeId, Vec<Atom>)>,
}

/// Where one copy of one variable is kept.
#[derive(Clone, Copy)]
enum Slot {
    Global(GlobalId),
    Field(ShapeId, usize),
}

impl<'a> Lowering<'a> {
    /// The type of the object that holds a local variable's copies, for code in any context inside its scope.
    pub(super) fn copies_type(&mut self, variable: BindingId, context: ContextId) -> Type {
        let Meaning::Polymorphic { definition, owner, .. } = self.captures.meaning(variable) else {
            unreachable!("only such a variable has copies")
        };
        Type::Case(
            self.copies_shape(
                Node::Definition(definition),
                self.contexts.enclosing(context, owner),
            ),
        )
    }

    fn copies_shape(&mut self, node: Node, outer: ContextId) -> ShapeId {
        let make = || self.program.add_product("copies", Vec::new());
        *self.values.shapes.entry((node, outer)).or_insert_with(make)
    }

    fn maker(&mut self, definition: &'a Definition, outer: ContextId, home: Home) -> MakerId {
        let (node, span) = (Node::Definition(definition), definition.values()[0].span);
        if let Some(&known) = self.values.ids.get(&(node, outer)) {
            return known;
        }
        let captures = self.captures.of_node(node);
        let (params, result) = match home {
            Home::Item(_) => (Vec::new(), Type::Int),
            Home::Local => {
                (self.capture_types(&captures, outer), Type::Case(self.copies_shape(node, outer)))
            }
        };
        let function = self.declare("copies", span, &params, result);
        let (out, params) = self.open(function);
        let mut captured: FxHashMap<_, _> = captures.iter().copied().zip(params).collect();
        let object = match home {
            Home::Item(index) => {
                captured.insert(Capture::Here, self.text(""));
                self.initialisers.insert(index, function);
                None
            }
            Home::Local => Some((self.copies_shape(node, outer), Vec::new())),
        };
        let id = self.values.makers.push(Maker { function, out: Some(out), captured, object });
        self.values.ids.insert((node, outer), id);
        // The pattern is matched even if none of its variables is used, in case that fails.
        if let DefinitionKind::Value(pattern, _) = &definition.kind
            && !matches!(pattern.kind, PatternKind::Bind(_, None) | PatternKind::Wildcard)
        {
            let types: Rc<[_]> = vec![self.contexts.unit(); definition.generics.len()].into();
            let context = self.instance_context(definition, outer, types, span);
            self.add_copy(id, definition, context);
        }
        id
    }

    /// A top-level definition runs even if nothing uses it.
    pub(super) fn need_polymorphic_item(&mut self, definition: &'a Definition, index: usize) {
        self.maker(definition, ContextId::TOP, Home::Item(index));
    }

    fn add_copy(&mut self, maker: MakerId, definition: &'a Definition, context: ContextId) {
        let DefinitionKind::Value(pattern, value) = &definition.kind else {
            unreachable!("a recursive definition is lifted")
        };
        let mut slots = Vec::new();
        for binding in pattern.bindings() {
            let ty = self.resolve(self.source.declarations.bindings[binding].ty, context);
            let slot = match self.values.makers[maker].object {
                None => Slot::Global(self.program.globals.push(ty)),
                Some((shape, _)) => {
                    self.program.shapes[shape].fields.push(ty);
                    Slot::Field(shape, self.program.shapes[shape].fields.len() - 1)
                }
            };
            if matches!(slot, Slot::Field(_, limits::FIELDS)) {
                let limit = limits::FIELDS;
                self.refuse(
                    value.span,
                    format!("this needs more copies than the limit of {limit}"),
                );
            }
            self.values.slots.insert((binding, context), slot);
            slots.push((binding, slot));
        }
        self.jobs.push_back(Box::new(move |lowering| {
            let Maker { out, captured, .. } = &mut lowering.values.makers[maker];
            let (out, locals) = (out.take().expect("jobs run one at a time"), captured.clone());
            let mut body = Body { lowering, out, context, locals, clause: None };
            let subject = Subject::Whole(body.value(value));
            body.bind(subject, pattern);
            for (binding, slot) in slots {
                let copy = body.local(binding);
                if let Slot::Global(global) = slot {
                    body.out.emit(Op::SetGlobal(global), vec![copy], &[]);
                } else if let Some((_, fields)) = &mut body.lowering.values.makers[maker].object {
                    fields.push(copy);
                }
            }
            lowering.values.makers[maker].out = Some(body.out);
        }));
    }

    pub(super) fn finish_values(&mut self) {
        for maker in std::mem::take(&mut self.values.makers).into_values() {
            let mut out = maker.out.expect("every job has run");
            let result =
                maker.object.map_or(Atom::UNIT, |(shape, fields)| out.construct(shape, fields));
            self.program.functions[maker.function] = out.finish_with(Exit::Return(vec![result]));
        }
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn define_polymorphic(&mut self, definition: &'a Definition) {
        let maker = self.lowering.maker(definition, self.context, Home::Local);
        let captures = self.lowering.captures.of_node(Node::Definition(definition));
        let args = self.captured(&captures, definition.values()[0].span);
        let callee = self.lowering.values.makers[maker].function;
        let copies =
            self.out.call(callee.into(), args, &self.lowering.program.functions[callee].results)[0];
        self.locals
            .extend(definition.bindings().into_iter().map(|id| (Capture::Copies(id), copies)));
    }

    pub(super) fn use_polymorphic(
        &mut self,
        (definition, owner, home): (&'a Definition, Option<Node>, Home),
        id: BindingId,
        types: &[TypeId],
        variable: &Expr,
    ) -> Atom {
        let lowering = &mut *self.lowering;
        let outer = lowering.contexts.enclosing(self.context, owner);
        let maker = lowering.maker(definition, outer, home);
        let types = lowering.contexts.resolve_all(types, self.context);
        let context = lowering.instance_context(definition, outer, types, variable.span);
        if !lowering.values.slots.contains_key(&(id, context)) {
            lowering.add_copy(maker, definition, context);
        }
        match lowering.values.slots[&(id, context)] {
            Slot::Global(global) => {
                self.out.value(Op::GetGlobal(global), Vec::new(), lowering.program.globals[global])
            }
            Slot::Field(shape, index) => {
                self.out.field(&lowering.program, shape, index, self.locals[&Capture::Copies(id)])
            }
        }
    }
}
