//! Tells LLVM what a load or a store touches, so that what a loop does not change stays in registers.

use inkwell::context::Context;
use inkwell::values::{InstructionValue, MetadataValue};

use crate::machine::Part;

pub fn describe<'c>(context: &'c Context, access: InstructionValue<'c>, part: Part) {
    let attach = |kind: &str, node: MetadataValue<'c>| {
        access.set_metadata(node, context.get_kind_id(kind)).expect("it is a node");
    };
    let word = |value: i64| context.i64_type().const_int(value as u64, false).into();
    let name = match part {
        Part::Any => return,
        Part::Text => {
            access.set_alignment(1).expect("it is a load or a store");
            "text"
        }
        Part::Typed(number) => &format!("typed {number}"),
        Part::Global => "global",
        Part::State => "state",
        Part::Length => {
            attach("range", context.metadata_node(&[word(0), word(i64::MAX)]));
            "length"
        }
    };
    // Accesses with different tags do not overlap. One with no tag may overlap any.
    let root = context.metadata_node(&[context.metadata_string("eff").into()]);
    let kind = context.metadata_node(&[context.metadata_string(name).into(), root.into()]);
    attach("tbaa", context.metadata_node(&[kind.into(), kind.into(), word(0)]));
}
