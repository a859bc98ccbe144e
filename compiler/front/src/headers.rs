//! Matches an `external` against what its headers declare, and completes it from them.
//!
//! The command asks the C compiler. This only judges the answer.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_base::text::counted;
use rustc_hash::FxHashMap;

use crate::types::declarations::DataId;
use crate::types::foreign::{Crossing, External, Number, Pointee, Signature, Sort, Value, Width};

pub struct CType {
    pub kind: Kind,
    /// As C writes it.
    pub spelling: String,
    pub is_const: bool,
}

pub enum Kind {
    Void,
    Integer {
        width: Width,
        /// That of `char` or of an `enum` is the compiler's choice.
        has_fixed_sign: bool,
    },
    Real(Width),
    Pointer(Box<CType>),
    Array(Box<CType>),
    /// A structure or a union, by what tells it from others.
    Record(String),
    Function {
        params: Vec<CType>,
        result: Box<CType>,
        is_variadic: bool,
    },
    /// Such as `long double`.
    Other,
}

/// What the C compiler has made of a declaration's subject; for a function, of its address.
pub struct Answer {
    pub ty: CType,
    pub contents: Contents,
}

pub enum Contents {
    Bytes(Vec<u8>),
    /// The address of what the linker will find under this name.
    Symbol(Rc<str>),
    /// That of something which the header itself defines.
    Local,
}

/// The structure that each of the program's types has stood for.
#[derive(Default)]
pub struct Handles(FxHashMap<DataId, String>);

pub fn apply(
    external: &mut External,
    answer: &Answer,
    handles: &mut Handles,
) -> Result<(), Diagnostic> {
    let (signature, name, span) =
        (external.signature.clone(), external.subject.clone(), external.span);
    let refusal = |text: &str| Diagnostic::error(span, format!("`{name}` {text}"));
    let is_constant = external.is_constant();
    let mut judge = Judge { widths: &mut external.widths, handles, name: &name };
    match (&answer.ty.kind, &answer.contents) {
        (_, Contents::Bytes(bytes)) if is_constant => {
            external.value = judge.constant(&signature.result, &answer.ty, bytes)?
        }
        _ if is_constant => return Err(refusal("is an address that only the linker knows")),
        (Kind::Pointer(function), _) if !matches!(function.kind, Kind::Function { .. }) => {
            let label = format!("its type is `{}`", function.spelling);
            return Err(refusal("is not a function").label(label));
        }
        (Kind::Pointer(function), Contents::Symbol(symbol)) => {
            let hint = format!("the header's type for `{name}` is `{}`", function.spelling);
            judge.function(&signature, function, false, span).map_err(|error| error.hint(hint))?;
            external.symbol = symbol.clone();
        }
        _ => {
            let hint = "call it from a function in a C file of your own";
            return Err(refusal("is defined in the header, so no library has it").hint(hint));
        }
    }
    external.is_complete = true;
    Ok(())
}

struct Judge<'a> {
    widths: &'a mut [Width],
    handles: &'a mut Handles,
    name: &'a str,
}

/// What is wrong, if more can be said than that the types differ.
type Fit = Result<(), Option<String>>;

fn require(holds: bool) -> Fit {
    if holds { Ok(()) } else { Err(None) }
}

impl Judge<'_> {
    fn function(
        &mut self,
        signature: &Signature,
        ty: &CType,
        is_callback: bool,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let Kind::Function { params, result, is_variadic } = &ty.kind else {
            return Err(self.mismatch(span, ty, None));
        };
        let given = signature.params.iter().filter(|(it, _)| !matches!(it, Crossing::Nothing));
        let given = Vec::from_iter(given);
        if given.len() < params.len() || given.len() > params.len() && (is_callback || !is_variadic)
        {
            let subject = if is_callback { "the callback of " } else { "" };
            let count = counted(params.len(), "argument");
            let error = Diagnostic::error(span, format!("{subject}`{}` takes {count}", self.name));
            return Err(error.label(format!("this has {}", given.len())));
        }
        for (&(crossing, span), param) in given.iter().zip(params) {
            if let (Crossing::Function { signature, .. }, Kind::Pointer(function)) =
                (crossing.present(), &param.kind)
            {
                self.function(signature, function, true, *span)?;
                continue;
            }
            let fit = self.value(crossing, param, !is_callback);
            fit.map_err(|why| self.mismatch(*span, param, why))?;
        }
        for (crossing, _) in &given[params.len()..] {
            if let Crossing::Number(Number { sort: Sort::Float, index, .. }) = crossing {
                self.widths[*index] = Width::DOUBLE;
            }
        }
        self.pointers_have_widths(&given[params.len()..])?;
        let (crossing, span) = &signature.result;
        let fit = match (crossing, &result.kind) {
            (Crossing::Nothing, Kind::Void) => Ok(()),
            (Crossing::Nothing, Kind::Record(_) | Kind::Other) => Err(None),
            (Crossing::Nothing, _) => require(!is_callback),
            _ => self.value(crossing, result, is_callback),
        };
        fit.map_err(|why| self.mismatch(*span, result, why))
    }

    /// The header says nothing of the arguments after `...`.
    fn pointers_have_widths(&mut self, extra: &[&(Crossing, Span)]) -> Result<(), Diagnostic> {
        let void = CType { kind: Kind::Void, spelling: "...".into(), is_const: false };
        extra.iter().try_for_each(|(crossing, span)| match crossing.present() {
            Crossing::Array(inner) | Crossing::Cell(inner) => {
                self.stored(inner, &void).map_err(|why| self.mismatch(*span, &void, why))
            }
            Crossing::Function { signature, .. } => {
                let has_width = |(it, _): &(Crossing, Span)| !lacks_width(it);
                let fit = require(signature.params.iter().all(has_width));
                fit.map_err(|_| self.mismatch(*span, &void, Some(STATE_THE_WIDTH.into())))
            }
            _ => Ok(()),
        })
    }

    fn value(&mut self, crossing: &Crossing, ty: &CType, goes_to_c: bool) -> Fit {
        let target = match (crossing, &ty.kind) {
            (Crossing::Number(number), _) => return self.number(*number, ty),
            (_, Kind::Pointer(target)) => target,
            _ => return Err(None),
        };
        let is_raw = matches!(target.kind, Kind::Void) || is_byte(target);
        match crossing.present() {
            Crossing::Text if is_raw && goes_to_c && !target.is_const => {
                Err(Some("C may write there, so give it `bytes`".into()))
            }
            Crossing::Text => require(is_raw),
            Crossing::Bytes => require(is_raw || matches!(target.kind, Kind::Record(_))),
            Crossing::Array(inner) | Crossing::Cell(inner) => self.stored(inner, target),
            Crossing::Pointer(pointee) => self.pointee(pointee, target),
            _ => Err(None),
        }
    }

    fn stored(&mut self, crossing: &Crossing, ty: &CType) -> Fit {
        match ty.kind {
            Kind::Void if lacks_width(crossing) => Err(Some(STATE_THE_WIDTH.into())),
            Kind::Void => Ok(()),
            _ => self.value(crossing, ty, true),
        }
    }

    fn number(&mut self, Number { sort, stated, index }: Number, ty: &CType) -> Fit {
        let width = width_for(sort, stated, ty).ok_or(None)?;
        self.widths[index] = width;
        Ok(())
    }

    fn pointee(&mut self, pointee: &Pointee, ty: &CType) -> Fit {
        match (pointee, &ty.kind) {
            (Pointee::Any, _) | (_, Kind::Void) => Ok(()),
            (_, Kind::Array(element)) => self.pointee(pointee, element),
            (&Pointee::Number(sort, width), _) => {
                require(width_for(sort, Some(width), ty).is_some())
            }
            (Pointee::Pointer(inner), Kind::Pointer(target)) => self.pointee(inner, target),
            (Pointee::Opaque(data), Kind::Record(name)) => {
                match self.handles.0.entry(*data).or_insert_with(|| name.clone()) {
                    first if first == name => Ok(()),
                    first => Err(Some(format!(
                        "this type already stands for `{first}`: declare another"
                    ))),
                }
            }
            _ => Err(None),
        }
    }

    fn constant(
        &mut self,
        (crossing, span): &(Crossing, Span),
        ty: &CType,
        bytes: &[u8],
    ) -> Result<Value, Diagnostic> {
        let mut word = [0; 8];
        word.iter_mut().zip(bytes).for_each(|(to, &from)| *to = from);
        let bits = i64::from_le_bytes(word);
        let (fit, bits) = match (crossing, &ty.kind) {
            (Crossing::Text, Kind::Array(element)) if is_byte(element) => {
                return Ok(Value::Text(bytes.strip_suffix(&[0]).unwrap_or(bytes).into()));
            }
            (&Crossing::Number(Number { sort, index, .. }), &Kind::Integer { width, .. }) => {
                let spare = 64 - width.0.abs();
                let bits = if width.0 < 0 { bits << spare >> spare } else { bits };
                let fits =
                    sort != Sort::Int || bits << 1 >> 1 == bits && (width.0 < 0 || bits >= 0);
                self.widths[index] = Width::LONG;
                let why = || Some("its value needs an `int64`".into());
                (require(sort != Sort::Float).and(require(fits).map_err(|_| why())), bits)
            }
            (&Crossing::Number(Number { sort: Sort::Float, index, .. }), &Kind::Real(width)) => {
                self.widths[index] = Width::DOUBLE;
                let widened = f64::from(f32::from_bits(bits as u32)).to_bits() as i64;
                (Ok(()), if width == Width::DOUBLE { bits } else { widened })
            }
            (Crossing::Pointer(_), Kind::Pointer(_)) if bits == 0 => {
                (Err(Some("it is NULL, so it needs an `option`".into())), bits)
            }
            _ if matches!(crossing.present(), Crossing::Pointer(_)) => {
                (self.value(crossing, ty, false), bits)
            }
            _ => (Err(None), bits),
        };
        fit.map(|()| Value::Bits(bits)).map_err(|why| self.mismatch(*span, ty, why))
    }

    fn mismatch(&self, span: Span, ty: &CType, why: Option<String>) -> Diagnostic {
        let title = format!("this does not match the header's declaration of `{}`", self.name);
        let advice = || match counterpart(ty) {
            Some(counterpart) => format!("write `{counterpart}`"),
            None => "Eff has nothing for that: reach it through a C function of your own".into(),
        };
        let error = Diagnostic::error(span, title).label(format!("C has `{}`", ty.spelling));
        error.hint(why.unwrap_or_else(advice))
    }
}

const STATE_THE_WIDTH: &str = "the header does not give the width here, so write it, as in `C.int`";

fn lacks_width(crossing: &Crossing) -> bool {
    matches!(crossing, Crossing::Number(Number { sort: Sort::Int | Sort::Bool, stated: None, .. }))
}

fn is_byte(ty: &CType) -> bool {
    matches!(ty.kind, Kind::Integer { width: Width(8 | -8), .. })
}

/// `None` if the number cannot be of that type.
fn width_for(sort: Sort, stated: Option<Width>, ty: &CType) -> Option<Width> {
    let (width, has_fixed_sign) = match (sort, &ty.kind) {
        (Sort::Float, &Kind::Real(width)) => (width, true),
        (Sort::Int | Sort::Bool, &Kind::Integer { width, has_fixed_sign }) => {
            (width, has_fixed_sign)
        }
        (Sort::Int64, &Kind::Integer { width: width @ Width(64 | -64), .. }) => (width, false),
        _ => return None,
    };
    let agrees = |stated: Width| stated == width || !has_fixed_sign && stated.0 == -width.0;
    stated.is_none_or(agrees).then_some(width)
}

/// A type that would do.
fn counterpart(ty: &CType) -> Option<String> {
    Some(match &ty.kind {
        Kind::Void => "unit".into(),
        Kind::Integer { .. } => "int".into(),
        Kind::Real(_) => "float".into(),
        Kind::Array(element) if is_byte(element) => "string".into(),
        Kind::Pointer(target) if is_byte(target) && target.is_const => "string".into(),
        Kind::Pointer(_) => in_memory(ty)?,
        _ => return None,
    })
}

fn in_memory(ty: &CType) -> Option<String> {
    Some(match ty.kind {
        _ if is_byte(ty) => "C.char".into(),
        Kind::Integer { width: Width::BOOL, .. } => "C.bool".into(),
        Kind::Integer { width: Width(bits @ ..=0), .. } => format!("C.int{}", -bits),
        Kind::Integer { width: Width(bits), .. } => format!("C.uint{bits}"),
        Kind::Real(Width::DOUBLE) => "C.double".into(),
        Kind::Real(_) => "C.float".into(),
        Kind::Pointer(ref target) => format!("{} C.ptr", in_memory(target)?),
        Kind::Array(ref element) => in_memory(element)?,
        Kind::Void | Kind::Record(_) | Kind::Function { .. } | Kind::Other => "unit".into(),
    })
}
