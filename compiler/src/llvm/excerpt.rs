//! A share of a program, with everything that depends on the rest taken out.
//!
//! Procedures, static objects, variables, handlers' tags, types, files and lines are all numbered afresh, in
//! the order in which the share mentions them. The bindings say what the numbers stand for.
//!
//! Each procedure has numbers of its own, even for what another mentions too. So the excerpt stays the same
//! when any procedure is replaced by a twin.

use std::hash::Hash;

use effc_abi::WORD;
use effc_base::index::{Id, IdVec};
use effc_base::source::{FileId, Sources};
use rustc_hash::FxHashMap;
use siphasher::sip128::{Hasher128, SipHasher13};

use super::Target;
use super::generate::Effort;
use crate::machine::{
    Area, Instruction, Linkage, Operand, Part, Place, Position, Procedure, ProcedureId, Program,
    Prototype, Register,
};

#[derive(Hash)]
pub struct Excerpt {
    pub target: Target,
    pub prototype: Prototype,
    pub effort: Effort,
    /// Each that is defined is followed by the others that it mentions, which have no blocks.
    pub procedures: IdVec<ProcedureId, Procedure>,
    /// Where each `Area::Linked` is.
    pub linked: Vec<Area>,
    /// With `-g`.
    pub files: Option<Files>,
}

#[derive(Hash)]
pub struct Files {
    pub directory: String,
    pub main: String,
    pub names: IdVec<FileId, String>,
}

pub struct Bindings {
    pub procedures: Vec<ProcedureId>,
    pub linked: Vec<(Area, i64)>,
    /// From line 1.
    pub lines: Vec<u32>,
}

impl Files {
    pub fn of(sources: &Sources) -> Self {
        let main = sources.iter().find(|(_, file)| !file.is_library);
        Self {
            directory: sources.directory.clone(),
            main: main.map_or(String::new(), |(_, file)| file.name()),
            names: sources.iter().map(|(_, file)| file.name()).collect(),
        }
    }
}

impl Excerpt {
    pub fn empty(program: &Program, target: Target) -> Self {
        Self {
            target,
            prototype: program.prototype,
            effort: Effort::None,
            procedures: IdVec::default(),
            linked: Vec::new(),
            files: None,
        }
    }

    /// All of the program as it is, for printing.
    pub fn whole(program: &Program, files: Option<Files>, effort: Effort, target: Target) -> Self {
        Self {
            effort,
            procedures: program.procedures.clone(),
            files,
            ..Self::empty(program, target)
        }
    }

    pub fn of(
        program: &Program,
        defined: &[ProcedureId],
        files: Option<&Files>,
        effort: Effort,
        target: Target,
    ) -> (Self, Bindings) {
        let (mut names, mut procedures) = (Renumbering::default(), Vec::new());
        for &id in defined {
            names.forget();
            names.procedures.number(id);
            procedures.push(names.definition(&program.procedures[id]));
            let imported = &names.procedures.items[procedures.len()..];
            procedures.extend(imported.iter().map(|&id| declaration(&program.procedures[id])));
        }
        let excerpt = Self {
            target,
            prototype: program.prototype,
            effort,
            procedures: procedures.into_iter().collect(),
            linked: names.linked.items.iter().map(|&(area, _)| area).collect(),
            files: files.map(|all| Files {
                directory: all.directory.clone(),
                main: all.main.clone(),
                names: names.files.items.iter().map(|&file| all.names[file].clone()).collect(),
            }),
        };
        let bindings = Bindings {
            procedures: names.procedures.items,
            linked: names.linked.items,
            lines: names.lines.items.into_iter().map(|(_, line)| line).collect(),
        };
        (excerpt, bindings)
    }

    /// The same for two excerpts only if they are the same.
    pub fn fingerprint(&self) -> u128 {
        let mut hasher = SipHasher13::new();
        self.hash(&mut hasher);
        hasher.finish128().as_u128()
    }
}

/// No more than a caller needs to know.
fn declaration(procedure: &Procedure) -> Procedure {
    let params = procedure.params.iter().filter(|_| procedure.linkage != Linkage::Managed);
    let registers: IdVec<Register, _> = params.map(|&param| procedure.registers[param]).collect();
    Procedure {
        name: Default::default(),
        position: None,
        linkage: procedure.linkage,
        params: registers.ids().collect(),
        results: procedure.results.clone(),
        registers,
        blocks: IdVec::default(),
        footprint: procedure.footprint,
        is_cold: false,
    }
}

#[derive(Default)]
struct Renumbering {
    procedures: Numbers<ProcedureId>,
    linked: Numbers<(Area, i64)>,
    types: Numbers<usize>,
    files: Numbers<FileId>,
    lines: Numbers<(FileId, u32)>,
}

impl Renumbering {
    /// From now on, what has been met gets another number.
    fn forget(&mut self) {
        self.procedures.known.clear();
        self.linked.known.clear();
        self.types.known.clear();
        self.lines.known.clear();
    }

    fn definition(&mut self, procedure: &Procedure) -> Procedure {
        let mut copy = Procedure { is_cold: false, ..procedure.clone() };
        copy.edit_operands(|operand| *operand = self.operand(*operand));
        match &mut copy.position {
            Some(position) => self.position(position),
            None => copy.name = Default::default(),
        }
        for instruction in copy.blocks.values_mut().flat_map(|block| &mut block.instructions) {
            match instruction {
                Instruction::Position(position) => self.position(position),
                Instruction::Load(_, Place { part: Part::Typed(number), .. })
                | Instruction::Store(Place { part: Part::Typed(number), .. }, _) => {
                    *number = self.types.number(*number)
                }
                _ => {}
            }
        }
        copy
    }

    fn operand(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Code(id) => Operand::Code(ProcedureId::from_index(self.procedures.number(id))),
            Operand::Address(area @ (Area::Statics | Area::Globals | Area::Numbers), offset) => {
                // LLVM is left to see a pointer's tag.
                let tag = offset % WORD as i64;
                Operand::Address(Area::Linked(self.linked.number((area, offset - tag)) as u32), tag)
            }
            _ => operand,
        }
    }

    fn position(&mut self, position: &mut Position) {
        position.line = 1 + self.lines.number((position.file, position.line)) as u32;
        position.file = FileId::from_index(self.files.number(position.file));
    }
}

/// Numbers things in the order in which they are met.
struct Numbers<T> {
    items: Vec<T>,
    known: FxHashMap<T, usize>,
}

impl<T> Default for Numbers<T> {
    fn default() -> Self {
        Self { items: Vec::new(), known: FxHashMap::default() }
    }
}

impl<T: Copy + Eq + Hash> Numbers<T> {
    fn number(&mut self, item: T) -> usize {
        *self.known.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() - 1
        })
    }
}
