//! Reads the type of an `external` as a C prototype.
//!
//! A width is only a note to this reader: the program sees `C.int -> C.float` as `int -> float`. What a pointer
//! points to stays as it is written.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, TypeKind};

use super::Typer;
use crate::library::known::Known;
use crate::types::declarations::DataId;
use crate::types::foreign::{Crossing, Number, Pointee, Signature, Sort, Width};
use crate::types::store::{Former, Type, TypeId};

/// Where a value stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Argument,
    /// A function's result, a callback's argument, or a constant.
    FromC,
    Reply,
    /// In an array or a `ref`.
    Stored,
}

pub struct Reader<'t, 'a> {
    typer: &'t mut Typer<'a>,
    pub widths: Vec<Width>,
    /// The integers that come from C, and whose width the type does not give.
    pub unstated: Vec<(Number, Span)>,
    pub reads_errno: bool,
}

/// With the type that the program sees.
type Read<T> = Result<(T, TypeId), Diagnostic>;

impl<'t, 'a> Reader<'t, 'a> {
    pub fn new(typer: &'t mut Typer<'a>) -> Self {
        Self { typer, widths: Vec::new(), unstated: Vec::new(), reads_errno: false }
    }

    pub fn declaration(&mut self, ty: TypeId, written: &syntax::Type) -> Read<Signature> {
        let (params, mut result) = self.typer.program.types.uncurried(ty);
        let (mut spans, mut rest) = (Vec::new(), written);
        while let TypeKind::Function(param, more) = &*rest.kind {
            spans.push(param.span);
            rest = more;
        }
        // The others are behind the name of a type.
        spans.resize(params.len(), rest.span);
        if let Some(&[value, errno]) = self.parts(result, Former::Tuple).as_deref()
            && self.arguments(errno, Known::CErrno).is_some()
            && !params.is_empty()
        {
            (self.reads_errno, result) = (true, value);
        }
        let params = params.into_iter().zip(spans).collect();
        self.signature(params, (result, rest.span), [Role::Argument, Role::FromC])
    }

    fn signature(
        &mut self,
        params: Vec<(TypeId, Span)>,
        (result, span): (TypeId, Span),
        roles: [Role; 2],
    ) -> Read<Signature> {
        let (mut crossings, mut seen) = (Vec::new(), Vec::new());
        for (ty, span) in params {
            let (crossing, ty) = self.crossing(ty, roles[0], span)?;
            crossings.push((crossing, span));
            seen.push(ty);
        }
        let (crossing, mut result) = self.crossing(result, roles[1], span)?;
        let types = self.typer.types();
        if self.reads_errno && roles[0] == Role::Argument {
            let errno = types.simple(DataId::INT);
            result = types.composite(Former::Tuple, [result, errno]);
        }
        let ty = seen.into_iter().rfold(result, |rest, param| types.function(param, rest));
        Ok((Signature { params: crossings, result: (crossing, span) }, ty))
    }

    fn crossing(&mut self, ty: TypeId, role: Role, span: Span) -> Read<Crossing> {
        let (data, is_argument) = (self.typer.program.types.data_of(ty), role == Role::Argument);
        let only = data.and_then(|data| self.parts(ty, Former::Data(data))?.first().copied());
        let known = &self.typer.declarations().known;
        let is = |name| data.is_some() && known.types.get(&name) == data.as_ref();
        let is_option =
            data == Some(self.typer.declarations().constructors[known.option(true)].data);
        let (inner, seen) = match (data, only) {
            _ if self.typer.program.types.is_unit(ty) && role != Role::Stored => {
                return Ok((Crossing::Nothing, ty));
            }
            (Some(data), _) if let Some(sort) = Sort::of(data) => {
                return Ok((self.number(sort, None, role, span), ty));
            }
            (_, Some(seen)) if let Some((sort, width)) = self.sized(ty) => {
                return Ok((self.number(sort, Some(width), role, span), seen));
            }
            (_, Some(target)) if is(Known::CPointer) => {
                return Ok((Crossing::Pointer(self.pointee(target, span)?), ty));
            }
            (Some(DataId::STRING), _) if is_argument || role == Role::FromC => {
                return Ok((Crossing::Text, ty));
            }
            (Some(DataId::BYTES), _) if is_argument => return Ok((Crossing::Bytes, ty)),
            (None, _) if is_argument => return self.callback(ty, false, span),
            (_, Some(function)) if is_argument && is(Known::CKept) => {
                self.callback(function, true, span)?
            }
            (Some(DataId::ARRAY), Some(element)) if is_argument => {
                let (inner, seen) = self.crossing(element, Role::Stored, span)?;
                (Crossing::Array(inner.into()), seen)
            }
            (_, Some(contents)) if is_argument && is(Known::Reference) => {
                let (inner, seen) = self.crossing(contents, Role::Stored, span)?;
                (Crossing::Cell(inner.into()), seen)
            }
            (_, Some(present)) if is_option => match self.crossing(present, role, span)? {
                (Crossing::Nothing | Crossing::Number(_) | Crossing::Nullable(_), _) => {
                    return Err(self
                        .unfit(ty, span)
                        .hint("only what is a pointer in C can be `None`"));
                }
                (inner, seen) => (Crossing::Nullable(inner.into()), seen),
            },
            _ => return Err(self.unfit(ty, span).hint(role.choices())),
        };
        let former = Former::Data(data.expect("it has an argument"));
        Ok((inner, self.typer.types().composite(former, [seen])))
    }

    fn number(&mut self, sort: Sort, stated: Option<Width>, role: Role, span: Span) -> Crossing {
        let number = Number { sort, stated, index: self.widths.len() };
        self.widths.push(stated.unwrap_or(sort.widest()));
        // On its way to C an integer fills a register, which is right for any width.
        if stated.is_none()
            && matches!(sort, Sort::Int | Sort::Bool)
            && matches!(role, Role::FromC | Role::Stored)
        {
            self.unstated.push((number, span));
        }
        Crossing::Number(number)
    }

    fn callback(&mut self, ty: TypeId, is_kept: bool, span: Span) -> Read<Crossing> {
        let (params, result) = self.typer.program.types.uncurried(ty);
        if params.is_empty() {
            return Err(self.unfit(ty, span).hint(Role::Argument.choices()));
        }
        let params = params.into_iter().map(|param| (param, span)).collect();
        let (signature, seen) =
            self.signature(params, (result, span), [Role::FromC, Role::Reply])?;
        Ok((Crossing::Function { signature: signature.into(), is_kept }, seen))
    }

    fn pointee(&self, ty: TypeId, span: Span) -> Result<Pointee, Diagnostic> {
        let types = &self.typer.program.types;
        let is_own = |data| data > DataId::EXN && self.arguments(ty, Known::CNumber).is_none();
        Ok(match types.data_of(ty) {
            _ if types.is_unit(ty) || !matches!(types.get(ty), Type::Composite(..)) => Pointee::Any,
            _ if let Some((sort, width)) = self.sized(ty) => Pointee::Number(sort, width),
            _ if let Some(target) = self.arguments(ty, Known::CPointer) => {
                Pointee::Pointer(self.pointee(target[0], span)?.into())
            }
            Some(data) if is_own(data) => Pointee::Opaque(data),
            _ => {
                let name = self.typer.writer().write(ty);
                return Err(Diagnostic::error(span, format!("C's memory cannot hold `{name}`")).hint(
                    "point to a C number such as `C.int`, `C.double` or `C.char`, to a pointer, to `unit`, or to a type of your own",
                ));
            }
        })
    }

    /// If it is a `C.number`.
    fn sized(&self, ty: TypeId) -> Option<(Sort, Width)> {
        let (parts, types) = (self.arguments(ty, Known::CNumber)?, &self.typer.program.types);
        let sort = Sort::of(types.data_of(parts[0])?)?;
        let marker = &self.typer.declarations().data[types.data_of(parts[1])?];
        Some((sort, Width::named(&marker.name, sort)?))
    }

    fn arguments(&self, ty: TypeId, known: Known) -> Option<Vec<TypeId>> {
        self.parts(ty, Former::Data(*self.typer.declarations().known.types.get(&known)?))
    }

    fn parts(&self, ty: TypeId, former: Former) -> Option<Vec<TypeId>> {
        Some(self.typer.program.types.parts(ty, former)?.to_vec())
    }

    fn unfit(&self, ty: TypeId, span: Span) -> Diagnostic {
        Diagnostic::error(span, "this type cannot pass between Eff and C")
            .label(format!("`{}` is not supported here", self.typer.writer().write(ty)))
    }
}

impl Role {
    fn choices(self) -> &'static str {
        match self {
            Self::Argument => {
                "C takes numbers, `C.ptr`s, arrays and `ref`s of those, strings, `bytes`, functions and `unit`"
            }
            Self::FromC => "C gives numbers, `C.ptr`s, strings and `unit`",
            Self::Reply => "a callback gives a number, a `C.ptr` or `unit`",
            Self::Stored => "an array or a `ref` for C holds numbers or `C.ptr`s",
        }
    }
}
