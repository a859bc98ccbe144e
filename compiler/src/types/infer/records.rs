//! Record expressions, projections and patterns.

use super::Checker;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::Span;
use crate::syntax::tree::{self as syntax, Path};
use crate::text::commas;
use crate::types::declarations::DataId;
use crate::types::scope::{CURSOR, FIELDS, Meaning, Wanted};
use crate::types::store::TypeId;
use crate::types::tree::{ExprKind, Pattern, PatternKind};

/// The position and type of each field that was named; `None` after an error.
type Members = Vec<Option<(usize, TypeId)>>;

impl Checker<'_> {
    pub(super) fn record(
        &mut self,
        base: Option<&syntax::Expr>,
        fields: &[(Path, syntax::Expr)],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let base = base.map(|base| Box::new(self.expr(base, expected)));
        let paths: Vec<&Path> = fields.iter().map(|(path, _)| path).collect();
        let Some((data, members)) = self.members(&paths, expected, Site::Expression(span)) else {
            return ExprKind::Error;
        };
        let all_found = members.iter().all(Option::is_some);
        let checked = members.into_iter().zip(fields).filter_map(|(member, (_, value))| {
            member.map(|(index, ty)| (index, self.expr(value, ty)))
        });
        let fields: Vec<_> = checked.collect();
        let declared = self.declarations().fields_of(data);
        if base.is_none() && all_found && fields.len() < declared.len() {
            let missing = declared
                .iter()
                .enumerate()
                .filter(|(at, _)| fields.iter().all(|(index, _)| index != at));
            let missing =
                commas(missing.take(10).map(|(_, field)| format!("`{}`", field.name.text)));
            self.report(
                Diagnostic::error(span, "this record lacks a field")
                    .label(format!("missing {missing}")),
            );
        }
        ExprKind::Record { base, fields }
    }

    pub(super) fn projection(
        &mut self,
        record: &syntax::Expr,
        path: &Path,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let record = self.infer(record);
        let members = self.members(&[path], record.ty, Site::Expression(record.span));
        let Some((index, ty)) = members.and_then(|(_, members)| members[0]) else {
            return ExprKind::Error;
        };
        self.expect(ty, expected, Site::Expression(span));
        ExprKind::Field(Box::new(record), index)
    }

    pub(super) fn record_pattern(
        &mut self,
        fields: &[(Path, syntax::Pattern)],
        expected: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> PatternKind {
        let paths: Vec<&Path> = fields.iter().map(|(path, _)| path).collect();
        let found = self.members(&paths, expected, Site::Pattern(span));
        let count =
            found.as_ref().map_or(0, |(data, _)| self.declarations().fields_of(*data).len());
        let mut parts: Vec<Pattern> = (0..count)
            .map(|_| Pattern { kind: PatternKind::Wildcard, ty: self.fresh(), span })
            .collect();
        for (at, (_, pattern)) in fields.iter().enumerate() {
            match found.as_ref().and_then(|(_, members)| members[at]) {
                Some((index, ty)) => parts[index] = self.pattern(pattern, ty, bound),
                None => {
                    let unknown = self.fresh();
                    self.pattern(pattern, unknown, bound);
                }
            }
        }
        found.map_or(PatternKind::Wildcard, |(data, _)| PatternKind::Record(data, parts))
    }

    /// Finds the record type from a qualified field, or from `record` if that is known already,
    /// or from the first field; so one `Module.` is enough, and often none is needed.
    fn members(
        &mut self,
        paths: &[&Path],
        record: TypeId,
        site: Site,
    ) -> Option<(DataId, Members)> {
        let first = paths.iter().find(|path| path.module.is_some()).or(paths.first())?;
        if paths.iter().any(|path| &*path.name.text == CURSOR) {
            self.wanted = self.program.types.data_of(record).map(Wanted::FieldOf);
        }
        let has_first =
            |data: &DataId| self.visible_fields(*data).any(|(_, name)| name == &*first.name.text);
        let known = self.program.types.data_of(record).filter(has_first);
        let data = match known.filter(|_| first.module.is_none()) {
            Some(data) => data,
            None => self.resolve(&FIELDS, first)?.0,
        };
        let arguments = self.expect_data(data, record, site);
        let mut seen = vec![false; self.declarations().fields_of(data).len()];
        let members = paths.iter().map(|path| {
            let index = self.field_index(data, path)?;
            if std::mem::replace(&mut seen[index], true) {
                self.report(Diagnostic::error(
                    path.span(),
                    format!("the field `{path}` is given twice"),
                ));
                return None;
            }
            let field = &self.program.declarations.fields_of(data)[index];
            let (ty, declaration) = (field.ty, field.name.span);
            self.refer(path.name.span, declaration, Meaning::Field((data, index)));
            Some((index, self.member_type(data, ty, &arguments)))
        });
        Some((data, members.collect()))
    }

    /// The positions and names of the fields that this file may name.
    pub fn visible_fields(&self, data: DataId) -> impl Iterator<Item = (usize, &str)> {
        let names = self.declarations().fields_of(data).iter().map(|field| &field.name).enumerate();
        names
            .filter(|(_, name)| self.may_name(&name.text, name.span))
            .map(|(index, name)| (index, &*name.text))
    }

    fn field_index(&mut self, data: DataId, path: &Path) -> Option<usize> {
        let found = self.visible_fields(data).find(|(_, name)| *name == &*path.name.text);
        let index = found.map(|(index, _)| index);
        if index.is_none() {
            let title =
                format!("the type `{}` has no field `{path}`", self.declarations().data[data].name);
            let hint = suggest(&path.name.text, self.visible_fields(data).map(|(_, name)| name));
            self.report(Diagnostic::error(path.span(), title).hint_if_any(hint));
        }
        index
    }
}
