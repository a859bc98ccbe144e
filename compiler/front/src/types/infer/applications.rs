//! Applications: labels, optional arguments, and the words that only look like functions.

use std::collections::VecDeque;

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::source::Span;
use effc_base::text::counted;
use effc_syntax::tree::{self as syntax, Label, Literal, Name, Path, Sugar};

use super::Checker;
use super::building::{after, branch, is_inert};
use super::mismatch::Site;
use super::ocaml::is_evident;
use crate::types::declarations::{ConstructorId, DataId, DataKind};
use crate::types::scope::{MODULES, VALUES};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Expr, ExprKind, Pattern};

/// What a call gives for one parameter.
struct Slot {
    value: Expr,
    /// Its place among the arguments as they are written.
    position: usize,
    is_optional: bool,
    /// If a later parameter is given and this one is not: its type, and a pattern for `value`.
    omitted: Option<(TypeId, Pattern)>,
}

/// A parameter's label, as far as its type tells.
struct Labelled {
    name: String,
    is_optional: bool,
    inner: TypeId,
}

impl Checker<'_> {
    pub(super) fn application(
        &mut self,
        function: &syntax::Expr,
        arguments: &[&syntax::Expr],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let mark = self.diagnostics.len();
        let function = match (&*function.kind, arguments) {
            (syntax::ExprKind::Variable(path), [left, right]) if self.is_short_circuit(path) => {
                self.expect_data(DataId::BOOL, expected, Site::Expression(span));
                let (left, right) = (self.condition(left), self.condition(right));
                let decides = &*path.name.text == "||";
                let kind = ExprKind::Construct(ConstructorId::of_bool(decides), None);
                let decided = Expr { kind, ty: left.ty, span };
                return if decides {
                    branch(left, decided, right)
                } else {
                    branch(left, right, decided)
                };
            }
            (syntax::ExprKind::Variable(path), [body]) if self.is_word(path, "lazy") => {
                return self.suspension(body, expected, span);
            }
            (syntax::ExprKind::Variable(path), [continuation, rest @ ..])
                if self.is_word(path, "discontinue") =>
            {
                let abort = self.discontinue(continuation);
                return if rest.is_empty() {
                    self.conform(abort, expected)
                } else {
                    self.apply(abort, rest, false, expected, span)
                };
            }
            (syntax::ExprKind::Variable(path), [continuation])
                if self.in_library() && self.is_word(path, "unwinder") =>
            {
                let unwinder = self.unwinder(continuation);
                return self.conform(unwinder, expected);
            }
            (syntax::ExprKind::Operation(instance, path), [argument]) => {
                return self.operation_call(instance, path, argument, expected, span);
            }
            (syntax::ExprKind::Variable(path), _) => self.variable(path, function.span),
            _ => self.infer(function),
        };
        match (self.library_name(&function), arguments) {
            (Some("raise"), [exception]) if self.is_prelude(&function, "raise") => {
                self.raise(exception, expected, span)
            }
            (Some("assert"), [condition]) => self.assertion(function, condition, expected, span),
            (Some("perform"), [effect])
                if let syntax::ExprKind::Construct(path, argument) = &*effect.kind =>
            {
                self.perform(path, argument.as_ref(), expected, span)
            }
            // `!f x` is no call of `!` with two arguments, whose reading would come last.
            (Some("!"), [cell, rest @ ..]) if self.in_ocaml() && !rest.is_empty() => {
                let ty = self.fresh();
                let kind = self.apply(function, &[cell], true, ty, cell.span);
                self.apply(Expr { kind, ty, span: cell.span }, rest, true, expected, span)
            }
            // OCaml makes plain calls of these, which shows in the order of evaluation.
            (Some("|>"), &[argument, function]) | (Some("@@"), &[function, argument])
                if self.in_ocaml()
                    && !matches!(
                        *function.kind,
                        syntax::ExprKind::Fun(..) | syntax::ExprKind::Function(..)
                    ) =>
            {
                let (function, mut all) = match &*function.kind {
                    syntax::ExprKind::Apply(function, first) => (function, first.iter().collect()),
                    _ => (function, Vec::new()),
                };
                all.push(argument);
                self.application(function, &all, expected, span)
            }
            (Some("ignore"), [_]) => {
                let applied = self.apply(function, arguments, self.in_ocaml(), expected, span);
                if let ExprKind::Apply(_, dropped) = &applied {
                    dropped.iter().for_each(|each| self.note_partial_application(each));
                }
                applied
            }
            _ => {
                let identity = (self.library_name(&function) == Some("==")).then_some(function.ty);
                let applied = self.apply(function, arguments, self.in_ocaml(), expected, span);
                identity.into_iter().for_each(|ty| self.explain_identity(ty, span));
                self.explain_inequality(arguments, mark);
                applied
            }
        }
    }

    /// Eff's `&&` and `||` are syntax, whatever a program defines. OCaml's are the library's two functions.
    fn is_short_circuit(&mut self, path: &Path) -> bool {
        if !matches!(&*path.name.text, "&&" | "||") || !self.in_ocaml() {
            return matches!(&*path.name.text, "&&" | "||");
        }
        let entry =
            self.place(&path.modules).and_then(|place| self.find(&VALUES, &place, &path.name.text));
        entry.is_none_or(|entry| {
            self.sources.in_library(self.declarations().bindings[entry.meaning].span)
        })
    }

    fn is_word(&self, path: &Path, word: &str) -> bool {
        path.is(word) && !self.is_variable(word)
    }

    /// The name of a variable of the library that the checker may treat specially.
    pub(super) fn library_name(&self, value: &Expr) -> Option<&'static str> {
        let ExprKind::Variable(id, _) = value.kind else { return None };
        let binding = &self.declarations().bindings[id];
        let name = ["raise", "assert", "perform", "discontinue", "|>", "@@", "!", "==", "ignore"]
            .into_iter()
            .find(|name| **name == *binding.name);
        name.filter(|_| self.sources.in_library(binding.span))
    }

    /// Eff 3 and the `Exception` module have a `raise` too.
    fn is_prelude(&self, value: &Expr, name: &str) -> bool {
        let entry = self.prelude.values.get(name).or_else(|| self.unit.visible.get(&VALUES, name));
        matches!(value.kind, ExprKind::Variable(id, _) if entry.is_some_and(|entry| entry.meaning == id))
    }

    /// `lazy body`.
    pub(super) fn suspension(
        &mut self,
        body: &syntax::Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let (result, make) = (self.fresh(), self.module_function(("Lazy", "from_fun"), span));
        let unit = self.unit_type();
        let thunk = self.types().function(unit, result);
        let ty = self.fresh();
        let wanted = self.types().function(thunk, ty);
        self.expect(make.ty, wanted, Site::Expression(span));
        self.expect(ty, expected, Site::Expression(span));
        let body = self.delayed(|checker| checker.expr(body, result));
        ExprKind::Apply(Box::new(make), vec![self.thunk(body)])
    }

    /// `assert false` has every type.
    fn assertion(
        &mut self,
        assert: Expr,
        condition: &syntax::Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let is_false = matches!(*condition.kind, syntax::ExprKind::Bool(false));
        if self.in_ocaml() {
            return self.located_assertion(
                (!is_false).then_some(condition),
                expected,
                assert.span.to(span),
            );
        }
        if !is_false {
            return self.apply(assert, &[condition], false, expected, span);
        }
        let (condition, unit) = (self.condition(condition), self.tuple(Vec::new(), span));
        let steps = [
            self.call(assert, vec![condition], span),
            self.call_prelude("unreachable", vec![unit], span),
        ];
        self.expect(steps[1].ty, expected, Site::Expression(span));
        ExprKind::Sequence(steps.into())
    }

    pub(super) fn sugar(
        &mut self,
        sugar: Sugar,
        operands: &[syntax::Expr],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let (function, member) = match sugar {
            Sugar::ArrayGet => ("array_get", Some(("Array", "get"))),
            Sugar::ArraySet => ("array_set", Some(("Array", "set"))),
            Sugar::StringGet => ("string_get", Some(("String", "get"))),
            Sugar::ForUp => ("for_up", None),
            Sugar::ForDown => ("for_down", None),
            Sugar::While => ("while_loop", None),
        };
        let member = member.filter(|_| self.in_ocaml());
        // OCaml means whichever module has that name here.
        let is_own = |(module, _): &(&str, &str)| {
            self.unit
                .visible
                .get(&MODULES, module)
                .is_some_and(|entry| !entry.span.range().is_empty())
        };
        let name = |text: &str| Name { text: text.into(), span: Span { end: span.start, ..span } };
        let function = match member.filter(is_own) {
            Some((module, member)) => {
                self.variable(&Path { modules: vec![name(module)], name: name(member) }, span)
            }
            None => self.library_function(function, span),
        };
        self.apply(function, &Vec::from_iter(operands), member.is_some(), expected, span)
    }

    fn apply(
        &mut self,
        mut function: Expr,
        arguments: &[&syntax::Expr],
        is_right_to_left: bool,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let errors_before = self.error_count;
        let Some((mut slots, result)) = self.fill_slots(&function, arguments, span) else {
            return ExprKind::Error;
        };
        let mut order: Vec<&mut Slot> = slots.iter_mut().collect();
        let is_plain = if is_right_to_left {
            order.reverse();
            let active = order.iter().filter(|slot| !is_inert(&slot.value)).count();
            active == 0
                || active == 1
                    && is_inert(&function)
                    && order.last().is_some_and(|first| !is_inert(&first.value))
        } else {
            let is_sorted = order.is_sorted_by_key(|slot| slot.position);
            order.sort_by_key(|slot| slot.position);
            is_sorted
        };
        let mut definitions = Vec::new();
        if !is_plain || order.iter().any(|slot| slot.omitted.is_some()) {
            let mut operands: Vec<_> = order.into_iter().map(|slot| &mut slot.value).collect();
            let goes_last = is_right_to_left && is_evident(&function);
            operands.insert(if goes_last { operands.len() } else { 0 }, &mut function);
            definitions = self.in_order(operands);
        }
        let call = after(definitions, self.call_with(function, slots, result, span));
        if self.error_count == errors_before { self.conform(call, expected) } else { call.kind }
    }

    /// The call, as a function of the parameters that it omits. OCaml makes as much of it at once as it can.
    fn call_with(
        &mut self,
        mut function: Expr,
        mut slots: Vec<Slot>,
        result: TypeId,
        span: Span,
    ) -> Expr {
        let mut definitions = Vec::new();
        let first = slots.iter().position(|slot| slot.omitted.is_some());
        let is_eager =
            |count: &usize| self.in_ocaml() && slots[..*count].iter().any(|slot| !slot.is_optional);
        if let Some(count) = first.filter(is_eager) {
            let rest = |ty, _| Some(self.program.types.parts(ty, Former::Function)?[1]);
            let ty = (0..count).try_fold(function.ty, rest).unwrap_or(result);
            let given = slots.drain(..count).map(|slot| slot.value).collect();
            function = Expr { kind: ExprKind::Apply(Box::new(function), given), ty, span };
            definitions.push(self.name_value(&mut function));
        }
        let Some((given, parameter)) = slots.iter_mut().find_map(|slot| slot.omitted.take()) else {
            let values = slots.into_iter().map(|slot| slot.value).collect();
            return Expr { kind: ExprKind::Apply(Box::new(function), values), ty: result, span };
        };
        let body = self.call_with(function, slots, result, span);
        let ty = self.types().function(given, body.ty);
        after(
            definitions,
            Expr { kind: ExprKind::Function(vec![parameter], Box::new(body)), ty, span },
        )
    }

    /// Goes through the parameters until the arguments run out, as OCaml's manual describes. Gives
    /// the type that remains, too.
    fn fill_slots(
        &mut self,
        function: &Expr,
        arguments: &[&syntax::Expr],
        span: Span,
    ) -> Option<(Vec<Slot>, TypeId)> {
        let mut pending: VecDeque<_> = arguments
            .iter()
            .enumerate()
            .map(|(position, each)| (position, self.label_of(each), *each))
            .collect();
        let ignores_labels = pending.iter().all(|(_, label, _)| label.is_none())
            && self.is_whole_call(function.ty, arguments.len(), span);
        let (mut slots, mut result, errors_before) = (Vec::new(), function.ty, self.error_count);
        while let Some(&(_, label, next)) = pending.front() {
            let site = Site::Expression(function.span);
            let is_unknown = match self.program.types.get(result) {
                Type::Composite(former, _) if *former != Former::Function => {
                    self.report(self.too_many_arguments(
                        function,
                        arguments.len() - pending.len(),
                        label,
                        next,
                    ));
                    return None;
                }
                other => !matches!(other, Type::Composite(..)),
            };
            let parts = self.expect_parts(Former::Function, 2, result, site);
            if let Some(label) = label.filter(|_| is_unknown) {
                let data = self.label_type(label);
                self.expect_data(data, parts[0], site);
            }
            result = parts[1];
            let wanted = self.labelled(parts[0]);
            let name = wanted
                .as_ref()
                .filter(|own| own.is_optional || !ignores_labels)
                .map(|own| &*own.name);
            let found = pending
                .iter()
                .position(|(_, label, _)| label.map(|label| &*label.name.text) == name);
            let (is_optional, inner) =
                wanted.map_or((false, parts[0]), |own| (own.is_optional, own.inner));
            let ty = if is_optional { self.option_type(inner) } else { inner };
            let position = slots.last().map_or(0, |last: &Slot| last.position);
            slots.push(match found.and_then(|at| pending.remove(at)) {
                Some((position, label, argument)) => {
                    let wraps = is_optional && label.is_some_and(|label| !label.is_optional);
                    // After one wrong operand, as in `1.0 + 2.0`, the other is seldom a second mistake.
                    let wanted = if self.error_count > errors_before {
                        self.fresh()
                    } else if wraps {
                        inner
                    } else {
                        ty
                    };
                    let value = self.argument(function, argument, label.is_some(), wanted);
                    let value = if wraps { self.option(Some(value), argument.span) } else { value };
                    Slot { value, position, is_optional, omitted: None }
                }
                None if is_optional && pending.iter().any(|(_, label, _)| label.is_none()) => {
                    let value = self.option(None, function.span);
                    self.expect(value.ty, ty, site);
                    Slot { value, position, is_optional, omitted: None }
                }
                None => {
                    let (pattern, value) = self.temporary_pair(ty, function.span);
                    Slot { value, position, is_optional, omitted: Some((parts[0], pattern)) }
                }
            });
        }
        Some((slots, result))
    }

    fn argument(
        &mut self,
        function: &Expr,
        argument: &syntax::Expr,
        has_label: bool,
        wanted: TypeId,
    ) -> Expr {
        let value = match &*argument.kind {
            syntax::ExprKind::Labelled(_, value) if has_label => value,
            _ => argument,
        };
        let hint = |checker: &Self, _: &Expr| checker.operator_hint(function);
        self.with_hint(value.span, |checker| checker.expr(value, wanted), hint)
    }

    /// `~x` is a call, and no label, where a program has defined the operator `~`.
    fn label_of<'s>(&self, argument: &'s syntax::Expr) -> Option<&'s Label> {
        let syntax::ExprKind::Labelled(label, value) = &*argument.kind else { return None };
        (value.span != label.name.span || !self.is_variable(sigil(label))).then_some(label)
    }

    /// A labelled argument that no function has taken.
    pub(super) fn stray_label(
        &mut self,
        argument: &syntax::Expr,
        label: &Label,
        value: &syntax::Expr,
        expected: TypeId,
    ) -> ExprKind {
        if self.label_of(argument).is_some() {
            self.report(Diagnostic::error(
                argument.span,
                "only the argument of a function can have a label",
            ));
            return ExprKind::Error;
        }
        let operator = Name {
            text: sigil(label).into(),
            span: Span { end: label.name.span.start, ..argument.span },
        };
        self.application(&syntax::Expr::variable(operator), &[value], expected, argument.span)
    }

    fn labelled(&self, parameter: TypeId) -> Option<Labelled> {
        let id = self.program.types.data_of(parameter)?;
        let data = &self.declarations().data[id];
        let DataKind::Label { is_optional } = data.kind else { return None };
        let inner = self.program.types.parts(parameter, Former::Data(id))?[0];
        Some(Labelled { name: data.name.trim_start_matches('?').into(), is_optional, inner })
    }

    /// Whether so many arguments are all that a function with labels must be given.
    fn is_whole_call(&mut self, mut ty: TypeId, given: usize, span: Span) -> bool {
        let (mut count, mut has_labels) = (0, false);
        while let Some(parts) = self.program.types.parts(ty, Former::Function) {
            let label = self.labelled(parts[0]);
            has_labels |= label.is_some();
            count += usize::from(label.is_none_or(|label| !label.is_optional));
            ty = parts[1];
        }
        let is_whole = count == given && matches!(self.program.types.get(ty), Type::Composite(..));
        has_labels && *self.label_readings.entry(span).or_insert(is_whole)
    }

    /// The value, at the expected type. Where a function without labels is expected, one that starts
    /// with optional parameters goes without them, anew at each call.
    pub(super) fn conform(&mut self, mut value: Expr, expected: TypeId) -> ExprKind {
        let first = |checker: &Self, ty| checker.program.types.parts(ty, Former::Function).cloned();
        let (span, mut rest, mut arguments) = (value.span, value.ty, Vec::new());
        if first(self, expected).is_some_and(|parts| self.labelled(parts[0]).is_none()) {
            while let Some(parts) = first(self, rest)
                && let Some(Labelled { is_optional: true, inner, .. }) = self.labelled(parts[0])
            {
                let kind = ExprKind::Construct(self.option_constructor(false), None);
                arguments.push(Expr { kind, ty: self.option_type(inner), span });
                rest = parts[1];
            }
        }
        self.expect(rest, expected, Site::Expression(span));
        if let Some(parts) = first(self, rest).filter(|_| !arguments.is_empty()) {
            let (parameter, argument) = self.temporary_pair(parts[0], span);
            arguments.push(argument);
            let definitions = self.in_order([&mut value]);
            let call =
                Expr { kind: ExprKind::Apply(Box::new(value), arguments), ty: parts[1], span };
            value = after(definitions, self.lambda(vec![parameter], call));
        }
        value.kind
    }

    /// Warns if Eff's `==` is used at a type where `=` is surely meant.
    fn explain_identity(&mut self, ty: TypeId, span: Span) {
        let operand = self.program.types.parts(ty, Former::Function).map(|parts| parts[0]);
        let data = operand.and_then(|operand| self.program.types.data_of(operand));
        let is_scalar = matches!(
            data,
            Some(DataId::INT | DataId::FLOAT | DataId::STRING | DataId::CHAR | DataId::BOOL)
        );
        if is_scalar && !self.in_ocaml() && !self.in_library() {
            let warning =
                Diagnostic::warning(span, "`==` asks whether two values are one and the same");
            self.report(warning.hint("equality is `=`"));
        }
    }

    /// `a != b` gives `a` the argument `!= b`. Says so in the first error since `mark`, or warns.
    fn explain_inequality(&mut self, arguments: &[&syntax::Expr], mark: usize) {
        let is_infix = |argument: &&&syntax::Expr| match &*argument.kind {
            syntax::ExprKind::Apply(function, _) if function.span.start == argument.span.start => {
                matches!(&*function.kind, syntax::ExprKind::Variable(path) if &*path.name.text == "!=")
            }
            _ => false,
        };
        let Some(argument) = arguments.iter().find(is_infix) else { return };
        let meanings = [self.unit.visible.get(&VALUES, "!="), self.prelude.values.get("!=")];
        if !matches!(meanings, [Some(own), Some(library)] if own.meaning == library.meaning) {
            return;
        }
        let hint = "`!=` is a prefix operator; inequality is `<>`";
        match self.diagnostics[mark..].iter_mut().find(|each| each.is_error()) {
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
        let error = match accepted {
            0 => {
                Diagnostic::error(function.span, "this is not a function, so it cannot be applied")
            }
            _ => Diagnostic::error(
                function.span,
                format!("this function takes only {}", counted(accepted, "argument")),
            ),
        };
        let hint = match &*extra.kind {
            syntax::ExprKind::Literal(Literal::Float(value)) if value.is_sign_negative() => {
                "a `-` that touches a float is its sign; subtract with `-.`"
            }
            _ if self.program.types.parts(function.ty, Former::Handler).is_some() => {
                "a handler is used as `with h handle …`"
            }
            _ => "is a `;` or an operator missing?",
        };
        error
            .kind(Kind::Applied)
            .label(format!("it has type `{ty}`"))
            .related(extra.span, "but is given this")
            .hint(hint)
    }

    /// For the last error, if it came from mixing up integer, float and string operators.
    fn operator_hint(&self, function: &Expr) -> Option<String> {
        let ExprKind::Variable(id, _) = function.kind else { return None };
        let name = self.declarations().bindings[id].name.trim_start_matches('~');
        let found = |ty: &str| {
            self.diagnostics
                .last()
                .is_some_and(|error| error.title.ends_with(&format!("found `{ty}`")))
        };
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
