//! Reads the probes out of the object that the C compiler has made of them.

use std::collections::HashMap;

use effc_front::headers::{Answer, Contents};
use gimli::{Dwarf, EndianSlice, LittleEndian, SectionId};
use object::read::elf::ElfFile64;
use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget};

use super::{PROBE, types};

type File<'a> = ElfFile64<'a, object::LittleEndian>;

/// `None` only if the object is not as C compilers make them.
pub fn read(object: &[u8], count: usize) -> Option<Vec<Answer>> {
    let file = File::parse(object).ok()?;
    let information = relocated(&file, SectionId::DebugInfo.name())?;
    let section = |id: SectionId| {
        let plain = || file.section_by_name(id.name())?.data().ok();
        let bytes = if id == SectionId::DebugInfo { Some(&information[..]) } else { plain() };
        Ok::<_, ()>(EndianSlice::new(bytes.unwrap_or_default(), LittleEndian))
    };
    let mut types = types::of_variables(&Dwarf::load(section).ok()?, PROBE)?;
    let symbols = file.symbols().filter_map(|symbol| Some((symbol.name().ok()?, symbol)));
    let symbols: HashMap<_, _> = symbols.collect();
    let addresses = addresses(&file);
    let answer = |number| {
        let name = format!("{PROBE}{number}");
        let symbol = symbols.get(&*name)?;
        let section = file.section_by_index(symbol.section_index()?).ok()?;
        let contents = match addresses.get(&(section.index().0, symbol.address())) {
            Some(Some(symbol)) => Contents::Symbol((*symbol).into()),
            Some(None) => Contents::Local,
            // A section of zeros has no data.
            None => {
                let bytes = section.data_range(symbol.address(), symbol.size()).ok()?;
                Contents::Bytes(bytes.unwrap_or_default().into())
            }
        };
        Some(Answer { ty: types.remove(&name)?, contents })
    };
    (0..count).map(answer).collect()
}

/// For each section and offset that the linker would fill, the name that it would look for elsewhere.
fn addresses<'a>(file: &File<'a>) -> HashMap<(usize, u64), Option<&'a str>> {
    let mut all = HashMap::new();
    for section in file.sections() {
        for (offset, relocation) in section.relocations() {
            let RelocationTarget::Symbol(index) = relocation.target() else { continue };
            let symbol = file.symbol_by_index(index).ok().filter(ObjectSymbol::is_undefined);
            all.insert((section.index().0, offset), symbol.and_then(|it| it.name().ok()));
        }
    }
    all
}

/// The section with its offsets into others filled in.
fn relocated(file: &File<'_>, name: &str) -> Option<Vec<u8>> {
    let section = file.section_by_name(name)?;
    let mut bytes = section.data().ok()?.to_vec();
    for (offset, relocation) in section.relocations() {
        let RelocationTarget::Symbol(index) = relocation.target() else { continue };
        let value = file.symbol_by_index(index).ok()?.address() as i64 + relocation.addend();
        let size = usize::from(relocation.size() / 8);
        bytes
            .get_mut(offset as usize..)?
            .get_mut(..size)?
            .copy_from_slice(&value.to_le_bytes()[..size]);
    }
    Some(bytes)
}
