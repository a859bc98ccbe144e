//! The type of `x` in `p as x`. It is the most general that `p` allows, so that in
//! `Error _ as e -> e` the result's other type is free.

use super::Typer;
use super::mismatch::Goal;
use crate::types::declarations::DataId;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Pattern, PatternKind};

impl Typer<'_> {
    pub fn alias_type(&mut self, pattern: &Pattern) -> TypeId {
        let parts = pattern.children();
        let data = self.program.types.data_of(pattern.ty).filter(|&data| self.can_be_rebuilt(data));
        // The type of each part in the declaration, which a signature may show otherwise than it is.
        let (data, members): (_, Vec<TypeId>) = match (&pattern.kind, data) {
            (PatternKind::Bind(_, Some(inner)), _) => return self.alias_type(inner),
            (PatternKind::Tuple(_), _) => {
                let types: Vec<_> = parts.iter().map(|part| self.alias_type(part)).collect();
                return self.types().composite(Former::Tuple, types);
            }
            (PatternKind::Or(_), _) => {
                let whole = self.fresh();
                parts.iter().for_each(|part| self.fit_alias(part, whole));
                return whole;
            }
            (PatternKind::Construct(id, _), Some(data)) => {
                let all = &self.declarations().constructors;
                let shown = self.declarations().constructors_of(data).get(all[*id].index);
                (data, Vec::from_iter(shown.and_then(|&shown| all[shown].argument)))
            }
            (PatternKind::Record(..), Some(data)) => {
                (data, self.declarations().fields_of(data).iter().map(|field| field.ty).collect())
            }
            _ => return pattern.ty,
        };
        let whole = self.fresh();
        let arguments = self.expect_data(data, Goal::of_pattern(whole, pattern.span));
        for (part, member) in parts.iter().zip(members) {
            let ty = self.program.member_type(data, member, &arguments);
            self.fit_alias(part, ty);
        }
        whole
    }

    /// The pattern's own type fits, so a more general one does unless there has been an error.
    fn fit_alias(&mut self, pattern: &Pattern, expected: TypeId) {
        let ty = self.alias_type(pattern);
        _ = self.types().unify(ty, expected);
    }

    /// A value at another type is a copy, which would not see later assignments.
    fn can_be_rebuilt(&self, data: DataId) -> bool {
        let declarations = self.declarations();
        !declarations.data[data].parameters.is_empty() && !declarations.has_mutable_field(data)
    }
}
