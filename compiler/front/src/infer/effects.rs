//! Declarations of effects and exceptions, `raise` and `discontinue`.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, ConstructorDeclaration, Name, Path, Symbol, TypeKind};

use super::Typer;
use super::annotations::Unbound;
use super::mismatch::Goal;
use super::scope::{CONSTRUCTORS, EFFECTS, EXCEPTIONS, TYPES};
use crate::desugar::variable;
use crate::library::known::{Known, OCAML_EXCEPTIONS};
use crate::types::declarations::{
    BindingId, Constructor, ConstructorId, DataId, DataKind, Exception, Operation, OperationId,
};
use crate::types::store::TypeId;
use crate::types::tree::{Case, Expr, ExprKind, Pattern, PatternKind};

/// A clause's `k`, while the clause is being checked.
pub struct Continuation {
    operation: OperationId,
    result: TypeId,
    abort: Option<BindingId>,
    unwinder: Option<BindingId>,
}

impl Typer<'_> {
    /// The effect of a local module is new each time, so it gets an instance of its own.
    pub fn declare_effect(
        &mut self,
        name: &Name,
        argument: Option<&syntax::Type>,
        result: &syntax::Type,
    ) -> OperationId {
        self.desugar().refuse_late_effect(name.span);
        let owner = self.unit.is_local.then(|| self.new_data(name.text.clone(), Rc::new([])));
        let id =
            self.operation(owner.as_ref().and_then(|owner| owner.data), name, argument, result);
        if let Some((data, ty)) = owner.and_then(|owner| Some((owner.data?, owner.body))) {
            self.program.declarations.data[data].kind = DataKind::Effect(vec![id]);
            let mut new = Expr { kind: ExprKind::New(None), ty, span: name.span };
            let definition = self.desugar().name_value(&mut new);
            self.program.declarations.operations[id].instance = definition.bindings().pop();
            self.define(definition);
        }
        self.declare(&EFFECTS, name, id);
        id
    }

    pub fn operation(
        &mut self,
        owner: Option<DataId>,
        name: &Name,
        argument: Option<&syntax::Type>,
        result: &syntax::Type,
    ) -> OperationId {
        let mark = self.unit.type_variables.len();
        let [argument, result] = [argument, Some(result)].map(|written| {
            let ty = match written {
                Some(syntax::Type { kind, .. }) if let TypeKind::Record(fields) = &**kind => {
                    fields.iter().for_each(|field| _ = self.member(&field.ty, Unbound::Quantified));
                    let parameters =
                        self.unit.type_variables[mark..].iter().map(|(_, ty)| *ty).collect();
                    self.inline_record(name, fields, parameters)
                }
                Some(written) => self.member(written, Unbound::Quantified),
                None => self.types().unit(),
            };
            owner.map_or(ty, |owner| self.closed_over(owner, ty))
        });
        let mut generics =
            owner.map_or(Vec::new(), |owner| self.declarations().data[owner].parameters.to_vec());
        generics.extend(self.unit.type_variables.drain(mark..).map(|(_, ty)| ty));
        let operation = Operation::new(name, generics.into(), argument, result);
        let path = self.qualified(&name.text);
        self.program.declarations.operations.push(Operation { owner, path, ..operation })
    }

    /// `type exn += …` or `type _ Effect.t += …`.
    pub fn extend_type(&mut self, path: &Path, constructors: &[ConstructorDeclaration]) {
        let Some(extended) = self.extended_type(path) else { return };
        for each in constructors {
            if extended == DataId::EXN {
                self.declare_exception(each);
            } else if let Some(result) = self.effect_result(each) {
                let id = self.declare_effect(&each.name, each.argument.as_ref(), result);
                let name = self.exception_name(&each.name.text);
                let argument =
                    each.argument.as_ref().map(|_| self.declarations().operations[id].argument);
                self.desugar().declare_effect(
                    id,
                    Constructor::declared(each, DataId::EXN, 0, argument),
                    name,
                );
            }
        }
    }

    /// `exn` or `Effect.t`.
    pub fn extended_type(&mut self, path: &Path) -> Option<DataId> {
        let ty = self.resolve(&TYPES, path)?.body;
        let is_effect = self.program.is_known(ty, Known::EffectType);
        let data = self.program.types.data_of(ty).filter(|&data| data == DataId::EXN || is_effect);
        if data.is_none() {
            self.refuse(path.span(), format!("the type `{path}` is not extensible"));
        }
        data
    }

    /// The `r` of `E : a -> r Effect.t`.
    pub fn effect_result<'s>(
        &mut self,
        effect: &'s ConstructorDeclaration,
    ) -> Option<&'s syntax::Type> {
        if let Some(TypeKind::Named(_, arguments)) = effect.result.as_ref().map(|it| &*it.kind)
            && let [result] = &arguments[..]
        {
            return Some(result);
        }
        let error = Diagnostic::error(effect.name.span, "an effect needs the type of its result");
        let hint = format!("write `{} : argument -> result Effect.t`", effect.name.text);
        self.report(error.hint(hint));
        None
    }

    pub fn declare_exception(&mut self, declaration: &ConstructorDeclaration) {
        let (name, span) = (&declaration.name, declaration.name.span);
        let written = self.payload(declaration, Rc::new([]));
        let has_arguments =
            |ty: &syntax::Type| !matches!(&*ty.kind, TypeKind::Named(_, all) if all.is_empty());
        let is_existential =
            declaration.result.is_some() && written.is_some_and(|ty| self.has_variables(ty));
        if declaration.result.as_ref().is_some_and(has_arguments) || is_existential {
            self.report(left_out(span, "GADTs"));
        }
        let stamp = self.unit.is_local.then(|| self.desugar().new_stamp(span));
        let variable = stamp.as_ref().and_then(|stamp| stamp.bindings().pop());
        stamp.into_iter().for_each(|stamp| self.define(stamp));
        let (written, full_name) = (
            Constructor::declared(declaration, DataId::EXN, 0, written),
            self.exception_name(&name.text),
        );
        let id = self.desugar().add_exception(written, full_name, variable);
        let (path, all) = (self.qualified(&name.text), &mut self.program.declarations);
        let exception =
            all.constructors[id].exception.as_ref().expect("it is a constructor of `exn`");
        all.operations[exception.operation].path = path;
        self.name_exception(name, id);
    }

    fn has_variables(&mut self, ty: TypeId) -> bool {
        let leaves = self.types().leaves(ty);
        let outer =
            Vec::from_iter(self.unit.local_types.iter().map(|&ty| self.program.types.find(ty)));
        leaves.iter().any(|leaf| !outer.contains(leaf))
    }

    /// The name under which OCaml prints an exception that is being declared.
    pub fn exception_name(&self, name: &str) -> Symbol {
        let path = self.qualified(name);
        if self.unit.is_library {
            let built_in = OCAML_EXCEPTIONS.iter().find(|(own, _)| **own == *path);
            return built_in
                .map_or_else(|| format!("Stdlib.{path}").into(), |(_, name)| (*name).into());
        }
        let main =
            self.sources().iter().find(|(_, file)| !file.is_library).and_then(|(_, file)| {
                let (first, rest) = file.path.file_stem()?.to_str()?.split_at_checked(1)?;
                Some(format!("{}{rest}.{path}", first.to_ascii_uppercase()))
            });
        main.filter(|_| self.loader.is_in_main_file() && !self.unit.is_local)
            .map_or(path, Symbol::from)
    }

    /// An exception is a constructor and an effect too, but the library's hide no other.
    pub fn name_exception(&mut self, name: &Name, id: ConstructorId) {
        let Some(Exception { operation, stamp, .. }) =
            self.declarations().constructors[id].exception
        else {
            return;
        };
        // In a functor's body the name must not come to mean an effect further out.
        if (stamp.is_none() || self.unit.is_repeat)
            && !(self.in_library() && self.unit.visible.get(&EFFECTS, &name.text).is_some())
        {
            self.declare(&EFFECTS, name, operation);
        }
        if !self.in_library() {
            self.redeclare(&CONSTRUCTORS, name, id);
        }
        self.redeclare(&EXCEPTIONS, name, id);
    }

    pub fn resolve_effect(&mut self, path: &Path) -> Option<OperationId> {
        let (id, all) = (self.resolve(&EFFECTS, path)?, self.declarations());
        if all.operations[id].exception.is_some_and(|it| all.constructors[it].stamp().is_some()) {
            let error = Diagnostic::error(path.span(), "a local exception is not an effect");
            self.report(error.hint("use `raise` and `try`, or apply the functor at the top level"));
            return None;
        }
        Some(id)
    }

    pub fn raise(&mut self, exception: &syntax::Expr, goal: Goal) -> ExprKind {
        let exn = self.types().simple(DataId::EXN);
        let exception = self.expr(exception, exn);
        self.desugar().throw(exception, goal.ty, goal.span).kind
    }

    /// Checks a clause, and gives it the ways to abort and to unwind its continuation that it has asked for.
    pub fn watch_continuation(
        &mut self,
        continuation: &Pattern,
        operation: OperationId,
        result: TypeId,
        check: impl FnOnce(&mut Self) -> Case,
    ) -> (Case, [Option<Pattern>; 2]) {
        let PatternKind::Bind(id, _) = continuation.kind else {
            return (check(self), [None, None]);
        };
        let watched = Continuation { operation, result, abort: None, unwinder: None };
        self.unit.continuations.insert(id, watched);
        let case = check(self);
        let ways =
            self.unit.continuations.remove(&id).map_or([None; 2], |it| [it.abort, it.unwinder]);
        (case, ways.map(|way| way.map(|id| self.desugar().binder_of(id, continuation.span))))
    }

    /// `unwinder k`, which only the library can say, and only in a deep handler.
    pub fn unwinder(&mut self, continuation: &syntax::Expr) -> Expr {
        let (ExprKind::Variable(id, _), span) = (self.infer(continuation).kind, continuation.span)
        else {
            unreachable!("the library names a clause's `k`")
        };
        let Continuation { result, unwinder, .. } = self.unit.continuations[&id];
        let unwinder = unwinder.unwrap_or_else(|| self.desugar().new_unwinder(result, span));
        self.unit.continuations.entry(id).and_modify(|watched| watched.unwinder = Some(unwinder));
        variable(unwinder, self.declarations().bindings[unwinder].ty, span)
    }

    /// `discontinue k`. A continuation is a plain function in Eff, so only its own clause knows how
    /// to abort it.
    pub fn discontinue(&mut self, continuation: &syntax::Expr) -> Expr {
        let (named, exn, span) =
            (self.infer(continuation), self.types().simple(DataId::EXN), continuation.span);
        let watched = match named.kind {
            ExprKind::Variable(id, _) => self.unit.continuations.remove_entry(&id),
            _ => None,
        };
        let Some((id, mut watched)) = watched else {
            let error =
                Diagnostic::error(span, "`discontinue` needs the `k` of a clause, by its own name");
            self.report(error.hint("to discontinue later, keep `fun e -> discontinue k e`"));
            return Expr { kind: ExprKind::Error, ty: self.fresh(), span };
        };
        if self.declarations().operations[watched.operation].exception.is_some() {
            let error = Diagnostic::error(span, "an exception cannot be resumed");
            self.report(error.hint("use `raise`"));
        }
        let ty = self.types().function(exn, watched.result);
        let abort = *watched.abort.get_or_insert_with(|| self.desugar().temporary(ty, span));
        self.program.declarations.operations[watched.operation].is_discontinued = true;
        self.unit.continuations.insert(id, watched);
        variable(abort, ty, span)
    }
}
