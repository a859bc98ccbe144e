//! `external`: a primitive in the library, and elsewhere a C function or one of Eff's own externals.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Name};

use super::Checker;
use super::annotations::Unbound;
use super::building::absurd;
use super::mismatch::Site;
use crate::types::declarations::DataId;
use crate::types::primitive::Primitive;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{
    CFunction, Definition, DefinitionKind, Expr, ExprKind, Pattern, PatternKind,
};

/// The names, other than operators, that Eff's interpreters offer to `external`.
const EFF_EXTERNALS: &[&str] = &[
    "acos",
    "asin",
    "atan",
    "cos",
    "exception",
    "exp",
    "expm1",
    "failwith",
    "float_of_int",
    "infinity",
    "int_of_float",
    "log",
    "log1p",
    "mod",
    "nan",
    "neg_infinity",
    "rnd",
    "sin",
    "sqrt",
    "std",
    "string_length",
    "string_of_float",
    "string_of_int",
    "sub",
    "tan",
    "to_string",
];

/// The functions of the C library that return an `int`, as `scripts/c-int-functions` lists
/// them. Any other function says so itself, as `"name:int"`.
const C_INT_FUNCTIONS: &str = include_str!("c_int_functions.txt");

impl Checker<'_> {
    pub(super) fn external(
        &mut self,
        name: &Name,
        written: &syntax::Type,
        symbol: &[u8],
        span: Span,
    ) -> Definition {
        self.level += 1;
        let ty = self.with_type_scope(|checker| checker.written_type(written, Unbound::Inferred));
        let kind = self.external_value(&String::from_utf8_lossy(symbol), ty, written.span, span);
        self.level -= 1;
        let level = self.level;
        let generics: Rc<[TypeId]> =
            self.watch_size(span, |checker| checker.types().generalise(&[ty], level)).into();
        let id = self.new_binding(name, ty);
        self.program.declarations.bindings[id].generics = generics.clone();
        let pattern = Pattern { kind: PatternKind::Bind(id, None), ty, span: name.span };
        Definition { generics, kind: DefinitionKind::Value(pattern, Expr { kind, ty, span }) }
    }

    fn external_value(
        &mut self,
        symbol: &str,
        ty: TypeId,
        type_span: Span,
        span: Span,
    ) -> ExprKind {
        if self.in_ocaml() {
            return self.ocaml_external(symbol, ty, span);
        }
        if symbol == "%raise" && self.in_library() {
            let [empty, result] = [self.simple_type(DataId::EMPTY), self.uncurried(ty).1];
            return self.saturate(ty, span, |mut arguments| {
                let kind = ExprKind::Raise(Box::new(arguments.remove(0)));
                absurd(Expr { kind, ty: empty, span }, result).kind
            });
        }
        if let Some(primitive) =
            symbol.strip_prefix('%').and_then(Primitive::from_name).filter(|_| self.in_library())
        {
            return self.saturate(ty, span, |arguments| ExprKind::Primitive(primitive, arguments));
        }
        let (symbol, returns_c_int) = match symbol.rsplit_once(':') {
            Some((symbol, "int")) => (symbol, true),
            Some((symbol, "long")) => (symbol, false),
            _ => (symbol, C_INT_FUNCTIONS.split_ascii_whitespace().any(|known| known == symbol)),
        };
        let is_identifier = symbol.starts_with(|first: char| !first.is_ascii_digit())
            && symbol
                .chars()
                .all(|character| character.is_ascii_alphanumeric() || character == '_');
        if (!is_identifier || EFF_EXTERNALS.contains(&symbol))
            && self.public_prelude.values.contains_key(symbol)
        {
            let function = self.library_function(symbol, span);
            self.expect(function.ty, ty, Site::Expression(type_span));
            return function.kind;
        }
        if !is_identifier {
            self.report(Diagnostic::error(
                span,
                format!("{symbol:?} is not the name of a C function"),
            ));
            return ExprKind::Error;
        }
        if let Some(problem) = self.unfit_for_c(ty) {
            let error = Diagnostic::error(type_span, "this type cannot be given to a C function")
                .label(problem);
            self.report(
                error.hint("C takes and gives `int`, `float`, `bool`, `unit` and `string`"),
            );
            return ExprKind::Error;
        }
        self.saturate(ty, span, |arguments| {
            ExprKind::Foreign(CFunction { symbol: symbol.into(), returns_c_int }, arguments)
        })
    }

    /// The types of the parameters of a curried function, then that of its result.
    fn uncurried(&self, mut ty: TypeId) -> (Vec<TypeId>, TypeId) {
        let mut parameters = Vec::new();
        while let Some(parts) = self.program.types.parts(ty, Former::Function) {
            parameters.push(parts[0]);
            ty = parts[1];
        }
        (parameters, ty)
    }

    /// The function that takes all the arguments of `ty` and passes them to `call`.
    fn saturate(
        &mut self,
        ty: TypeId,
        span: Span,
        call: impl FnOnce(Vec<Expr>) -> ExprKind,
    ) -> ExprKind {
        let (parameters, result) = self.uncurried(ty);
        let (patterns, arguments) =
            parameters.into_iter().map(|ty| self.temporary_pair(ty, span)).unzip();
        ExprKind::Function(patterns, Box::new(Expr { kind: call(arguments), ty: result, span }))
    }

    fn unfit_for_c(&self, ty: TypeId) -> Option<String> {
        let (parameters, result) = self.uncurried(ty);
        if parameters.is_empty() {
            return Some("it must be a function; one without arguments takes `unit`".into());
        }
        let types = &self.program.types;
        let fits = |ty: &TypeId| {
            matches!(
                types.data_of(*ty),
                Some(DataId::INT | DataId::FLOAT | DataId::BOOL | DataId::STRING)
            ) || types.parts(*ty, Former::Tuple).is_some_and(|parts| parts.is_empty())
        };
        let unfit = parameters.into_iter().chain([result]).find(|ty| !fits(ty))?;
        Some(format!("`{}` is not supported", self.writer().write(unfit)))
    }
}
