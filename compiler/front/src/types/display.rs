//! Writes types as Eff does.

use effc_base::limits;
use effc_base::text::{commas, join};

use super::declarations::{DataKind, Declarations};
use super::store::{Former, Type, TypeId, TypeStore};

/// Names type variables in order of appearance, consistently across the types that it writes.
pub struct TypeWriter<'a> {
    types: &'a TypeStore,
    declarations: &'a Declarations,
    named: Vec<TypeId>,
    mark_weak: bool,
    /// Nodes that may still be written, so that a message stays readable.
    room: usize,
}

/// How tightly the surroundings bind.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Context {
    Top,
    LeftOfArrow,
    Component,
}

impl<'a> TypeWriter<'a> {
    /// For messages: long types are cut short.
    pub fn new(types: &'a TypeStore, declarations: &'a Declarations) -> Self {
        Self { types, declarations, named: Vec::new(), mark_weak: false, room: 300 }
    }

    /// For finished definitions: a variable that is not generic is written `'_a`.
    pub fn for_schemes(types: &'a TypeStore, declarations: &'a Declarations) -> Self {
        Self { mark_weak: true, room: limits::TYPE_SIZE, ..Self::new(types, declarations) }
    }

    pub fn write(&mut self, ty: TypeId) -> String {
        self.write_in(ty, Context::Top)
    }

    pub fn write_in(&mut self, ty: TypeId, context: Context) -> String {
        let Some(room) = self.room.checked_sub(1) else { return "…".into() };
        self.room = room;
        let Type::Composite(former, parts) = self.types.get(ty) else { return self.variable(ty) };
        let mut write_part = |index: usize, context: Context| self.write_in(parts[index], context);
        let texts = (0..parts.len())
            .map(|index| write_part(index, part_context(*former, index, parts.len())));
        let texts = texts.collect();
        assemble(self.declarations, *former, texts, "", context)
    }

    fn variable(&mut self, ty: TypeId) -> String {
        let ty = self.types.find(ty);
        let index = self.named.iter().position(|&named| named == ty).unwrap_or_else(|| {
            self.named.push(ty);
            self.named.len() - 1
        });
        let weak = self.mark_weak && matches!(self.types.get(ty), Type::Variable(_));
        let letter = (b'a' + (index % 26) as u8) as char;
        let round = if index < 26 { String::new() } else { (index / 26).to_string() };
        format!("'{}{letter}{round}", if weak { "_" } else { "" })
    }
}

/// The context of one of the `count` parts of a composite type.
pub fn part_context(former: Former, index: usize, count: usize) -> Context {
    match former {
        Former::Data(_) if count > 1 => Context::Top,
        Former::Data(_) | Former::Tuple => Context::Component,
        Former::Function if index == 1 => Context::Top,
        Former::Function | Former::Handler => Context::LeftOfArrow,
    }
}

/// A composite type from the texts of its parts. `arrow` replaces the usual one, unless empty.
pub fn assemble(
    declarations: &Declarations,
    former: Former,
    parts: Vec<String>,
    arrow: &str,
    context: Context,
) -> String {
    let arrow_or = |usual: &str| format!(" {} ", if arrow.is_empty() { usual } else { arrow });
    let (text, loosest) = match (former, &parts[..]) {
        (Former::Data(data), []) => return declarations.data[data].name.to_string(),
        (Former::Data(data), [only])
            if matches!(declarations.data[data].kind, DataKind::Label { .. }) =>
        {
            return format!("{}:{only}", declarations.data[data].name);
        }
        (Former::Data(data), [only]) => return format!("{only} {}", declarations.data[data].name),
        (Former::Data(data), _) => {
            return format!("({}) {}", commas(parts), declarations.data[data].name);
        }
        (Former::Tuple, []) => return "unit".into(),
        (Former::Tuple, _) => (join(parts, " * "), Context::LeftOfArrow),
        (Former::Function, _) => (join(parts, &arrow_or("->")), Context::Top),
        (Former::Handler, _) => (join(parts, &arrow_or("=>")), Context::Top),
    };
    if context > loosest { format!("({text})") } else { text }
}
