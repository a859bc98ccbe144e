//! C's types, from DWARF.

use std::collections::HashMap;

use effc_front::headers::{CType, Kind};
use effc_front::types::foreign::Width;
use gimli::{
    AttributeValue, DwAt, Dwarf, EndianSlice, LittleEndian, UnitOffset, UnitRef, constants as dw,
};

type Bytes<'a> = EndianSlice<'a, LittleEndian>;
type Entry<'a> = gimli::DebuggingInformationEntry<Bytes<'a>>;

/// The type of each variable whose name has the prefix.
pub fn of_variables(dwarf: &Dwarf<Bytes<'_>>, prefix: &str) -> Option<HashMap<String, CType>> {
    let unit = dwarf.unit(dwarf.units().next().ok()??).ok()?;
    let reader = Reader(unit.unit_ref(dwarf));
    let entries = reader.children(unit.header.root_offset())?;
    let named = entries.iter().filter_map(|entry| Some((reader.name(entry)?, entry)));
    let probes = named.filter(|(name, _)| name.starts_with(prefix));
    probes.map(|(name, entry)| Some((name, reader.type_of(entry)?))).collect()
}

struct Reader<'u, 'a>(UnitRef<'u, Bytes<'a>>);

impl<'a> Reader<'_, 'a> {
    fn children(&self, parent: UnitOffset) -> Option<Vec<Entry<'a>>> {
        let (mut tree, mut all) = (self.0.entries_tree(Some(parent)).ok()?, Vec::new());
        let mut children = tree.root().ok()?.children();
        while let Some(child) = children.next().ok()? {
            all.push(child.entry().clone());
        }
        Some(all)
    }

    fn name(&self, entry: &Entry<'a>) -> Option<String> {
        let name = self.0.attr_string(entry.attr_value(dw::DW_AT_name)?).ok()?;
        Some(name.to_string_lossy().into())
    }

    /// That of a variable or a parameter, or what a type is made from.
    fn type_of(&self, entry: &Entry<'a>) -> Option<CType> {
        match entry.attr_value(dw::DW_AT_type) {
            Some(AttributeValue::UnitRef(offset)) => self.read(&self.0.entry(offset).ok()?),
            Some(_) => None,
            None => Some(CType { kind: Kind::Void, spelling: "void".into(), is_const: false }),
        }
    }

    fn read(&self, entry: &Entry<'a>) -> Option<CType> {
        let (name, inner) = (self.name(entry), || self.type_of(entry));
        let tagged = |word: &str| format!("{word} {}", name.as_deref().unwrap_or("{…}"));
        let (kind, spelling) = match entry.tag() {
            dw::DW_TAG_base_type => (base_type(entry, name.as_deref()?)?, name?),
            dw::DW_TAG_typedef => {
                let mut ty = inner()?;
                if matches!(&ty.kind, Kind::Record(tag) if tag.ends_with('}')) {
                    ty.kind = Kind::Record(name.clone()?);
                }
                return Some(CType { spelling: name?, ..ty });
            }
            dw::DW_TAG_const_type => {
                let ty = inner()?;
                let is_plain =
                    !ty.is_const && !matches!(ty.kind, Kind::Pointer(_) | Kind::Array(_));
                let spelling =
                    if is_plain { format!("const {}", ty.spelling) } else { ty.spelling };
                return Some(CType { kind: ty.kind, spelling, is_const: true });
            }
            dw::DW_TAG_volatile_type | dw::DW_TAG_restrict_type | dw::DW_TAG_atomic_type => {
                return inner();
            }
            dw::DW_TAG_pointer_type => {
                let target = inner()?;
                let spelling = match target.spelling.split_once('(') {
                    Some((result, params)) => format!("{result}(*)({params}"),
                    None if target.spelling.ends_with('*') => format!("{}*", target.spelling),
                    None => format!("{} *", target.spelling),
                };
                (Kind::Pointer(target.into()), spelling)
            }
            dw::DW_TAG_array_type => {
                let element = inner()?;
                let spelling = format!("{}[]", element.spelling);
                (Kind::Array(element.into()), spelling)
            }
            dw::DW_TAG_enumeration_type => match inner()?.kind {
                Kind::Integer { width, .. } => {
                    (Kind::Integer { width, has_fixed_sign: false }, tagged("enum"))
                }
                _ => (Kind::Other, tagged("enum")),
            },
            dw::DW_TAG_structure_type => (Kind::Record(tagged("struct")), tagged("struct")),
            dw::DW_TAG_union_type => (Kind::Record(tagged("union")), tagged("union")),
            dw::DW_TAG_subroutine_type => self.function(entry)?,
            _ => (Kind::Other, name.unwrap_or_else(|| "a type that effc does not know".into())),
        };
        Some(CType { kind, spelling, is_const: false })
    }

    fn function(&self, entry: &Entry<'a>) -> Option<(Kind, String)> {
        let children = self.children(entry.offset())?;
        let is_variadic = children.iter().any(|it| it.tag() == dw::DW_TAG_unspecified_parameters);
        let params = children.iter().filter(|it| it.tag() == dw::DW_TAG_formal_parameter);
        let params: Vec<_> = params.map(|param| self.parameter(param)).collect::<Option<_>>()?;
        let names = params.iter().map(|param| &*param.spelling).chain(is_variadic.then_some("..."));
        let result = self.type_of(entry)?;
        let spelling = format!("{} ({})", result.spelling, effc_base::text::commas(names));
        Some((Kind::Function { params, result: result.into(), is_variadic }, spelling))
    }

    /// The C library takes the address of a socket as a union of pointers, which is passed as any of them.
    fn parameter(&self, param: &Entry<'a>) -> Option<CType> {
        let (mut ty, mut entry) = (self.type_of(param)?, param.clone());
        while let Some(AttributeValue::UnitRef(next)) = entry.attr_value(dw::DW_AT_type)
            && matches!(ty.kind, Kind::Record(_))
        {
            entry = self.0.entry(next).ok()?;
        }
        let is_pointer =
            |member| self.type_of(member).is_some_and(|it| matches!(it.kind, Kind::Pointer(_)));
        if entry.tag() == dw::DW_TAG_union_type
            && number(&entry, dw::DW_AT_byte_size) == Some(8)
            && self.children(entry.offset())?.iter().all(is_pointer)
        {
            let void = CType { kind: Kind::Void, spelling: "void".into(), is_const: false };
            ty.kind = Kind::Pointer(void.into());
        }
        Some(ty)
    }
}

fn number(entry: &Entry<'_>, name: DwAt) -> Option<u64> {
    entry.attr(name)?.udata_value()
}

fn base_type(entry: &Entry<'_>, name: &str) -> Option<Kind> {
    let bits = 8 * number(entry, dw::DW_AT_byte_size)? as i64;
    let integer = |bits| Kind::Integer { width: Width(bits), has_fixed_sign: name != "char" };
    let AttributeValue::Encoding(encoding) = entry.attr_value(dw::DW_AT_encoding)? else {
        return None;
    };
    Some(match (encoding, bits) {
        (dw::DW_ATE_boolean, _) => integer(Width::BOOL.0),
        (dw::DW_ATE_signed | dw::DW_ATE_signed_char, ..=64) => integer(-bits),
        (dw::DW_ATE_unsigned | dw::DW_ATE_unsigned_char, ..=64) => integer(bits),
        (dw::DW_ATE_float, 32 | 64) => Kind::Real(Width(bits)),
        _ => Kind::Other,
    })
}
