//! The function that an `external` defines: it converts the arguments, calls C, and converts the result.
//!
//! ```text
//! external frexp : float -> C.int ref -> float = "frexp"
//!
//! fun x cell -> let bits = C.encode (C.real "argument 1 of `frexp`" 64) x in
//!               let loan = Calls.lend_cell (C.integer "argument 2 of `frexp`" (-32)) cell in
//!               let result = C.decode (C.real "the result of `frexp`" 64) (call bits (Calls.held loan) (Calls.bits loan)) in
//!               Calls.finish loan; result
//! ```
//!
//! The conversions are the library's, and so is the span of all this code, so that an error has the position of the
//! program's call. A width is a node of its own, since a header may yet change it.

use effc_base::source::Span;

use super::Desugarer;
use super::building::after;
use crate::library::known::Known;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::foreign::{Crossing, ExternalId, Foreign, Signature, Sort};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Definition, Expr, ExprKind};

struct Writer<'d, 'a> {
    sugar: &'d mut Desugarer<'a>,
    id: ExternalId,
    span: Span,
}

impl Desugarer<'_> {
    /// `ty` is as the program sees it.
    pub fn external(&mut self, id: ExternalId, ty: TypeId) -> Expr {
        let external = &self.declarations().externals[id];
        let (signature, name) = (external.signature.clone(), format!("`{}`", external.subject));
        let serve = self.declarations().known.values.get(&Known::CServe);
        let span = serve.map_or(external.span, |&serve| self.declarations().bindings[serve].span);
        let mut writer = Writer { sugar: self, id, span };
        let value = match signature.params.is_empty() {
            true => writer.constant(&signature.result.0, &name),
            false => writer.function(&signature, ty, &name),
        };
        self.fit(value.ty, ty, span);
        value
    }
}

impl Writer<'_, '_> {
    fn constant(&mut self, crossing: &Crossing, name: &str) -> Expr {
        if matches!(crossing, Crossing::Text) {
            return self.node(Foreign::Constant(self.id), Vec::new(), DataId::STRING);
        }
        let bits = self.node(Foreign::Constant(self.id), Vec::new(), DataId::INT64);
        self.decode(crossing, name, bits)
    }

    fn function(&mut self, signature: &Signature, ty: TypeId, name: &str) -> Expr {
        let (types, span) = (self.sugar.program.types.uncurried(ty).0, self.span);
        let params: Vec<_> = types.into_iter().map(|ty| self.sugar.temporary(ty, span)).collect();
        let ways: &[bool] = match signature.params.iter().any(|(param, _)| is_lent_function(param))
        {
            true => &[true],
            false => &[false, true],
        };
        let bodies: Vec<_> =
            ways.iter().map(|&is_apart| self.body(signature, &params, is_apart, name)).collect();
        let ty = bodies[0].ty;
        bodies.iter().for_each(|body| self.sugar.fit(body.ty, ty, span));
        let body = Expr { kind: ExprKind::Foreign(Foreign::Function(self.id), bodies), ty, span };
        let patterns = params.into_iter().map(|id| self.sugar.binder_of(id, span)).collect();
        self.sugar.lambda(patterns, body)
    }

    fn body(
        &mut self,
        signature: &Signature,
        params: &[BindingId],
        is_apart: bool,
        name: &str,
    ) -> Expr {
        // A function takes its slot last, since no error may come between that and the call.
        let mut order = Vec::from_iter(0..params.len());
        order.sort_by_key(|&at| is_lent_function(&signature.params[at].0));
        let (mut steps, mut prepared) = (Vec::new(), params.to_vec());
        for at in order {
            let (crossing, what) = (&signature.params[at].0, argument_of(at, name));
            let given = self.variable(params[at]);
            let value = match is_loan(crossing) {
                true => self.loan(crossing, &what, given),
                false => self.encode(crossing, &what, given),
            };
            prepared[at] = self.name(value, &mut steps);
        }
        let prepared =
            Vec::from_iter(signature.params.iter().map(|(param, _)| param).zip(prepared));
        let bits = self.call_c(&prepared, is_apart);
        let bits = self.name(bits, &mut steps);
        let errno = self.sugar.declarations().externals[self.id].reads_errno.then(|| {
            let unit = self.sugar.unit(self.span);
            let errno = self.call(Known::CLastErrno, [unit]);
            self.name(errno, &mut steps)
        });
        let bits = self.variable(bits);
        let result = self.decode(&signature.result.0, &format!("the result of {name}"), bits);
        let result = self.name(result, &mut steps);
        for &(_, loan) in prepared.iter().filter(|(crossing, _)| crossing.is_memory()) {
            let finish = self.call(Known::CFinish, [self.variable(loan)]);
            self.name(finish, &mut steps);
        }
        let result = self.variable(result);
        let result = match errno {
            Some(errno) => self.sugar.tuple(vec![result, self.variable(errno)], self.span),
            None => result,
        };
        after(steps, result)
    }

    /// Each variable holds a loan, or bits.
    fn call_c(&mut self, prepared: &[(&Crossing, BindingId)], is_apart: bool) -> Expr {
        let ty = self.sugar.types().simple(DataId::STRING);
        let mut operands = vec![Expr { kind: ExprKind::Here, ty, span: self.span }];
        for &(crossing, id) in prepared {
            if crossing.is_memory() {
                operands.push(self.call(Known::CHeld, [self.variable(id)]));
            }
            match crossing {
                Crossing::Nothing => {}
                _ if is_loan(crossing) => {
                    operands.push(self.call(Known::CBits, [self.variable(id)]))
                }
                _ => operands.push(self.variable(id)),
            }
        }
        if !is_apart {
            return self.node(Foreign::Call(self.id), operands, DataId::INT64);
        }
        let lent = prepared.iter().filter(|(crossing, _)| is_lent_function(crossing));
        let lent = self.list(lent.map(|&(_, id)| self.variable(id)).collect());
        let ticket = self.node(Foreign::CallApart(self.id), operands, DataId::INT);
        self.call(Known::CServe, [lent, ticket])
    }

    fn loan(&mut self, crossing: &Crossing, what: &str, value: Expr) -> Expr {
        let (lend, mut arguments) = match crossing {
            Crossing::Nullable(present) => {
                let ty = self.sugar.fresh();
                let (pattern, given) = self.sugar.temporary_pair(ty, self.span);
                let loan = self.loan(present, what, given);
                (Known::CLendOption, vec![self.sugar.lambda(vec![pattern], loan)])
            }
            Crossing::Array(element) => match **element {
                Crossing::Number(number) if number.sort == Sort::Int64 => {
                    (Known::CLend, Vec::new())
                }
                _ if element.is_float() => (Known::CLendFloats, vec![self.codec(element, what)]),
                _ => {
                    let codec = self.codec(element, &format!("an element of {what}"));
                    (Known::CLendConverted, vec![codec])
                }
            },
            Crossing::Cell(contents) => (Known::CLendCell, vec![self.codec(contents, what)]),
            Crossing::Function { signature, is_kept: false } => {
                (Known::CLendFunction, vec![self.adapter(signature, what)])
            }
            Crossing::Function { signature, is_kept: true } => {
                let all = signature.params.iter().chain([&signature.result]);
                let widths = all.filter_map(|(crossing, _)| match crossing {
                    Crossing::Number(number) => Some(self.width(number.index)),
                    _ => None,
                });
                let widths = widths.collect();
                (Known::CLendKept, vec![self.list(widths), self.adapter(signature, what)])
            }
            _ => (Known::CLend, Vec::new()),
        };
        arguments.push(value);
        self.call(lend, arguments)
    }

    /// `fun callback () -> …`, which reads all of C's arguments before the callback can call C again.
    fn adapter(&mut self, signature: &Signature, what: &str) -> Expr {
        let (name, ty) = (format!("the callback that is {what}"), self.sugar.fresh());
        let (pattern, callback) = self.sugar.temporary_pair(ty, self.span);
        let (mut steps, mut arguments, mut before) = (Vec::new(), Vec::new(), [0, 0]);
        for (at, (crossing, _)) in signature.params.iter().enumerate() {
            if matches!(crossing, Crossing::Nothing) {
                arguments.push(self.sugar.unit(self.span));
                continue;
            }
            let [words, floats] = before.map(|count| self.sugar.integer(count, self.span));
            let kind = ExprKind::Construct(ConstructorId::of_bool(crossing.is_float()), None);
            let is_float =
                Expr { kind, ty: self.sugar.types().simple(DataId::BOOL), span: self.span };
            before[usize::from(crossing.is_float())] += 1;
            let bits = self.call(Known::CArgument, [words, floats, is_float]);
            let value = self.decode(crossing, &argument_of(at, &name), bits);
            let value = self.name(value, &mut steps);
            arguments.push(self.variable(value));
        }
        let result = self.sugar.call(callback, arguments, self.span);
        let result = self.name(result, &mut steps);
        let what = format!("the result of {name}");
        let bits = self.encode(&signature.result.0, &what, self.variable(result));
        let run = self.sugar.thunk(after(steps, bits));
        self.sugar.lambda(vec![pattern], run)
    }

    fn encode(&mut self, crossing: &Crossing, what: &str, value: Expr) -> Expr {
        let codec = self.codec(crossing, what);
        self.call(Known::CEncode, [codec, value])
    }

    fn decode(&mut self, crossing: &Crossing, what: &str, mut bits: Expr) -> Expr {
        let first = self.sugar.name_value(&mut bits);
        let codec = self.codec(crossing, what);
        after(vec![first], self.call(Known::CDecode, [codec, bits]))
    }

    fn codec(&mut self, crossing: &Crossing, what: &str) -> Expr {
        let has_headers = !self.sugar.declarations().externals[self.id].headers.is_empty();
        let text = self.sugar.string(what, self.span);
        let (make, arguments) = match crossing {
            Crossing::Number(number) => {
                let make = match number.sort {
                    Sort::Int => Known::CInteger,
                    Sort::Int64 => Known::CWhole,
                    Sort::Float => Known::CReal,
                    Sort::Bool => Known::CTruth,
                };
                (make, vec![text, self.width(number.index)])
            }
            Crossing::Pointer(_) => (Known::CAddress, vec![text]),
            Crossing::Text if has_headers => (Known::CText, vec![text]),
            Crossing::Text => (Known::CTextOrEmpty, vec![text]),
            Crossing::Nullable(present) => (Known::CNullable, vec![self.codec(present, what)]),
            _ => (Known::CNothing, vec![self.sugar.unit(self.span)]),
        };
        self.call(make, arguments)
    }

    fn width(&mut self, index: usize) -> Expr {
        self.node(Foreign::Width(self.id, index), Vec::new(), DataId::INT)
    }

    fn node(&mut self, node: Foreign, operands: Vec<Expr>, result: DataId) -> Expr {
        let ty = self.sugar.types().simple(result);
        Expr { kind: ExprKind::Foreign(node, operands), ty, span: self.span }
    }

    fn list(&mut self, elements: Vec<Expr>) -> Expr {
        let element = elements.first().map_or_else(|| self.sugar.fresh(), |first| first.ty);
        let ty = self.sugar.types().composite(Former::Data(DataId::LIST), [element]);
        Expr { kind: ExprKind::List(elements), ty, span: self.span }
    }

    fn call(&mut self, function: Known, arguments: impl Into<Vec<Expr>>) -> Expr {
        self.sugar.call_known(function, arguments.into(), self.span)
    }

    fn variable(&self, id: BindingId) -> Expr {
        self.sugar.use_of(id, self.span)
    }

    fn name(&mut self, mut value: Expr, steps: &mut Vec<Definition>) -> BindingId {
        let definition = self.sugar.name_value(&mut value);
        let id = definition.bindings()[0];
        steps.push(definition);
        id
    }
}

fn argument_of(at: usize, name: &str) -> String {
    format!("argument {} of {name}", at + 1)
}

fn is_loan(crossing: &Crossing) -> bool {
    crossing.is_memory() || matches!(crossing.present(), Crossing::Function { .. })
}

fn is_lent_function(crossing: &Crossing) -> bool {
    matches!(crossing.present(), Crossing::Function { is_kept: false, .. })
}
