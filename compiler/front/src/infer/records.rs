//! Record expressions, projections, assignments and patterns.

use effc_base::diagnostic::{Diagnostic, closest};
use effc_base::source::Span;
use effc_base::text::commas;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Name, Path};

use super::Typer;
use super::index::{CURSOR, Wanted};
use super::mismatch::Goal;
use super::names::Place;
use super::patterns::Bound;
use super::scope::{FIELDS, Meaning, Scope};
use crate::types::declarations::DataId;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Expr, ExprKind, Pattern, PatternKind};

/// The position and type of each field that was named; `None` after an error.
type Members = Vec<Option<(usize, TypeId)>>;

impl Typer<'_> {
    pub fn record(
        &mut self,
        base: Option<&syntax::Expr>,
        fields: &[(Path, syntax::Expr)],
        goal: Goal,
    ) -> ExprKind {
        let base = base.map(|base| Box::new(self.base(base, goal.ty)));
        let paths: Vec<&Path> = fields.iter().map(|(path, _)| path).collect();
        let Some((data, members)) = self.members(&paths, base.is_none(), goal) else {
            return ExprKind::Error;
        };
        if let Some(base) = base.as_ref().filter(|_| self.rules().updates_change_types) {
            self.keep_fields(base, data, &members, goal.ty);
        }
        let all_found = members.iter().all(Option::is_some);
        let found = members
            .into_iter()
            .zip(fields)
            .filter_map(|(member, (_, value))| member.map(|(index, ty)| (index, ty, value)));
        let (fields, declared) = (Vec::from_iter(found), self.declarations().fields_of(data));
        let is_whole = fields.len() == declared.len();
        if base.is_none() && all_found && !is_whole {
            let missing = (0..declared.len()).filter(|at| fields.iter().all(|(own, ..)| own != at));
            let missing =
                commas(missing.take(10).map(|at| format!("`{}`", declared[at].name.text)));
            let error = Diagnostic::error(goal.span, "this record lacks a field");
            self.report(error.label(format!("missing {missing}")));
        }
        if self.is_handler_record(data) {
            return if is_whole { self.handler_record(fields, goal) } else { ExprKind::Error };
        }
        let fields =
            fields.into_iter().map(|(index, ty, value)| (index, self.field_value(value, ty)));
        ExprKind::Record { fields: fields.collect(), base }
    }

    /// In OCaml an update may change the arguments of the record's type.
    fn base(&mut self, base: &syntax::Expr, expected: TypeId) -> Expr {
        if !self.rules().updates_change_types {
            return self.expr(base, expected);
        }
        let base = self.infer(base);
        if let Some(data) = self.program.types.data_of(base.ty) {
            self.expect_data(data, Goal::new(expected, base.span));
        }
        base
    }

    /// The fields that an update does not replace keep their types.
    fn keep_fields(&mut self, base: &Expr, data: DataId, replaced: &Members, result: TypeId) {
        let goal = |ty| Goal::new(ty, base.span);
        let arguments = [base.ty, result].map(|ty| self.expect_data(data, goal(ty)));
        let types: Vec<_> =
            self.declarations().fields_of(data).iter().map(|field| field.ty).collect();
        for (index, ty) in types.into_iter().enumerate() {
            if replaced.iter().flatten().all(|(own, _)| *own != index) {
                let [before, after] =
                    [0, 1].map(|side| self.program.member_type(data, ty, &arguments[side]));
                self.expect(before, goal(after));
            }
        }
    }

    pub fn assignment(
        &mut self,
        record: &syntax::Expr,
        path: &Path,
        value: &syntax::Expr,
        goal: Goal,
    ) -> ExprKind {
        let span = goal.span;
        let Some(Expr { kind: ExprKind::Field(record, index), ty, .. }) =
            self.field(record, path, span)
        else {
            return ExprKind::Error;
        };
        let data = self.program.types.data_of(record.ty);
        let Some(field) = data.and_then(|data| self.declarations().fields_of(data).get(index))
        else {
            return ExprKind::Error;
        };
        if field.is_mutable {
            self.expect_parts(Former::Tuple, 0, goal);
            return ExprKind::SetField(record, index, Box::new(self.field_value(value, ty)));
        }
        if self.is_variable("<-") {
            let operator = self.variable(&Path::local(Name { text: "<-".into(), span }), span);
            let field = Expr { kind: ExprKind::Field(record, index), ty, span };
            let (value, result) = (self.infer(value), self.fresh());
            let rest = self.types().function(value.ty, result);
            let wanted = self.types().function(ty, rest);
            self.expect(operator.ty, Goal::new(wanted, span));
            let kind = ExprKind::Apply(Box::new(operator), vec![field, value]);
            let call = Expr { kind, ty: result, span };
            return self.conform(call, goal.ty);
        }
        let error = Diagnostic::error(path.span(), format!("the field `{path}` is not mutable"));
        self.report(error.hint(format!("declare it as `mutable {}`", path.name.text)));
        ExprKind::Error
    }

    pub fn projection(&mut self, record: &syntax::Expr, path: &Path, goal: Goal) -> ExprKind {
        let Some(field) = self.field(record, path, goal.span) else { return ExprKind::Error };
        let value = self.unheld(field);
        self.conform(value, goal.ty)
    }

    fn field(&mut self, record: &syntax::Expr, path: &Path, span: Span) -> Option<Expr> {
        let record = self.infer(record);
        let (index, ty) = self.members(&[path], false, Goal::new(record.ty, record.span))?.1[0]?;
        Some(Expr { kind: ExprKind::Field(Box::new(record), index), ty, span })
    }

    pub fn record_pattern(
        &mut self,
        fields: &[(Path, syntax::Pattern)],
        goal: Goal,
        bound: &mut Bound,
    ) -> PatternKind {
        let span = goal.span;
        let paths: Vec<&Path> = fields.iter().map(|(path, _)| path).collect();
        let found = self.members(&paths, false, goal);
        let types = found.as_ref().map_or(Vec::new(), |&(data, _)| self.field_types(data, goal.ty));
        let mut parts = Vec::from_iter(types.into_iter().map(|ty| Pattern {
            kind: PatternKind::Wildcard,
            ty,
            span,
        }));
        for (at, (_, pattern)) in fields.iter().enumerate() {
            match found.as_ref().and_then(|(_, members)| members[at]) {
                Some((_, ty)) if self.is_holder(ty) && !is_name(pattern) => {
                    self.report(left_out(
                        pattern.span,
                        "patterns for a polymorphic field, other than a name,",
                    ));
                }
                Some((index, ty)) => parts[index] = self.pattern(pattern, ty, bound),
                None => {
                    let unknown = self.fresh();
                    self.pattern(pattern, unknown, bound);
                }
            }
        }
        let data = found.and_then(|_| self.program.data_behind(goal.ty));
        data.map_or(PatternKind::Wildcard, |data| PatternKind::Record(data, parts))
    }

    /// In a record of the type. They are unknown if it has turned out not to be one.
    fn field_types(&mut self, data: DataId, record: TypeId) -> Vec<TypeId> {
        let declared =
            Vec::from_iter(self.declarations().fields_of(data).iter().map(|field| field.ty));
        let Some(arguments) = self.program.types.parts(record, Former::Data(data)).cloned() else {
            return self.fresh_many(declared.len());
        };
        declared.into_iter().map(|ty| self.program.member_type(data, ty, &arguments)).collect()
    }

    /// Finds the record type from a qualified field, or from the goal if that is known already,
    /// or from the first field; so one `Module.` is enough, and often none is needed.
    fn members(
        &mut self,
        paths: &[&Path],
        is_complete: bool,
        goal: Goal,
    ) -> Option<(DataId, Members)> {
        let first = paths.iter().find(|path| !path.modules.is_empty()).or(paths.first())?;
        if paths.iter().any(|path| &*path.name.text == CURSOR) {
            self.index.wanted = self.program.types.data_of(goal.ty).map(Wanted::FieldOf);
        }
        let has_first =
            |data: &DataId| self.visible_fields(*data).any(|(_, name)| name == &*first.name.text);
        let known = self.program.types.data_of(goal.ty).filter(has_first);
        let place = self.place(&first.modules)?;
        let is_there = |data: &DataId| match &place {
            Place::Visible => true,
            Place::Module(scope) => scope.records.contains(data),
        };
        let data = match known.filter(is_there) {
            Some(data) => data,
            None => self.best_record(&place, first, paths, is_complete)?,
        };
        if self.is_handler_record(data) && !is_complete && !self.in_library() {
            let error = left_out(first.span(), "uses of the parts of a handler's record");
            self.report(
                error.hint("give the function a name with `let`, and use it in both places"),
            );
            return None;
        }
        let arguments = self.expect_data(data, goal);
        let mut seen = vec![false; self.declarations().fields_of(data).len()];
        let members = paths.iter().map(|path| {
            let index = self.field_index(data, path)?;
            if std::mem::replace(&mut seen[index], true) {
                self.refuse(path.span(), format!("the field `{path}` is given twice"));
                return None;
            }
            let field = &self.program.declarations.fields_of(data)[index];
            let (ty, declaration) = (field.ty, field.name.span);
            self.refer(path.name.span, declaration, Meaning::Field((data, index)));
            Some((index, self.program.member_type(data, ty, &arguments)))
        });
        Some((data, members.collect()))
    }

    /// Of the types in scope that share a field's name, the latest that has all these fields.
    fn best_record(
        &mut self,
        place: &Place,
        first: &Path,
        paths: &[&Path],
        is_complete: bool,
    ) -> Option<DataId> {
        let latest = self.resolve_in(&FIELDS, place, first)?.0;
        let fits = |data: &DataId| {
            let has =
                |path: &&Path| self.visible_fields(*data).any(|(_, name)| name == &*path.name.text);
            (!is_complete || self.declarations().fields_of(*data).len() == paths.len())
                && paths.iter().all(has)
        };
        let search = |scope: &Scope| scope.records.iter().copied().rfind(fits);
        let best = match place {
            _ if fits(&latest) => None,
            Place::Module(scope) => search(scope),
            Place::Visible => self.unit.visible.layers().find_map(search),
        };
        best.or(Some(latest))
    }

    /// The positions and names of the fields that this file may name.
    fn visible_fields(&self, data: DataId) -> impl Iterator<Item = (usize, &str)> {
        let names = self.declarations().fields_of(data).iter().map(|field| &field.name).enumerate();
        names.filter(|(_, name)| self.may_name(name.span)).map(|(index, name)| (index, &*name.text))
    }

    fn field_index(&mut self, data: DataId, path: &Path) -> Option<usize> {
        let found = self.visible_fields(data).find(|(_, name)| *name == &*path.name.text);
        let index = found.map(|(index, _)| index);
        if index.is_none() {
            let title =
                format!("the type `{}` has no field `{path}`", self.declarations().data[data].name);
            let near = closest(&path.name.text, self.visible_fields(data).map(|(_, name)| name));
            self.report(Diagnostic::error(path.span(), title).suggestion(path.name.span, near));
        }
        index
    }
}

fn is_name(pattern: &syntax::Pattern) -> bool {
    matches!(*pattern.kind, syntax::PatternKind::Variable(_) | syntax::PatternKind::Wildcard)
}
