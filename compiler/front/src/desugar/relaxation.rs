//! OCaml's relaxed value restriction. What is computed at the type `'a list`, for any `'a` at all, holds no
//! `'a`. So it is computed once, at `empty list`, and then rebuilt at each type:
//!
//! ```text
//! let x = f ()          let once = f ()  let x = match once with [] -> [] | (never, _) -> absurd never
//! ```
//!
//! A variable stays weak where that would copy something mutable, or need a recursion.

use effc_base::source::Span;

use super::Desugarer;
use super::building::{absurd, case, wildcard};
use crate::types::declarations::{DataId, DataKind};
use crate::types::store::{Former, Level, Type, TypeId};
use crate::types::tree::{Definition, Expr, ExprKind, Pattern, PatternKind};

/// How many types one rebuilding may take apart.
const MOST_STEPS: usize = 200;

struct Rebuilding {
    /// The variables that are to be `empty`, and what takes the place of each.
    old: Vec<TypeId>,
    new: Vec<TypeId>,
    /// The data types that are being taken apart.
    open: Vec<DataId>,
    steps: usize,
    span: Span,
}

/// A type whose variables must stay weak.
struct Stuck(TypeId);

impl Desugarer<'_> {
    /// Moves the expression into a definition, and leaves a value, if that frees a variable above `level`.
    pub fn relaxed(&mut self, expr: &mut Expr, level: Level) -> Option<Definition> {
        let span = expr.span;
        let (pattern, rebuilt, old) = loop {
            let old = self.types().variables_above(expr.ty, level);
            if old.is_empty() || self.program.types.overflowed() {
                return None;
            }
            let new = old.iter().map(|_| self.fresh()).collect();
            let mut how = Rebuilding { old, new, open: Vec::new(), steps: 0, span };
            let (pattern, once) = self.temporary_pair(expr.ty, span);
            match self.rebuilt(once, &mut how) {
                Ok(rebuilt) => break (pattern, rebuilt, how.old),
                Err(Stuck(ty)) => self.types().restrict(ty, level),
            }
        };
        let empty = self.types().simple(DataId::EMPTY);
        old.into_iter().for_each(|variable| self.fit(variable, empty, span));
        Some(super::monomorphic(pattern, std::mem::replace(expr, rebuilt)))
    }

    fn rebuilt(&mut self, value: Expr, how: &mut Rebuilding) -> Result<Expr, Stuck> {
        let (from, span) = (self.program.types.find(value.ty), how.span);
        let ty = self.types().substitute(from, &how.old, &how.new);
        let Type::Composite(former, parts) = self.program.types.get(from).clone() else {
            return Ok(if ty == from { value } else { absurd(value, ty) });
        };
        how.steps += 1;
        let kind = match former {
            _ if ty == from => return Ok(value),
            _ if how.steps > MOST_STEPS => return Err(Stuck(from)),
            Former::Tuple => self.rebuilt_product(value, &parts, None, ty, how)?,
            Former::Function if self.is_affected(parts[0], how) => return Err(Stuck(parts[0])),
            Former::Function => {
                let (parameter, argument) = self.temporary_pair(parts[0], span);
                let call = Expr {
                    kind: ExprKind::Apply(Box::new(value), vec![argument]),
                    ty: parts[1],
                    span,
                };
                let (result, named) = self.temporary_pair(parts[1], span);
                let body =
                    super::after(vec![super::monomorphic(result, call)], self.rebuilt(named, how)?);
                ExprKind::Function(vec![parameter], Box::new(body))
            }
            Former::Data(data) if !how.open.contains(&data) => {
                how.open.push(data);
                let kind = self.rebuilt_data(value, data, &parts, ty, how)?;
                how.open.pop();
                kind
            }
            Former::Data(_) | Former::Handler => return Err(Stuck(from)),
        };
        Ok(Expr { kind, ty, span })
    }

    fn is_affected(&mut self, ty: TypeId, how: &Rebuilding) -> bool {
        self.types().substitute(ty, &how.old, &how.new) != self.program.types.find(ty)
    }

    fn rebuilt_data(
        &mut self,
        value: Expr,
        data: DataId,
        arguments: &[TypeId],
        ty: TypeId,
        how: &mut Rebuilding,
    ) -> Result<ExprKind, Stuck> {
        let (all, span) = (self.declarations(), how.span);
        let is_special =
            all.sealed.contains(&data) || all.known.types.values().any(|&it| it == data);
        match (&all.data[data].kind, all.data[data].representation) {
            _ if is_special || all.has_mutable_field(data) => Err(Stuck(value.ty)),
            (_, Some(behind)) => {
                let behind = self.program.member_type(data, behind, arguments);
                let whole = value.ty;
                let rebuilt = self.rebuilt(Expr { ty: behind, ..value }, how);
                Ok(rebuilt.map_err(|_| Stuck(whole))?.kind)
            }
            (DataKind::Record(fields), None) => {
                let declared = Vec::from_iter(fields.iter().map(|field| field.ty));
                let member = |ty| self.program.member_type(data, ty, arguments);
                let types = Vec::from_iter(declared.into_iter().map(member));
                self.rebuilt_product(value, &types, Some(data), ty, how)
            }
            (DataKind::Variant(constructors), None) => {
                let mut cases = Vec::new();
                for id in constructors.clone() {
                    let declared = self.declarations().constructors[id].argument;
                    let argument = declared.map(|ty| self.program.member_type(data, ty, arguments));
                    let (inner, named) = argument.map(|ty| self.temporary_pair(ty, span)).unzip();
                    let argument = named.map(|named| self.rebuilt(named, how)).transpose()?;
                    let kind = PatternKind::Construct(id, inner.map(Box::new));
                    let body =
                        Expr { kind: ExprKind::Construct(id, argument.map(Box::new)), ty, span };
                    cases.push(case(Pattern { kind, ty: value.ty, span }, body));
                }
                Ok(ExprKind::Match(Box::new(value), cases))
            }
            _ => Err(Stuck(value.ty)),
        }
    }

    /// A tuple, or a record of the type `data`.
    fn rebuilt_product(
        &mut self,
        value: Expr,
        types: &[TypeId],
        data: Option<DataId>,
        ty: TypeId,
        how: &mut Rebuilding,
    ) -> Result<ExprKind, Stuck> {
        let span = how.span;
        let (patterns, mut parts): (Vec<_>, Vec<_>) =
            types.iter().map(|&ty| self.temporary_pair(ty, span)).unzip();
        let never = types.iter().position(|&ty| how.old.contains(&self.program.types.find(ty)));
        let body = match never {
            Some(at) => absurd(parts.swap_remove(at), ty),
            None => {
                let parts = parts.into_iter().map(|part| self.rebuilt(part, how));
                let parts = parts.collect::<Result<Vec<_>, _>>()?;
                let kind = match data {
                    Some(_) => ExprKind::Record { base: None, fields: (0..).zip(parts).collect() },
                    None => ExprKind::Tuple(parts),
                };
                Expr { kind, ty, span }
            }
        };
        let kind = match data {
            Some(data) => PatternKind::Record(data, patterns),
            None => PatternKind::Tuple(patterns),
        };
        let pattern = Pattern { kind, ..wildcard(value.ty, span) };
        Ok(ExprKind::Match(Box::new(value), vec![case(pattern, body)]))
    }
}
