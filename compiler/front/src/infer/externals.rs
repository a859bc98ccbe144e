//! `external`: a primitive in the library, and elsewhere a C function or one of Eff's own externals.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Name};

use super::Typer;
use super::annotations::Unbound;
use super::mismatch::Goal;
use crate::desugar::{absurd, binder, monomorphic};
use crate::library::known::{EFF_EXTERNALS, OCAML_PRIMITIVES};
use crate::types::declarations::DataId;
use crate::types::primitive::Primitive;
use crate::types::store::TypeId;
use crate::types::tree::{CFunction, Definition, Expr, ExprKind};

/// The functions of the C library that return an `int`, as `scripts/c-int-functions` lists
/// them. Any other function says so itself, as `"name:int"`.
const C_INT_FUNCTIONS: &str = include_str!("c_int_functions.txt");

impl Typer<'_> {
    pub fn external(
        &mut self,
        name: &Name,
        written: &syntax::Type,
        symbol: &[u8],
        span: Span,
    ) -> Definition {
        self.unit.level += 1;
        let ty = self.with_type_scope(|typer| typer.written_type(written, Unbound::Inferred));
        let symbol = String::from_utf8_lossy(symbol);
        let kind = self.external_value(&symbol, Goal::new(ty, written.span), span);
        self.unit.level -= 1;
        let level = self.unit.level;
        let generics: Rc<[TypeId]> =
            self.watch_size(span, |typer| typer.types().generalise(&[ty], level)).into();
        let id = self.new_binding(name, ty);
        self.program.declarations.bindings[id].generics = generics.clone();
        Definition { generics, ..monomorphic(binder(id, ty, name.span), Expr { kind, ty, span }) }
    }

    fn external_value(&mut self, symbol: &str, written: Goal, span: Span) -> ExprKind {
        let ty = written.ty;
        if !self.rules().calls_c {
            return self.ocaml_external(symbol, ty, span);
        }
        if symbol == "%raise" && self.in_library() {
            let (empty, result) =
                (self.types().simple(DataId::EMPTY), self.types().uncurried(ty).1);
            return self.desugar().saturate(ty, span, |mut arguments| {
                let kind = ExprKind::Raise(Box::new(arguments.remove(0)));
                absurd(Expr { kind, ty: empty, span }, result).kind
            });
        }
        let primitive = symbol.strip_prefix('%').and_then(Primitive::from_name);
        if let Some(primitive) = primitive.filter(|_| self.in_library()) {
            let call = |arguments| ExprKind::Primitive(primitive, arguments);
            return self.desugar().saturate(ty, span, call);
        }
        let (symbol, returns_c_int) = match symbol.rsplit_once(':') {
            Some((symbol, "int")) => (symbol, true),
            Some((symbol, "long")) => (symbol, false),
            _ => (symbol, C_INT_FUNCTIONS.split_ascii_whitespace().any(|known| known == symbol)),
        };
        let is_identifier = symbol.starts_with(|first: char| !first.is_ascii_digit())
            && symbol.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if (!is_identifier || EFF_EXTERNALS.contains(&symbol))
            && let Some(entry) = self.public_prelude(self.unit.visible.language).values.get(symbol)
        {
            let function = self.instantiate(entry.meaning, span);
            self.expect(function.ty, written);
            return function.kind;
        }
        if !is_identifier {
            self.refuse(span, format!("{symbol:?} is not the name of a C function"));
            return ExprKind::Error;
        }
        if let Some(problem) = self.unfit_for_c(ty) {
            let error =
                Diagnostic::error(written.span, "this type cannot be given to a C function");
            let hint = "C takes and gives `int`, `float`, `bool`, `unit` and `string`";
            self.report(error.label(problem).hint(hint));
            return ExprKind::Error;
        }
        self.desugar().saturate(ty, span, |arguments| {
            ExprKind::Foreign(CFunction { symbol: symbol.into(), returns_c_int }, arguments)
        })
    }

    /// One of the primitives of OCaml's compiler that the library has a function for.
    fn ocaml_external(&mut self, symbol: &str, ty: TypeId, span: Span) -> ExprKind {
        let known = self.library_module(OCAML_PRIMITIVES);
        let Some(entry) = symbol.strip_prefix('%').and_then(|name| known.values.get(name)) else {
            self.report(left_out(span, "calls to C, and most of OCaml's primitives,"));
            return ExprKind::Error;
        };
        let function = self.instantiate(entry.meaning, span);
        self.conform(function, ty)
    }

    fn unfit_for_c(&self, ty: TypeId) -> Option<String> {
        let (parameters, result) = self.program.types.uncurried(ty);
        if parameters.is_empty() {
            return Some("it must be a function; one without arguments takes `unit`".into());
        }
        let types = &self.program.types;
        let scalars = [DataId::INT, DataId::FLOAT, DataId::BOOL, DataId::STRING].map(Some);
        let fits = |ty: TypeId| scalars.contains(&types.data_of(ty)) || types.is_unit(ty);
        let unfit = parameters.into_iter().chain([result]).find(|&ty| !fits(ty))?;
        Some(format!("`{}` is not supported", self.writer().write(unfit)))
    }
}
