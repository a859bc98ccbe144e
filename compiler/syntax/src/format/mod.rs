//! Lays out an Eff file in the one style.
//!
//! It works on tokens, since the tree has lost the sugar, the parentheses and the comments. So it can
//! change nothing but space, a list's first `|` and a last `;`. Even so, the result is parsed and compared.

mod expressions;
mod items;
mod words;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};
use pretty::{Arena, DocAllocator, DocBuilder};

use super::tree::Language;
use super::{print, read};
use words::{Word, Words};

const WIDTH: usize = 120;
const INDENT: isize = 2;

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

pub fn format(file: FileId, text: &str, is_interface: bool) -> Result<String, Diagnostic> {
    // Not even a comment could be written back as it was.
    super::lexer::refuse_undecoded(file, 0, text)?;
    // A comment that moves to another line may belong to another token there.
    const MOST_PASSES: usize = 5;
    let refusal = || {
        let title = "this file cannot be formatted without changing it";
        let error = Diagnostic::error(Span::new(file, 0, 0), title);
        error.hint("this is a fault in effc, not in your program: please report it")
    };
    let (meaning, mut latest) = lay_out(file, text, is_interface)?;
    if latest == text {
        return Ok(latest);
    }
    for _ in 0..MOST_PASSES {
        match lay_out(file, &latest, is_interface) {
            Ok((same, next)) if same == meaning && next == latest => return Ok(latest),
            Ok((same, next)) if same == meaning => latest = next,
            _ => break,
        }
    }
    Err(refusal())
}

/// What formatting must keep, which is the tree and the comments; and the new text.
fn lay_out(
    file: FileId,
    text: &str,
    is_interface: bool,
) -> Result<((String, Vec<String>), String), Diagnostic> {
    let (tree, lexemes) = read(file, text, Language::Eff, is_interface)?;
    let (arena, words) = (Arena::new(), Words::of(text, &lexemes));
    let meaning = (print(&tree), words.remarks().map(String::from).collect());
    let doc = Layout { arena: &arena, words }.file();
    let laid_out = doc.pretty(WIDTH).to_string();
    let end = if laid_out.trim().is_empty() { "" } else { "\n" };
    Ok((meaning, laid_out.trim().to_owned() + end))
}

/// Reads the words in order. The file has been parsed, so a wrong guess costs only some indentation.
struct Layout<'a> {
    arena: &'a Arena<'a>,
    words: Words<'a>,
}

impl<'a> Layout<'a> {
    fn peek(&self) -> &'a str {
        self.words.peek(0).role
    }

    /// The next word, with the comments around it.
    fn take(&mut self) -> Doc<'a> {
        let (before, word) = (self.comments_before(), self.words.next());
        before + self.bare(&word)
    }

    fn bare(&self, word: &Word<'a>) -> Doc<'a> {
        let after = word.after.iter().map(|remark| self.arena.space() + remark.text);
        self.arena.text(word.text) + self.arena.concat(after)
    }

    /// Takes the comments that stand on lines of their own before the next word.
    fn comments_before(&mut self) -> Doc<'a> {
        let remarks = self.words.take_before();
        self.arena.concat(remarks.into_iter().map(|remark| {
            self.arena.text(remark.text)
                + match remark.line_ends_after {
                    0 => self.arena.space(),
                    1 => self.arena.hardline(),
                    _ => self.blank_line(),
                }
        }))
    }

    fn take_if(&mut self, role: &str) -> Option<Doc<'a>> {
        (self.peek() == role).then(|| self.take())
    }

    fn blank_line(&self) -> Doc<'a> {
        self.arena.text("\n") + self.arena.hardline()
    }

    /// A new line, or two if the author left one empty.
    fn new_line(&self) -> Doc<'a> {
        if self.words.peek(0).follows_blank_line {
            self.blank_line()
        } else {
            self.arena.hardline()
        }
    }

    /// A space, or a new line if its group does not fit.
    fn line(&self) -> Doc<'a> {
        if self.words.peek(0).follows_blank_line { self.blank_line() } else { self.separator() }
    }

    /// The same with no empty line. A comment that has ended its line does not come to stand before the next word.
    fn separator(&self) -> Doc<'a> {
        if self.words.peek(0).follows_comment { self.arena.hardline() } else { self.arena.line() }
    }

    /// A space, unless the next word has comments above it.
    fn space(&self) -> Doc<'a> {
        if self.words.peek(0).before.is_empty() {
            self.arena.space()
        } else {
            self.arena.hardline()
        }
    }

    /// `body` beside `head` if it fits there, or can start there; and otherwise under it.
    fn under(&self, head: Doc<'a>, body: Part<'a>) -> Doc<'a> {
        if body.hugs {
            return head + " " + body.doc;
        }
        head + (self.arena.line() + body.doc).nest(INDENT).group()
    }
}

struct Part<'a> {
    doc: Doc<'a>,
    /// Whether it indents its own contents, so that it can start at the end of another's line.
    hugs: bool,
}

impl<'a> Part<'a> {
    fn plain(doc: Doc<'a>) -> Self {
        Self { doc, hugs: false }
    }
}
