//! Source text, positions in it, and the interface through which the compiler asks for files.

mod decode;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::index::{IdVec, define_id};
pub use decode::{UNDECODED, decode, encode};

define_id!(FileId, "file");

/// Whose rules a file is read by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Language {
    #[default]
    Eff,
    OCaml,
}

impl Language {
    pub const ALL: [Self; 2] = [Self::Eff, Self::OCaml];

    /// That of a module's file or of an interface.
    pub fn of_file(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        let plain = extension.strip_suffix('i').unwrap_or(extension);
        Self::ALL.into_iter().find(|language| language.extension() == plain)
    }

    pub fn other(self) -> Self {
        if self == Self::Eff { Self::OCaml } else { Self::Eff }
    }

    /// That of a module's file. Its interface's has an `i` more.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Eff => "eff",
            Self::OCaml => "ml",
        }
    }
}

/// A range of bytes in the decoded text of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, start: usize, end: usize) -> Self {
        Self { file, start: start as u32, end: end as u32 }
    }

    pub fn to(self, last: Span) -> Self {
        Self { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The compiler's only way to reach files. The driver reads the disk; the editor adds its buffers.
pub trait FileSystem {
    /// The bytes of a file, or why there are none, as the end of a sentence: "it is a folder".
    fn read(&self, path: &Path) -> Result<Vec<u8>, String>;

    /// A path that is the same for every way of naming the file, if the file exists.
    fn identify(&self, path: &Path) -> Option<PathBuf>;

    /// The names in a folder that are not hidden, in order. Only packages need it.
    fn list(&self, _folder: &Path) -> Vec<String> {
        Vec::new()
    }
}

pub struct SourceFile {
    pub path: PathBuf,
    pub text: Rc<str>,
    /// Whether this is a part of the standard library, embedded in the compiler.
    pub is_library: bool,
    line_starts: Vec<usize>,
}

impl SourceFile {
    /// The line of a byte offset, from 0, and the text of that line before the offset.
    pub fn locate(&self, offset: usize) -> (usize, &str) {
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        (line, &self.text[self.line_starts[line]..offset])
    }

    pub fn line_start(&self, line: usize) -> Option<usize> {
        self.line_starts.get(line).copied()
    }

    /// The path as it appears in messages, where a control character must not reach a terminal.
    pub fn name(&self) -> String {
        self.path.to_string_lossy().replace(char::is_control, "?")
    }
}

/// Every file of one compilation.
#[derive(Default)]
pub struct Sources {
    files: IdVec<FileId, SourceFile>,
    /// What relative paths start from, for a debugger.
    pub directory: String,
}

impl Sources {
    pub fn add(&mut self, path: PathBuf, text: &str, is_library: bool) -> FileId {
        let breaks = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile { path, text: text.into(), is_library, line_starts })
    }

    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter()
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    pub fn in_library(&self, span: Span) -> bool {
        self.files[span.file].is_library
    }

    /// Where the span starts, both counted from 1 and the column in characters.
    pub fn line_and_column(&self, span: Span) -> (usize, usize) {
        let (line, before) = self.files[span.file].locate(span.start as usize);
        (line + 1, before.chars().count() + 1)
    }

    /// `FILE:LINE:COLUMN`.
    pub fn position(&self, span: Span) -> String {
        let (line, column) = self.line_and_column(span);
        format!("{}:{line}:{column}", self.files[span.file].name())
    }
}

impl std::ops::Index<FileId> for Sources {
    type Output = SourceFile;

    fn index(&self, file: FileId) -> &SourceFile {
        &self.files[file]
    }
}
