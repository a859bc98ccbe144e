//! What `effc test` adds to a program: a call for each test, and a report for each false assertion.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};
use effc_base::text::join;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{DEEPEST, Desugarer};
use crate::library::known::Known;
use crate::types::declarations::{Binding, BindingId, DataId, Symbol};
use crate::types::store::Former;
use crate::types::tree::{Expr, ExprKind, Item};

const PREFIX: &str = "test_";
const COMPARISONS: &[&str] = &["=", "<>", "<", ">", "<=", ">="];
const LONGEST_QUOTATION: usize = 200;

impl Desugarer<'_> {
    /// Goes by the definitions and not by the scopes, so that no test is lost for being hidden. Each file
    /// comes with its module's name.
    pub fn offer_tests(&mut self, files: &FxHashMap<FileId, Symbol>) -> Vec<Item> {
        let mut named: Vec<BindingId> = Vec::new();
        for item in &self.program.items {
            if let Item::Define { definition, .. } = &**item {
                named.extend(definition.bindings().into_iter().filter(|&id| {
                    let Binding { name, span, .. } = &self.declarations().bindings[id];
                    name.starts_with(PREFIX) && files.contains_key(&span.file)
                }));
            }
        }
        let (mut names, start) =
            (FxHashSet::default(), self.run(Known::BeginOffers, Span::new(FileId(0), 0, 0)));
        let offers = named.into_iter().filter_map(|id| {
            let test = self.as_test(id)?;
            let Binding { name, module, span, .. } = &self.declarations().bindings[id];
            let outer = format!("{}.", files[&span.file]);
            let inner = module.iter().map(|path| path.strip_prefix(&outer).unwrap_or(path));
            let name = format!(
                "{}\t{}",
                self.sources[span.file].name(),
                join(inner.chain([&**name]), ".")
            );
            let mut numbered =
                [name.clone()].into_iter().chain((2..).map(|count| format!("{name} ({count})")));
            let (name, span) = (numbered.find(|name| names.insert(name.clone()))?, *span);
            let name = self.string(name, span);
            Some(Item::Evaluate(self.call_known(Known::OfferTest, vec![name, test], span)))
        });
        [start].into_iter().chain(offers).collect()
    }

    /// A function of something else is a helper, and other values are data.
    fn as_test(&mut self, id: BindingId) -> Option<Expr> {
        let Binding { name, span, .. } = &self.declarations().bindings[id];
        let (name, span) = (name.clone(), *span);
        let test = self.program.instantiate(id, DEEPEST, span);
        let (unit, types) = (self.types().unit(), &self.program.types);
        if types.is_unit(test.ty) {
            let error = Diagnostic::error(span, "a test must be a function")
                .label("this runs as the file is loaded");
            self.problems.add(error.hint(format!("write `let {name} () = …`")));
            return None;
        }
        let &[parameter, result] = &**types.parts(test.ty, Former::Function)? else { return None };
        if !types.is_unit(parameter) || types.parts(result, Former::Function).is_some() {
            return None;
        }
        if self.types().unify(result, unit).is_err() {
            let label = format!(
                "nothing would look at the `{}` that this gives",
                self.program.scheme(result)
            );
            let hint = format!(
                "check the result with `assert`; or if this is no test, take `{PREFIX}` off its name"
            );
            self.problems
                .add(Diagnostic::error(span, "a test must give `()`").label(label).hint(hint));
            return None;
        }
        Some(test)
    }

    /// The same condition, which says where it is if it is false, and what it has compared.
    pub fn reported_condition(&mut self, condition: Expr, assertion: Span) -> Expr {
        let written = join(self.sources.text(condition.span).split_whitespace(), " ");
        let shown: String = written.chars().take(LONGEST_QUOTATION).collect();
        let rest = if shown.len() < written.len() { "…" } else { "" };
        let heading =
            format!("{}: this is false: assert {shown}{rest}", self.sources.position(assertion));
        let heading = self.string(heading, assertion);
        self.reported(condition, heading)
    }

    fn reported(&mut self, condition: Expr, heading: Expr) -> Expr {
        let span = condition.span;
        let (reporter, operands) = match condition.kind {
            // The order of evaluation may have named the operands.
            ExprKind::Let(definition, body) => {
                let body = self.reported(*body, heading);
                return Expr { kind: ExprKind::Let(definition, body.into()), ..condition };
            }
            ExprKind::Apply(relation, sides)
                if sides.len() == 2
                    && let Some(operator) = self.comparison(&relation) =>
            {
                let is_float = self.program.types.data_of(sides[0].ty) == Some(DataId::FLOAT)
                    && self.program.types.data_of(sides[1].ty) == Some(DataId::FLOAT);
                let reporter = if is_float { Known::ComparedFloats } else { Known::Compared };
                (
                    reporter,
                    [self.string(operator, span), *relation].into_iter().chain(sides).collect(),
                )
            }
            kind => (Known::Holds, vec![Expr { kind, ..condition }]),
        };
        self.call_known(reporter, [heading].into_iter().chain(operands).collect(), span)
    }

    fn comparison(&self, function: &Expr) -> Option<&'static str> {
        let ExprKind::Variable(id, _) = function.kind else { return None };
        COMPARISONS.iter().copied().find(|&each| each == &*self.declarations().bindings[id].name)
    }
}
