//! Writes the plain typed tree that sugar stands for, and for what OCaml means where Eff would mean
//! something else.
//!
//! Knows nothing of syntax trees, scopes or loading. It is given typed parts and gives a typed whole, as
//! soon as inference has the parts, since the type of a format comes from its code. It calls the library
//! by [`Known`] names, whose modules its caller has read.

mod answers;
mod building;
mod calls;
mod cycles;
mod effects;
mod exceptions;
mod foreign;
mod formats;
mod guards;
mod handler_records;
mod lazy;
mod matches;
mod places;
mod relaxation;
mod scanners;
mod tests;
mod transcript;
mod unwinding;
mod values;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Sources, Span};
use effc_syntax::LineDirective;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::dialect::Rules;
use crate::problems::Problems;
use crate::types::declarations::{BindingId, ConstructorId, Declarations, OperationId};
use crate::types::store::{Level, Type, TypeId, TypeStore};
use crate::types::tree::Program;
pub use answers::Setting;
pub use building::{
    absurd, after, binder, branch, case, first_use, monomorphic, variable, wildcard,
};
pub use calls::Slot;
pub use formats::Format;
pub use handler_records::Fields;

/// Made for one piece of sugar, in code that has these rules.
pub struct Desugarer<'a> {
    pub program: &'a mut Program,
    pub pending: &'a mut Pending,
    pub problems: &'a mut Problems,
    pub sources: &'a Sources,
    pub rules: &'static Rules,
}

/// What one piece of sugar leaves for a later one.
#[derive(Default)]
pub struct Pending {
    /// The recursive values that are being defined.
    knots: FxHashMap<BindingId, cycles::Knot>,
    directives: FxHashMap<FileId, Vec<LineDirective>>,
    /// The parts of data that are evaluated after the others.
    last_parts: FxHashSet<Span>,
    /// The exception that describes each effect's values.
    descriptions: FxHashMap<OperationId, ConstructorId>,
    answers: answers::Unsettled,
    /// An arm for every effect that already has its clauses.
    settled_catch_all: Option<Span>,
}

/// Sugar's own type variables lie deeper than any type that it is given, so they take the levels of
/// those, and it need not know which `let` it is in.
const DEEPEST: Level = Level::MAX;

impl Desugarer<'_> {
    fn types(&mut self) -> &mut TypeStore {
        &mut self.program.types
    }

    fn declarations(&self) -> &Declarations {
        &self.program.declarations
    }

    fn fresh(&mut self) -> TypeId {
        self.types().add(Type::Variable(DEEPEST))
    }

    /// Fits a part into the library's code. Inference has seen to it that it does, unless there is an error.
    fn fit(&mut self, one: TypeId, other: TypeId, span: Span) {
        if self.types().unify(one, other).is_err() && !self.problems.has_errors() {
            self.problems.add(Diagnostic::error(span, "the compiler cannot translate this"));
        }
    }
}
