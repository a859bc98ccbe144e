//! Applications: labels, optional arguments, and the words that only look like functions.

use std::collections::VecDeque;

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::source::Span;
use effc_base::text::counted;
use effc_syntax::tree::{self as syntax, ExprKind as Written, Label, Name, Path, Sugar};

use super::Typer;
use super::definitions::is_literal_function;
use super::mismatch::Goal;
use super::scope::{MODULES, VALUES};
use crate::desugar::{Slot, branch};
use crate::library::known::Known;
use crate::pipeline::Purpose;
use crate::types::declarations::{ConstructorId, DataId, DataKind};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Expr, ExprKind, Literal};

/// A parameter's label, as far as its type tells.
struct Labelled {
    name: String,
    is_optional: bool,
    inner: TypeId,
}

impl Typer<'_> {
    pub fn application(
        &mut self,
        function: &syntax::Expr,
        arguments: &[&syntax::Expr],
        goal: Goal,
    ) -> ExprKind {
        let span = goal.span;
        let mark = self.problems.all.len();
        let (function, known) = match (&*function.kind, arguments) {
            (Written::Variable(path), [left, right]) if self.is_short_circuit(path) => {
                self.expect_data(DataId::BOOL, goal);
                let (left, right) = (self.condition(left), self.condition(right));
                let decides = &*path.name.text == "||";
                let kind = ExprKind::Construct(ConstructorId::of_bool(decides), None);
                let decided = Expr { kind, ty: left.ty, span };
                let (yes, no) = if decides { (decided, right) } else { (right, decided) };
                return branch(left, yes, no);
            }
            (Written::Variable(path), [body]) if self.is_word(path, "lazy") => {
                return self.suspension(body, goal);
            }
            (Written::Variable(path), [continuation, rest @ ..])
                if self.is_word(path, "discontinue") =>
            {
                let abort = self.discontinue(continuation);
                return if rest.is_empty() {
                    self.conform(abort, goal.ty)
                } else {
                    self.apply(abort, rest, false, goal)
                };
            }
            (Written::Variable(path), [continuation])
                if self.in_library() && self.is_word(path, "unwinder") =>
            {
                let unwinder = self.unwinder(continuation);
                return self.conform(unwinder, goal.ty);
            }
            (Written::Operation(instance, path), [argument]) => {
                return self.operation_call(instance, path, argument, goal);
            }
            (Written::Variable(path), _) if let Some(place) = self.place_word(path, span) => {
                (place, None)
            }
            // It goes by the name, and not by what a signature hides behind that.
            (Written::Variable(path), _) => {
                let id = self.resolve(&VALUES, path);
                if let Some(call) = id.and_then(|id| self.matcher_call(id, arguments, goal)) {
                    return call;
                }
                let known = id.and_then(|id| self.declarations().known.variables.get(&id)).copied();
                (self.use_variable(id, function.span), known)
            }
            _ => (self.infer(function), None),
        };
        let is_right_to_left = self.rules().evaluates_right_to_left;
        match (known, arguments) {
            (Some(Known::Raise), [exception]) => self.raise(exception, goal),
            (Some(Known::Assert), [condition]) => self.assertion(function, condition, goal),
            (Some(Known::Perform), [effect])
                if let Written::Construct(path, argument) = &*effect.kind =>
            {
                self.perform(path, argument.as_ref(), goal)
            }
            (Some(Known::MatchWith | Known::TryWith), &[body, argument, record])
                if matches!(*record.kind, Written::Record(None, _))
                    && self.takes_handler_record(function.ty) =>
            {
                self.handled_in_place(function, [body, argument, record], goal)
            }
            // `!f x` is no call of `!` with two arguments, whose reading would come last.
            (Some(Known::Read), [cell, rest @ ..]) if is_right_to_left && !rest.is_empty() => {
                let inner = Goal::new(self.fresh(), cell.span);
                let read = inner.expr(self.apply(function, &[cell], true, inner));
                self.apply(read, rest, true, goal)
            }
            // OCaml makes plain calls of these, which shows in the order of evaluation.
            (Some(Known::Pipe), &[argument, function])
            | (Some(Known::Apply), &[function, argument])
                if is_right_to_left && !is_literal_function(function) =>
            {
                let (function, mut all) = match &*function.kind {
                    Written::Apply(function, first) => (function, first.iter().collect()),
                    _ => (function, Vec::new()),
                };
                all.push(argument);
                self.application(function, &all, goal)
            }
            _ => {
                let ty = function.ty;
                let applied = self.apply(function, arguments, is_right_to_left, goal);
                match (known, &applied) {
                    (Some(Known::Ignore), ExprKind::Apply(_, all)) if let [dropped] = &all[..] => {
                        self.note_partial_application(dropped)
                    }
                    (Some(Known::Identical), _) => self.explain_identity(ty, span),
                    _ => {}
                }
                self.explain_inequality(arguments, mark);
                applied
            }
        }
    }

    /// Eff's `&&` and `||` are syntax, whatever a program defines. OCaml's are the library's two functions.
    fn is_short_circuit(&mut self, path: &Path) -> bool {
        if !matches!(&*path.name.text, "&&" | "||") || !self.rules().syntax_can_be_redefined {
            return matches!(&*path.name.text, "&&" | "||");
        }
        let entry =
            self.place(&path.modules).and_then(|place| self.find(&VALUES, &place, &path.name.text));
        entry.is_none_or(|entry| {
            self.sources().in_library(self.declarations().bindings[entry.meaning].span)
        })
    }

    fn is_word(&self, path: &Path, word: &str) -> bool {
        path.is(word) && !self.is_variable(word)
    }

    fn assertion(&mut self, assert: Expr, condition: &syntax::Expr, goal: Goal) -> ExprKind {
        if matches!(*condition.kind, Written::Bool(false)) {
            return self.desugar().failed_assertion(assert, goal.ty, goal.span);
        }
        let (mut condition, span) = (self.condition(condition), assert.span.to(goal.span));
        if self.options.purpose == Purpose::Test && !self.in_library() {
            self.require(Known::Holds);
            condition = self.desugar().reported_condition(condition, span);
        }
        let checked = self.desugar().assertion(assert, condition, span);
        self.conform(checked, goal.ty)
    }

    pub fn sugar(&mut self, sugar: Sugar, operands: &[syntax::Expr], goal: Goal) -> ExprKind {
        let span = goal.span;
        let (function, member) = match sugar {
            Sugar::ArrayGet => (Known::ArrayGet, Some(("Array", "get"))),
            Sugar::ArraySet => (Known::ArraySet, Some(("Array", "set"))),
            Sugar::StringGet => (Known::StringGet, Some(("String", "get"))),
            Sugar::ForUp => (Known::ForUp, None),
            Sugar::ForDown => (Known::ForDown, None),
            Sugar::While => (Known::While, None),
        };
        let member = member.filter(|_| self.rules().syntax_can_be_redefined);
        // OCaml means whichever module has that name here.
        let is_own = |(module, _): &(&str, &str)| {
            let entry = self.unit.visible.get(&MODULES, module);
            entry.is_some_and(|entry| !entry.span.range().is_empty())
        };
        let name = |text: &str| Name { text: text.into(), span: Span { end: span.start, ..span } };
        let function = match member.filter(is_own) {
            Some((module, member)) => {
                self.variable(&Path { modules: vec![name(module)], name: name(member) }, span)
            }
            None => self.instantiate(self.declarations().known.values[&function], span),
        };
        self.apply(function, &Vec::from_iter(operands), member.is_some(), goal)
    }

    fn apply(
        &mut self,
        function: Expr,
        arguments: &[&syntax::Expr],
        is_right_to_left: bool,
        goal: Goal,
    ) -> ExprKind {
        let errors_before = self.problems.errors;
        let Some((slots, result)) = self.fill_slots(&function, arguments) else {
            return ExprKind::Error;
        };
        let call = self.desugar().application(function, slots, is_right_to_left, result, goal.span);
        if self.problems.errors == errors_before { self.conform(call, goal.ty) } else { call.kind }
    }

    /// Goes through the parameters until the arguments run out, as OCaml's manual describes. Gives
    /// the type that remains, too.
    fn fill_slots<'s>(
        &mut self,
        function: &Expr,
        arguments: &[&'s syntax::Expr],
    ) -> Option<(Vec<Slot>, TypeId)> {
        let read = |(position, &argument): (usize, &&'s syntax::Expr)| match &*argument.kind {
            Written::Labelled(label, value) if self.is_label(label, value) => {
                (position, Some(label), argument, value)
            }
            _ => (position, None, argument, argument),
        };
        let mut pending: VecDeque<_> = arguments.iter().enumerate().map(read).collect();
        let ignores_labels = pending.iter().all(|(_, label, ..)| label.is_none())
            && self.is_whole_call(function.ty, arguments.len());
        let (mut slots, mut result, errors) = (Vec::new(), function.ty, self.problems.errors);
        while let Some(&(_, label, next, _)) = pending.front() {
            let is_unknown = match self.program.types.get(result) {
                Type::Composite(former, _) if *former != Former::Function => {
                    let accepted = arguments.len() - pending.len();
                    self.report(self.too_many_arguments(function, accepted, label, next));
                    return None;
                }
                other => !matches!(other, Type::Composite(..)),
            };
            let parts = self.expect_parts(Former::Function, 2, Goal::new(result, function.span));
            if let Some(label) = label.filter(|_| is_unknown) {
                let data = self.label_type(label);
                self.expect_data(data, Goal::new(parts[0], function.span));
            }
            result = parts[1];
            let wanted = self.labelled(parts[0]);
            let sought = wanted.as_ref().filter(|own| own.is_optional || !ignores_labels);
            let name = sought.map(|own| &*own.name);
            let found =
                pending.iter().position(|(_, label, ..)| label.map(|it| &*it.name.text) == name);
            let (is_optional, inner) =
                wanted.map_or((false, parts[0]), |own| (own.is_optional, own.inner));
            let ty = if is_optional { self.program.option_type(inner) } else { inner };
            let position = slots.last().map_or(0, |last: &Slot| last.position);
            slots.push(match found.and_then(|at| pending.remove(at)) {
                Some((position, label, argument, value)) => {
                    let wraps = is_optional && label.is_some_and(|label| !label.is_optional);
                    let wanted = if wraps { inner } else { ty };
                    // After one wrong operand, as in `1.0 + 2.0`, the other is seldom a second mistake.
                    let wanted = if self.problems.errors > errors { self.fresh() } else { wanted };
                    let hint = |typer: &Self| typer.operator_hint(function);
                    let value = self.expr_with_hint(value, wanted, hint);
                    let value =
                        if wraps { self.desugar().some(value, argument.span) } else { value };
                    Slot { value, position, is_optional, omitted: None }
                }
                None if is_optional && pending.iter().any(|(_, label, ..)| label.is_none()) => {
                    let value = self.desugar().none(inner, function.span);
                    Slot { value, position, is_optional, omitted: None }
                }
                None => {
                    let (pattern, value) = self.desugar().temporary_pair(ty, function.span);
                    Slot { value, position, is_optional, omitted: Some((parts[0], pattern)) }
                }
            });
        }
        Some((slots, result))
    }

    /// `~x` is a call, and no label, where a program has defined the operator `~`.
    fn is_label(&self, label: &Label, value: &syntax::Expr) -> bool {
        value.span != label.name.span || !self.is_variable(sigil(label))
    }

    /// A labelled argument that no function has taken.
    pub fn stray_label(&mut self, label: &Label, value: &syntax::Expr, goal: Goal) -> ExprKind {
        if self.is_label(label, value) {
            self.refuse(goal.span, "only the argument of a function can have a label");
            return ExprKind::Error;
        }
        let operator = Name {
            text: sigil(label).into(),
            span: Span { end: label.name.span.start, ..goal.span },
        };
        self.application(&syntax::Expr::variable(operator), &[value], goal)
    }

    fn labelled(&self, parameter: TypeId) -> Option<Labelled> {
        let id = self.program.types.data_of(parameter)?;
        let data = &self.declarations().data[id];
        let DataKind::Label { is_optional } = data.kind else { return None };
        let inner = self.program.types.parts(parameter, Former::Data(id))?[0];
        Some(Labelled { name: data.name.trim_start_matches('?').into(), is_optional, inner })
    }

    /// Whether so many arguments are all that a function with labels must be given.
    fn is_whole_call(&self, mut ty: TypeId, given: usize) -> bool {
        let mut required = 0;
        while let Some(parts) = self.program.types.parts(ty, Former::Function) {
            required += usize::from(self.labelled(parts[0]).is_none_or(|label| !label.is_optional));
            ty = parts[1];
        }
        required == given && matches!(self.program.types.get(ty), Type::Composite(..))
    }

    /// The value, at the expected type. Where a function without labels is expected, one that starts
    /// with optional parameters goes without them, anew at each call.
    pub fn conform(&mut self, value: Expr, expected: TypeId) -> ExprKind {
        let first = |ty| self.program.types.parts(ty, Former::Function);
        let (mut rest, mut options) = (value.ty, Vec::new());
        if first(expected).is_some_and(|parts| self.labelled(parts[0]).is_none()) {
            while let Some(parts) = first(rest)
                && let Some(Labelled { is_optional: true, inner, .. }) = self.labelled(parts[0])
            {
                options.push(inner);
                rest = parts[1];
            }
        }
        self.expect(rest, Goal::new(expected, value.span));
        self.desugar().without_options(value, &options, rest).kind
    }

    /// Warns if Eff's `==` is used at a type where `=` is surely meant.
    fn explain_identity(&mut self, ty: TypeId, span: Span) {
        let operand = self.program.types.parts(ty, Former::Function).map(|parts| parts[0]);
        let data = operand.and_then(|operand| self.program.types.data_of(operand));
        let scalars = [DataId::INT, DataId::FLOAT, DataId::STRING, DataId::CHAR, DataId::BOOL];
        if scalars.map(Some).contains(&data) && self.rules().gives_eff_advice && !self.in_library()
        {
            let warning =
                Diagnostic::warning(span, "`==` asks whether two values are one and the same");
            self.report(warning.hint("equality is `=`"));
        }
    }

    /// `a != b` gives `a` the argument `!= b`. Says so in the first error since `mark`, or warns.
    fn explain_inequality(&mut self, arguments: &[&syntax::Expr], mark: usize) {
        let is_infix = |argument: &&&syntax::Expr| match &*argument.kind {
            Written::Apply(function, _) if function.span.start == argument.span.start => {
                matches!(&*function.kind, Written::Variable(path) if &*path.name.text == "!=")
            }
            _ => false,
        };
        let Some(argument) = arguments.iter().find(is_infix) else { return };
        let own = self.unit.visible.get(&VALUES, Known::NotEqual.name()).map(|own| &own.meaning);
        if own != self.declarations().known.values.get(&Known::NotEqual) {
            return;
        }
        let hint = "`!=` is a prefix operator; inequality is `<>`";
        match self.problems.all[mark..].iter_mut().find(|each| each.is_error()) {
            Some(error) => error.replace_hints(hint),
            None => {
                let warning = Diagnostic::warning(argument.span, "this is passed as an argument");
                self.report(warning.hint(hint));
            }
        }
    }

    fn too_many_arguments(
        &self,
        function: &Expr,
        accepted: usize,
        label: Option<&Label>,
        extra: &syntax::Expr,
    ) -> Diagnostic {
        let ty = self.writer().write(function.ty);
        if let Some(label) = label {
            let error =
                Diagnostic::error(extra.span, format!("the function has no parameter `{label}`"));
            return error.related(function.span, format!("it has type `{ty}`"));
        }
        let title = match accepted {
            0 => "this is not a function, so it cannot be applied".into(),
            _ => format!("this function takes only {}", counted(accepted, "argument")),
        };
        let hint = match &*extra.kind {
            Written::Literal(Literal::Float(value)) if value.is_sign_negative() => {
                "a `-` that touches a float is its sign; subtract with `-.`"
            }
            _ if self.program.types.parts(function.ty, Former::Handler).is_some() => {
                "a handler is used as `with h handle …`"
            }
            _ => "is a `;` or an operator missing?",
        };
        let error = Diagnostic::error(function.span, title).label(format!("it has type `{ty}`"));
        error.kind(Kind::Applied).related(extra.span, "but is given this").hint(hint)
    }

    /// For the last error, if it came from mixing up integer, float and string operators.
    fn operator_hint(&self, function: &Expr) -> Option<String> {
        let ExprKind::Variable(id, _) = function.kind else { return None };
        let name = self.declarations().bindings[id].name.trim_start_matches('~');
        let title = &self.problems.all.last()?.title;
        let found = |ty: &str| title.ends_with(&format!("found `{ty}`"));
        match name {
            "+" | "-" | "*" | "/" if found("float") => {
                Some(format!("`{name}` works on integers; for floats, use `{name}.`"))
            }
            "+." | "-." | "*." | "/." if found("int") => {
                Some(format!("`{name}` works on floats; for integers, use `{}`", &name[..1]))
            }
            "+" if found("string") => Some("strings are joined with `^`".into()),
            _ => None,
        }
    }
}

fn sigil(label: &Label) -> &'static str {
    if label.is_optional { "?" } else { "~" }
}
