//! `to_string`, made for each type at which it is used. It appends to the runtime's text buffer.

use effc_front::types::declarations::{Constructor, DataId};
use effc_front::types::store::Former;

use super::Lowering;
use super::contexts::Mono;
use super::derive::{Derived, Structure, successor};
use super::instances::{NUMBER_FIELD, STATE_FIELD};
use super::layouts::Layout;
use crate::core::{Atom, Builder, Comparison, Exit, Prim, RuntimeCall, Type};

impl Lowering<'_> {
    pub(super) fn append(&mut self, out: &mut Builder, text: &str) {
        out.prim(Prim::Runtime(RuntimeCall::TextAppend), &[self.text(text)], Type::Int);
    }

    pub(super) fn show(&mut self, out: &mut Builder, ty: Mono, value: Atom) {
        let call = match (self.contexts.former(ty), self.structure(ty)) {
            (Former::Data(data), _) if self.source.declarations.data[data].is_abstract => {
                return self.append(out, "<abstr>");
            }
            (Former::Function, _) => return self.append(out, "<fun>"),
            (Former::Handler, _) => return self.append(out, "<handler>"),
            (Former::Tuple, Structure::Word) => return self.append(out, "()"),
            (Former::Data(DataId::CHAR), _) => RuntimeCall::TextChar,
            (_, Structure::Word) => RuntimeCall::TextInt,
            (_, Structure::Big) => RuntimeCall::TextBig,
            (_, Structure::Float) => RuntimeCall::TextFloat,
            (_, Structure::String) => RuntimeCall::TextString,
            _ => {
                self.call_derived(out, Derived::Show, ty, &[value]);
                return;
            }
        };
        out.prim(Prim::Runtime(call), &[value], Type::Int);
    }

    pub(super) fn define_show(&mut self, out: &mut Builder, ty: Mono, value: Atom) {
        let former = self.contexts.former(ty);
        let mut sequence = |open: &str, close: &str| {
            self.append(out, open);
            self.call_derived(out, Derived::ShowFrom, ty, &[value, Atom::Int(0)]);
            self.finish_with(out, close);
        };
        match former {
            Former::Data(DataId::LIST) => sequence("[", "]"),
            Former::Data(DataId::ARRAY) => sequence("[|", "|]"),
            _ => match self.structure(ty) {
                Structure::Variant(_) => self.show_variant(out, ty, value),
                Structure::Instance => self.show_instance(out, ty, value),
                _ => {
                    let layout = self.product_layout(ty);
                    self.show_fields(out, former, &layout, value);
                }
            },
        }
    }

    fn finish_with(&mut self, out: &mut Builder, text: &str) {
        self.append(out, text);
        out.exit(Exit::Return(vec![Atom::UNIT]));
    }

    fn show_fields(&mut self, out: &mut Builder, former: Former, layout: &Layout, object: Atom) {
        if !self.is_constructed(layout) {
            return;
        }
        let names = if let Former::Data(data) = former {
            self.source.declarations.fields_of(data)
        } else {
            &[]
        };
        let (open, separator, close) =
            if names.is_empty() { ("(", ", ", ")") } else { ("{", "; ", "}") };
        for (index, &ty) in layout.fields.iter().enumerate() {
            let label =
                names.get(index).map_or(String::new(), |field| format!("{} = ", field.name.text));
            self.append(out, &format!("{}{label}", if index == 0 { open } else { separator }));
            let field = out.field(&self.program, layout.shape, index, object);
            self.show(out, ty, field);
        }
        self.finish_with(out, close);
    }

    fn show_variant(&mut self, out: &mut Builder, ty: Mono, value: Atom) {
        self.switch_on_constructor(out, ty, value, |lowering, out, id, object| {
            let constructor = &lowering.source.declarations.constructors[id];
            let (name, object) =
                (&constructor.name, object.filter(|_| constructor.written_argument().is_some()));
            let Some((layout, value)) = object else { return lowering.finish_with(out, name) };
            lowering.append(out, &format!("{name} "));
            if layout.flattened.is_some() {
                return lowering.show_fields(out, Former::Tuple, &layout, value);
            }
            let (ty, argument) = lowering.written_argument(out, constructor, &layout, value);
            lowering.show(out, ty, argument);
            out.exit(Exit::Return(vec![Atom::UNIT]));
        });
    }

    /// The one field of a constructor's object, without the stamp of a local exception.
    fn written_argument(
        &mut self,
        out: &mut Builder,
        constructor: &Constructor,
        layout: &Layout,
        object: Atom,
    ) -> (Mono, Atom) {
        let (ty, argument) = (layout.fields[0], out.field(&self.program, layout.shape, 0, object));
        if constructor.stamp().is_none() {
            return (ty, argument);
        }
        let pair = self.product_layout(ty);
        (pair.fields[1], out.field(&self.program, pair.shape, 1, argument))
    }

    pub(super) fn define_describe(&mut self, out: &mut Builder, exn: Mono, value: Atom) {
        self.switch_on_constructor(out, exn, value, |lowering, out, id, object| {
            let constructor = &lowering.source.declarations.constructors[id];
            let exception = constructor.exception.as_ref().expect("it is a constructor of `exn`");
            let Some((layout, value)) = object.filter(|_| exception.argument.is_some()) else {
                return lowering.finish_with(out, &exception.full_name);
            };
            let mut parts = vec![lowering.written_argument(out, constructor, &layout, value)];
            if lowering.source.has_several_arguments(id) {
                let layout = lowering.product_layout(parts[0].0);
                parts = layout
                    .fields
                    .iter()
                    .copied()
                    .zip(out.fields(&lowering.program, layout.shape, parts[0].1))
                    .collect();
            }
            lowering.append(out, &exception.full_name);
            for (index, (ty, part)) in parts.into_iter().enumerate() {
                lowering.append(out, if index == 0 { "(" } else { ", " });
                lowering.describe_part(out, ty, part);
            }
            lowering.finish_with(out, ")");
        });
    }

    /// Whatever OCaml would hold as an integer is written as that.
    fn describe_part(&mut self, out: &mut Builder, ty: Mono, value: Atom) {
        let number = |out: &mut Builder, value| {
            _ = out.prim(Prim::Runtime(RuntimeCall::TextInt), &[value], Type::Int)
        };
        match self.structure(ty) {
            Structure::Word => number(out, value),
            Structure::Big | Structure::Float | Structure::String => self.show(out, ty, value),
            Structure::Variant(_) if ty != self.exn() => {
                let done = out.block(&[]);
                self.switch_on_constructor(out, ty, value, |lowering, out, id, object| {
                    match object {
                        Some(_) => lowering.append(out, "_"),
                        None => number(out, lowering.constant_constructor(id)),
                    }
                    out.exit(Exit::Jump(done, Vec::new()));
                });
                out.enter(done);
            }
            _ => self.append(out, "_"),
        }
    }

    fn show_instance(&mut self, out: &mut Builder, ty: Mono, value: Atom) {
        self.switch_on_site(out, ty, value, |lowering, out, site, value| {
            let (open, field, call) = match site.resource {
                Some(resource) if resource.named => ("<", STATE_FIELD, RuntimeCall::TextAppend),
                _ => ("<instance #", NUMBER_FIELD, RuntimeCall::TextInt),
            };
            lowering.append(out, open);
            let field = out.field(&lowering.program, site.shape, field, value);
            out.prim(Prim::Runtime(call), &[field], Type::Int);
            lowering.finish_with(out, ">");
        });
    }

    pub(super) fn define_show_from(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        sequence: Atom,
        index: Atom,
    ) {
        let show_then_rest = |lowering: &mut Self, out: &mut Builder, element: Atom, rest: Atom| {
            let is_first =
                out.prim(Prim::Compare(Comparison::Equal), &[index, Atom::Int(0)], Type::Int);
            let ((first, later), shown) = (out.branch(is_first), out.block(&[]));
            for (block, separator) in [(first, ""), (later, "; ")] {
                out.enter(block);
                lowering.append(out, separator);
                out.exit(Exit::Jump(shown, Vec::new()));
            }
            out.enter(shown);
            lowering.show(out, lowering.contexts.parts(ty)[0], element);
            let next = successor(out, index);
            out.exit(Exit::TailCall(lowering.derived(Derived::ShowFrom, ty), vec![rest, next]));
        };
        if matches!(self.structure(ty), Structure::Array) {
            let element = self.element_or_return(out, ty, sequence, index, &[Atom::UNIT]);
            return show_then_rest(self, out, element, sequence);
        }
        self.switch_on_constructor(out, ty, sequence, |lowering, out, _, object| match object {
            Some((cons, sequence)) => {
                let fields = out.fields(&lowering.program, cons.shape, sequence);
                show_then_rest(lowering, out, fields[0], fields[1]);
            }
            None => out.exit(Exit::Return(vec![Atom::UNIT])),
        });
    }
}
