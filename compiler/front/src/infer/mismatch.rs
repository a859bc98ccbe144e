//! Unification as inference uses it: a failure becomes a message.

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::limits;
use effc_base::source::Span;
use effc_syntax::tree as syntax;

use super::Typer;
use crate::library::known::Known;
use crate::types::declarations::DataId;
use crate::types::store::{Clash, Former, TypeId};
use crate::types::tree::{Expr, ExprKind};

pub const COMMAS: &str =
    "commas make a tuple: write arguments as `f a b`, and elements as `[a; b]`";
const INFINITE: &str =
    "a type cannot contain itself, and a recursive call cannot make a function's type larger";
const RIGID: &str = "a clause for a polymorphic operation, or the value of such a field, must work for every type, and cannot let that type out";

/// The type that the context expects of an expression or a pattern, and where that stands.
#[derive(Clone, Copy)]
pub struct Goal {
    pub ty: TypeId,
    pub span: Span,
    is_pattern: bool,
}

impl Goal {
    pub fn new(ty: TypeId, span: Span) -> Self {
        Self { ty, span, is_pattern: false }
    }

    pub fn of_pattern(ty: TypeId, span: Span) -> Self {
        Self { ty, span, is_pattern: true }
    }

    /// The expression that meets it.
    pub fn expr(self, kind: ExprKind) -> Expr {
        Expr { kind, ty: self.ty, span: self.span }
    }
}

impl Typer<'_> {
    pub fn expect(&mut self, actual: TypeId, Goal { ty: expected, span, is_pattern }: Goal) {
        let outcome = self.watch_size(span, |typer| typer.types().unify(actual, expected));
        let Err(clash) = outcome else { return };
        let mut writer = self.writer();
        let (found, wanted) = (writer.write(actual), writer.write(expected));
        let kind =
            if self.is_unapplied(actual, expected) { Kind::Unapplied } else { Kind::Mismatch };
        let (title, kind, hint) = match clash {
            Clash::Infinite => ("infinite type", Kind::InfiniteType, Some(INFINITE)),
            Clash::Rigid => ("this is not polymorphic enough", kind, Some(RIGID)),
            Clash::Different => ("type mismatch", kind, self.hint_for(actual, expected)),
        };
        let title = format!("{title}: expected `{wanted}`, found `{found}`");
        let noun = if is_pattern { "pattern" } else { "expression" };
        let error = Diagnostic::error(span, title).kind(kind);
        let error = error.label(format!("this {noun} has type `{found}`"));
        let are_alike = clash == Clash::Different && found == wanted;
        self.report(match are_alike.then(|| self.namesakes(actual, expected)).flatten() {
            Some(namesakes) => self.tell_apart(error, namesakes),
            None => error.hint_if_any(hint.map(String::from)),
        });
    }

    /// Runs `work`, and blames `span` if a type outgrows the limits during it.
    pub fn watch_size<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let result = work(self);
        if self.program.types.overflowed() {
            let title =
                format!("this type is larger than the limit of {} nodes", limits::TYPE_SIZE);
            self.problems.give_up(Diagnostic::error(span, title));
        }
        result
    }

    /// Gives a hint to the first mismatch since `mark` that is exactly at `span`.
    pub fn explain(&mut self, mark: usize, span: Span, hint: impl Fn(&Self) -> Option<String>) {
        let is_here = |error: &Diagnostic| {
            error.span == span && matches!(error.kind, Kind::Mismatch | Kind::Unapplied)
        };
        if let Some(index) = self.problems.all[mark..].iter().position(is_here)
            && let Some(hint) = hint(self)
        {
            self.problems.all[mark + index].replace_hints(hint);
        }
    }

    pub fn expr_with_hint(
        &mut self,
        expr: &syntax::Expr,
        expected: TypeId,
        hint: impl Fn(&Self) -> Option<String>,
    ) -> Expr {
        let mark = self.problems.all.len();
        let checked = self.expr(expr, expected);
        self.explain(mark, expr.span, hint);
        checked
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
            _ if is_reference(actual)
                && is_reference(expected)
                && types.data_of(actual) != types.data_of(expected) =>
            {
                "Eff's `ref` is not OCaml's, which is a record: an Eff file can use that as `r.contents`"
            }
            _ if is_reference(expected) => {
                "a variable cannot change: make it a reference, with `let x = ref …`"
            }
            _ if is_reference(actual) => "a reference is read with `!`, as in `!r`",
            (None, Some(_)) if is(actual, Former::Tuple) && !types.is_unit(actual) => COMMAS,
            _ => return None,
        })
    }
}
