//! Line directives, with which a generated file says where its code came from.

use effc_base::source::FileId;

use super::lexer;
use super::tree::Language;

/// `# line "file"`.
pub struct LineDirective {
    /// The offset at which its own line ends.
    pub end: usize,
    /// That of the line after it.
    pub line: u32,
    pub file: String,
}

impl LineDirective {
    pub(crate) fn at(text: &str, start: usize) -> Option<Self> {
        const BLANKS: [char; 2] = [' ', '\t'];
        let starts_line = start == 0 || text[..start].ends_with('\n');
        let whole = text[start..].strip_prefix('#').filter(|_| starts_line)?.split('\n').next()?;
        let (line, rest) = whole.split_once('"')?;
        let line = Some(line.trim_matches(BLANKS)).filter(|it| !it.starts_with('+'))?;
        let (line, file) = (line.parse().ok()?, rest.split_once('"')?.0.into());
        Some(Self { end: start + 1 + whole.len(), line, file })
    }
}

/// Those of a file that has been parsed, in order.
pub fn line_directives(text: &str) -> Vec<LineDirective> {
    let mut directives = Vec::new();
    if text.lines().any(|line| line.starts_with('#')) {
        _ = lexer::scan(FileId(0), text, Language::OCaml, &mut directives);
    }
    directives
}
