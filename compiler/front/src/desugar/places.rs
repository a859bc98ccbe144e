//! Where a program says that its code is, which a line directive may change.

use effc_base::source::Span;
use effc_syntax::line_directives;

use super::Desugarer;
use crate::types::store::TypeId;
use crate::types::tree::Expr;

impl Desugarer<'_> {
    /// The file, the line from 1, and the column in bytes from 0.
    pub fn place(&mut self, span: Span) -> (String, [i64; 2]) {
        let (file, offset) = (&self.sources[span.file], span.start as usize);
        let (line, before) = file.locate(offset);
        let directives = self.pending.directives.entry(span.file);
        let directives = directives.or_insert_with(|| line_directives(&file.text));
        let (name, line) =
            match directives[..directives.partition_point(|it| it.end < offset)].last() {
                Some(last) => {
                    (last.file.clone(), last.line as usize + line - file.locate(last.end).0 - 1)
                }
                None => (file.name(), line + 1),
            };
        (name, [line as i64, before.len() as i64])
    }

    /// `fun (x : ty) -> (place, x)`
    pub fn pairing_with(&mut self, place: Expr, ty: TypeId) -> Expr {
        let span = place.span;
        let (parameter, value) = self.temporary_pair(ty, span);
        let pair = self.tuple(vec![place, value], span);
        self.lambda(vec![parameter], pair)
    }
}
