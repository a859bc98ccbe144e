//! The clause through which one exception reaches the cases of a `try`.

use effc_base::source::Span;

use super::{
    Atom, Builder, Callee, Case, Clause, ClauseKind, Exit, FunctionId, HandlerId, Op, OperationId,
    Prim, Program, Type,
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
        let [passer, continuation] = [1, 2].map(|at| namesake.params()[environment.len() + at].ty);
        let params = [&environment[..], &[argument, continuation]].concat();
        let (mut out, mut args) = Builder::like(namesake, &params, &namesake.results);
        let given = args.split_off(environment.len())[0];
        let again = may_pass_on.then(|| {
            let params = [argument, Type::POSITION, Type::UNIT];
            let (mut again, held) = Builder::like(namesake, &params, &[Type::UNIT]);
            again.call(Callee::Perform(operation), held[..2].to_vec(), &[raised.result]);
            again.finish()
        });
        let again = again.map_or(passer.filler(), |again| {
            let origin = out.prim(Prim::Origin, &[], Type::POSITION);
            out.value(Op::closure(self.functions.push(again)), vec![given, origin], passer)
        });
        let exception = match value {
            Case::Int(constant) => Atom::Int(constant),
            Case::Shape(shape) => out.construct(shape, vec![given]),
        };
        args.extend([exception, again, continuation.filler()]);
        let code = self.functions.push(out.finish_with(Exit::TailCall(cases.into(), args)));
        let clause =
            Clause { operation, instances: None, code, kind: ClauseKind::GENERAL, origins };
        self.handlers[handler].clauses.push(clause);
    }
}
