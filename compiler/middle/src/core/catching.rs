//! The clause through which one exception reaches the cases of a `try`.

use effc_base::source::Span;

use super::{
    Atom, Builder, Callee, Case, Clause, ClauseKind, Exit, FunctionId, HandlerId, Op, OperationId,
    Prim, Program, Repr,
};

impl Program {
    /// The cases take the handler's environment, the exception as a value, a closure that passes it on,
    /// and an unused continuation.
    pub fn add_catching_clause(
        &mut self,
        handler: HandlerId,
        (cases, origins): (FunctionId, Vec<Span>),
        (operation, value): (OperationId, Case),
        may_pass_on: bool,
    ) {
        let (namesake, raised) = (&self.functions[cases], &self.operations[operation]);
        let (argument, environment) = (raised.params[0], &self.handlers[handler].environment);
        let params = [&environment[..], &[argument, Repr::Ref]].concat();
        let (mut out, mut args) = Builder::like(namesake, &params, &namesake.results);
        let given = args.split_off(environment.len())[0];
        let again = may_pass_on.then(|| {
            let (mut again, held) =
                Builder::like(namesake, &[argument, Repr::Ref, Repr::Int], &[Repr::Int]);
            again.call(Callee::Perform(operation), held[..2].to_vec(), &[raised.result]);
            again.finish()
        });
        let again = again.map_or(Repr::Ref.filler(), |again| {
            let origin = out.prim(Prim::Origin, &[], Repr::Ref);
            out.value(Op::closure(self.functions.push(again)), vec![given, origin], Repr::Ref)
        });
        let exception = match value {
            Case::Int(constant) => Atom::Int(constant),
            Case::Shape(shape) => out.value(Op::Construct(shape), vec![given], Repr::Ref),
        };
        args.extend([exception, again, Repr::Ref.filler()]);
        let code = self.functions.push(out.finish_with(Exit::TailCall(cases.into(), args)));
        let clause =
            Clause { operation, instances: None, code, kind: ClauseKind::GENERAL, origins };
        self.handlers[handler].clauses.push(clause);
    }
}
