//! Fields that hold a value at every type. Such a field is an instance, whose resource gives the value when asked. The
//! compiler then makes a copy for each type at which that operation is performed, as it does for any other.
//!
//! ```text
//! type t = { id : 'a. 'a -> 'a }       type holder = effect operation id : unit -> 'a -> 'a end and t = { id : holder }
//! { id = fun x -> x }                  { id = new holder @ () with operation id () @ _ -> ((fun x -> x), ()) end }
//! r.id                                 r.id#id ()
//! ```

use effc_base::diagnostic::Diagnostic;
use effc_syntax::tree::{self as syntax, Name};

use super::Typer;
use super::annotations::Unbound;
use super::members::Hidden;
use super::mismatch::Goal;
use crate::desugar::{case, wildcard};
use crate::types::declarations::{Data, DataId, DataKind, Operation, OperationId};
use crate::types::schemes::Signature;
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Expr, ExprKind, Resource, ResourceClause};

impl Typer<'_> {
    /// The type of the holder for `field : 'names. written`, in the declaration of `record`.
    pub fn declare_holder(
        &mut self,
        record: DataId,
        field: &Name,
        names: &[Name],
        written: &syntax::Type,
    ) -> TypeId {
        let (own, parameters) =
            (self.generic_parameters(names), self.declarations().data[record].parameters.clone());
        let result =
            self.with_parameters(names, &own, |typer| typer.member(written, Unbound::Refused));
        let (result, unit) = (self.closed_over(record, result), self.types().unit());
        let name = format!("({})", self.sources().text(field.span.to(written.span))).into();
        let all = &mut self.program.declarations;
        let operation = Operation::new(field, [&*parameters, &own].concat().into(), unit, result);
        let id = all.operations.push(Operation {
            owner: Some(all.data.next_id()),
            is_field: true,
            ..operation
        });
        let holder = Data {
            kind: DataKind::Effect(vec![id]),
            is_abstract: true,
            ..Data::new(name, parameters.to_vec())
        };
        let holder = all.data.push(holder);
        self.types().composite(Former::Data(holder), parameters)
    }

    /// The operation of a holder's type, and the arguments of that.
    fn holder(&self, ty: TypeId) -> Option<(OperationId, &[TypeId])> {
        let Type::Composite(Former::Data(data), arguments) = self.program.types.get(ty) else {
            return None;
        };
        Some((self.declarations().field_operation(*data)?, arguments))
    }

    pub fn is_holder(&self, ty: TypeId) -> bool {
        self.holder(ty).is_some()
    }

    /// The field's own generics each become an `own`.
    fn field_signature(&mut self, mut holder: TypeId, own: Type) -> Option<Signature> {
        let (id, given) = self.holder(holder).map(|(id, given)| (id, given.to_vec()))?;
        let mut signature = self.program.signature(id, &given, own);
        // What a signature shows may have other parameters than what stands behind it.
        let mut behind = given.clone();
        while let Some(data) = self.program.types.data_of(holder)
            && let Some(ty) = self.declarations().data[data].representation
        {
            holder = self.program.member_type(data, ty, &behind);
            behind = self.holder(holder)?.1.to_vec();
        }
        signature.operation.arguments.splice(..given.len(), behind);
        Some(signature)
    }

    /// What is given for a field of this type.
    pub fn field_value(&mut self, value: &syntax::Expr, ty: TypeId) -> Expr {
        if !self.is_holder(ty) {
            return self.expr(value, ty);
        }
        let goal = Goal::new(ty, value.span);
        let made = self.under_rigid_types(|typer| {
            let Signature { operation, result, .. } =
                typer.field_signature(ty, Type::Rigid(typer.unit.level))?;
            Some((operation, typer.expr(value, result)))
        });
        let Some((operation, value)) = made else { return goal.expr(ExprKind::Error) };
        if !self.desugar().is_value(&value) {
            let error =
                Diagnostic::error(goal.span, "this is computed, so it cannot be polymorphic");
            self.report(error.hint("write a function in its place: `fun x -> … x`"));
        }
        let [initial, state] = [(); 2].map(|()| self.desugar().unit(goal.span));
        let given = self.types().composite(Former::Tuple, [initial.ty; 2]);
        let case =
            case(wildcard(given, goal.span), self.desugar().tuple(vec![value, state], goal.span));
        let clauses = vec![ResourceClause { operation, case }];
        goal.expr(ExprKind::New(Some(Box::new(Resource { initial, named: false, clauses }))))
    }

    /// What a holder holds, at a fresh instance of its type. Any other value stays as it is.
    pub fn unheld(&mut self, holder: Expr) -> Expr {
        let Some(Signature { operation, result, .. }) =
            self.field_signature(holder.ty, Type::Variable(self.unit.level))
        else {
            return holder;
        };
        let (span, argument) = (holder.span, Box::new(self.desugar().unit(holder.span)));
        Expr {
            kind: ExprKind::Perform { operation, instance: Some(Box::new(holder)), argument },
            ty: result,
            span,
        }
    }

    /// Whether a field of a signature has the type of the module's. Its holder then stands for that one's.
    pub fn link_field(&mut self, specified: TypeId, actual: TypeId, hidden: &mut Hidden) -> bool {
        let (Some((view, _)), Some((original, given))) =
            (self.holder(specified), self.holder(actual))
        else {
            return self.agrees(specified, actual, hidden);
        };
        let [mine, theirs] = [view, original].map(|id| self.declarations().operations[id].clone());
        let own = &mine.generics[self.declarations().instance_parameter_count(view)..];
        let (arguments, holder) =
            ([given, own].concat(), mine.owner.expect("a field has a holder"));
        self.program.declarations.operations[view].original = theirs.original.or(Some(original));
        self.program.declarations.data[holder].representation = Some(actual);
        hidden.insert(holder);
        arguments.len() == theirs.generics.len() && {
            let result = self.types().substitute(theirs.result, &theirs.generics, &arguments);
            self.agrees(mine.result, result, hidden)
        }
    }
}
