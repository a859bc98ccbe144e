//! Unification as the checker uses it: a failure becomes a message.

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::limits;
use effc_base::source::Span;

use super::Typer;
use crate::library::known::Known;
use crate::types::declarations::DataId;
use crate::types::store::{Clash, Former, TypeId};

/// The node whose type is being compared with what its context expects.
#[derive(Clone, Copy)]
pub enum Site {
    Expression(Span),
    Pattern(Span),
}

impl Typer<'_> {
    pub(super) fn expect(&mut self, actual: TypeId, expected: TypeId, site: Site) {
        let (span, noun) = match site {
            Site::Expression(span) => (span, "expression"),
            Site::Pattern(span) => (span, "pattern"),
        };
        let outcome = self.watch_size(span, |typer| typer.types().unify(actual, expected));
        let Err(clash) = outcome else { return };
        let mut writer = self.writer();
        let (found, wanted) = (writer.write(actual), writer.write(expected));
        let (title, hint) = match clash {
            Clash::Different => ("type mismatch", self.hint_for(actual, expected)),
            Clash::Infinite => (
                "infinite type",
                Some(
                    "a type cannot contain itself, and a recursive call cannot change a function's type",
                ),
            ),
            Clash::Rigid => (
                "this clause is not polymorphic enough",
                Some(
                    "a clause for a polymorphic operation must work for every type, and cannot let that type out",
                ),
            ),
        };
        let error =
            Diagnostic::error(span, format!("{title}: expected `{wanted}`, found `{found}`"));
        let kind = match clash {
            Clash::Infinite => Kind::InfiniteType,
            _ if self.is_unapplied(actual, expected) => Kind::Unapplied,
            _ => Kind::Mismatch,
        };
        let error = error.kind(kind).label(format!("this {noun} has type `{found}`"));
        self.report(match clash {
            Clash::Different if found == wanted => self.tell_apart(error, actual, expected),
            _ => error.hint_if_any(hint.map(String::from)),
        });
    }

    /// Runs `work`, and blames `span` if a type outgrows the limits during it.
    pub(super) fn watch_size<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let result = work(self);
        if self.program.types.overflowed() {
            let title =
                format!("this type is larger than the limit of {} nodes", limits::TYPE_SIZE);
            self.problems.give_up(Diagnostic::error(span, title));
        }
        result
    }

    /// Runs `check`, and adds a hint to the first error that it reports exactly at `span`.
    pub(super) fn with_hint<T>(
        &mut self,
        span: Span,
        check: impl FnOnce(&mut Self) -> T,
        hint: impl FnOnce(&Self, &T) -> Option<String>,
    ) -> T {
        let mark = self.problems.all.len();
        let result = check(self);
        let is_here = |error: &Diagnostic| {
            error.span == span && matches!(error.kind, Kind::Mismatch | Kind::Unapplied)
        };
        if let Some(index) = self.problems.all[mark..].iter().position(is_here)
            && let Some(hint) = hint(self, &result)
        {
            self.problems.all[mark + index].replace_hints(hint);
        }
        result
    }

    fn is_unapplied(&self, actual: TypeId, expected: TypeId) -> bool {
        let is_function = |ty: TypeId| self.program.types.parts(ty, Former::Function).is_some();
        is_function(actual) && !is_function(expected)
    }

    fn hint_for(&self, actual: TypeId, expected: TypeId) -> Option<&'static str> {
        let types = &self.program.types;
        let is = |ty: TypeId, former: Former| types.parts(ty, former).is_some();
        let is_reference = |ty: TypeId| {
            let name = types.data_of(ty).map(|id| &*self.declarations().data[id].name);
            name == Some(Known::Reference.name())
        };
        Some(match (types.data_of(actual), types.data_of(expected)) {
            (Some(DataId::INT), Some(DataId::FLOAT)) => {
                "write `1.0` for `1`, or convert with `float_of_int`"
            }
            (Some(DataId::FLOAT), Some(DataId::INT)) => "`int_of_float` converts a float",
            (Some(DataId::STRING), _) if self.program.is_known(expected, Known::FormatType) => {
                "a format must be a literal; print other text with `\"%s\"`"
            }
            (Some(DataId::INT | DataId::FLOAT | DataId::BOOL), Some(DataId::STRING))
                if self.rules().gives_eff_advice =>
            {
                "`to_string` converts any value"
            }
            _ if is(actual, Former::Handler) && is(expected, Former::Function) => {
                "a handler is not a function: use it as `with h handle …`"
            }
            _ if self.is_unapplied(actual, expected) => {
                "this is a function; is an argument missing?"
            }
            (Some(DataId::BOOL), _) if is_reference(expected) => {
                "`!` reads a reference, and `not` negates"
            }
            _ if is_reference(expected) => {
                "a variable cannot change: make it a reference, with `let x = ref …`"
            }
            _ if is_reference(actual) => "a reference is read with `!`, as in `!r`",
            (None, Some(_))
                if types.parts(actual, Former::Tuple).is_some_and(|parts| !parts.is_empty()) =>
            {
                "commas make a tuple: write arguments as `f a b`, and elements as `[a; b]`"
            }
            _ => return None,
        })
    }
}
