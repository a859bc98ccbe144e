//! Makes the object of an excerpt fit its program, by putting the bindings in place of the numbers.
//!
//! A procedure's symbol gets its real name. That of a linked place gets the name of its area, and the
//! place's offset is added to each relocation. A table that changes size is written anew at the end.

use std::ffi::CStr;
use std::ops::Range;

use object::LittleEndian as LE;
use object::elf::{FileHeader64, Rela64, SHT_RELA, SHT_SYMTAB, SectionHeader64, Sym64};
use object::pod::{self, Pod};

use super::excerpt::Bindings;
use super::{data, lines};
use crate::machine::Program;

/// How the symbols of an excerpt start. The dot keeps them apart from C's.
pub const PROCEDURE: &str = "procedure.";
pub const LINKED: &str = "linked.";

type Section = SectionHeader64<LE>;

/// Fails only if the object is not as LLVM makes them.
pub fn bind(object: Vec<u8>, bindings: &Bindings, program: &Program) -> Option<Vec<u8>> {
    let mut file = File::read(object)?;
    let of_type =
        |kind| file.sections.iter().filter(move |section| section.sh_type.get(LE) == kind);
    let symbols = *of_type(SHT_SYMTAB).next()?;
    let relocations: Vec<Section> = of_type(SHT_RELA).copied().collect();
    let names_index = symbols.sh_link.get(LE) as usize;
    let (mut names, mut offsets) = (file.contents(names_index)?.to_vec(), Vec::new());
    for symbol in file.table::<Sym64<LE>>(extent(&symbols))? {
        let old = string_at(&names, symbol.st_name.get(LE))?;
        let number = |prefix| old.strip_prefix(prefix)?.parse::<usize>().ok();
        let (name, offset) = match (number(PROCEDURE), number(LINKED)) {
            (Some(number), _) => (data::symbol(program, *bindings.procedures.get(number)?), 0),
            (_, Some(number)) => {
                let &(area, offset) = bindings.linked.get(number)?;
                (data::area_symbol(area), offset)
            }
            (None, None) => (old.into(), 0),
        };
        symbol.st_name.set(LE, names.len() as u32);
        names.extend(name.bytes().chain([0]));
        offsets.push(offset);
    }
    for section in &relocations {
        for relocation in file.table::<Rela64<LE>>(extent(section))? {
            let offset = offsets.get(relocation.r_sym(LE, false) as usize)?;
            relocation.r_addend.set(LE, relocation.r_addend.get(LE) + offset);
        }
    }
    if !bindings.lines.is_empty() {
        // LLVM keeps the names of sections with those of symbols.
        let name = |section: &Section| string_at(&names, section.sh_name.get(LE));
        let index = file.sections.iter().position(|each| name(each) == Some(".debug_line"))?;
        file.replace(index, &lines::renumber(file.contents(index)?, &bindings.lines)?);
    }
    file.replace(names_index, &names);
    file.finish()
}

fn string_at(table: &[u8], offset: u32) -> Option<&str> {
    CStr::from_bytes_until_nul(table.get(offset as usize..)?).ok()?.to_str().ok()
}

fn extent(section: &Section) -> Range<usize> {
    let start = section.sh_offset.get(LE) as usize;
    start..start + section.sh_size.get(LE) as usize
}

struct File {
    bytes: Vec<u8>,
    sections: Vec<Section>,
    /// Where the sections are listed.
    listing: Range<usize>,
}

impl File {
    fn read(bytes: Vec<u8>) -> Option<Self> {
        let (header, _) = pod::from_bytes::<FileHeader64<LE>>(&bytes).ok()?;
        let start = header.e_shoff.get(LE) as usize;
        let listing = start..start + usize::from(header.e_shnum.get(LE)) * size_of::<Section>();
        let sections = pod::slice_from_all_bytes(bytes.get(listing.clone())?).ok()?.to_vec();
        Some(Self { bytes, sections, listing })
    }

    fn contents(&self, index: usize) -> Option<&[u8]> {
        self.bytes.get(extent(self.sections.get(index)?))
    }

    fn table<T: Pod>(&mut self, extent: Range<usize>) -> Option<&mut [T]> {
        pod::slice_from_all_bytes_mut(self.bytes.get_mut(extent)?).ok()
    }

    fn replace(&mut self, index: usize, contents: &[u8]) {
        self.sections[index].sh_offset.set(LE, self.bytes.len() as u64);
        self.sections[index].sh_size.set(LE, contents.len() as u64);
        self.bytes.extend(contents);
    }

    fn finish(mut self) -> Option<Vec<u8>> {
        self.bytes.get_mut(self.listing)?.copy_from_slice(pod::bytes_of_slice(&self.sections));
        Some(self.bytes)
    }
}
