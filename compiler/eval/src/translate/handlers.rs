//! The clauses of handlers and of resources.

use effc_front::library::is_scheduling;
use effc_front::types::declarations::OperationId;
use effc_front::types::primitive::{GenericOp, Primitive};
use effc_front::types::tree::{self, Case, ExprKind, OperationClause, PatternKind};
use rustc_hash::FxHashMap;

use super::Translator;
use super::matches::{Subject, no_case};
use super::scope::{Home, Name};
use crate::code::{Callee, Clause, Code, Handler, Op, Resource, ResourceClause, Slot};
use crate::value::{Position, Shape, Value};

/// The slots with which the frame of a clause starts.
const OWNER: Home = Home::Local(0);
const GIVEN: Home = Home::Local(1);
const ORIGIN: Home = Home::Local(2);
const CONTINUATION: Slot = 2;
const INSTANCE: Home = Home::Local(3);
const BLAME: Home = Home::Local(4);

impl Translator<'_> {
    pub(super) fn handler(&mut self, source: &'static tree::Handler, place: Position) -> Code {
        let (handler, captured) = self.enclosed(Vec::new(), |this| {
            let [value, finally] = [&source.value, &source.finally].map(|cases| {
                let (cases, rest) = (cases.as_ref()?, no_case(Code::position(place)));
                Some(this.with_slots(2, |it| it.cases(&Subject::Whole(GIVEN), cases, rest)))
            });
            let waiting =
                |rest| Code::new(Op::Let(1), [Code::leaf(Op::Call(Callee::Handle)), rest]);
            let [value, finally] = [value, finally.map(waiting)].map(|code| code.map(Code::finish));
            let exceptions = this.with_slots(3, |this| this.exceptions(&source.exceptions));
            let operations = this.operations(&source.operations);
            Handler { source, value, operations, exceptions: exceptions.finish(), finally }
        });
        self.strict(Op::Build(Shape::Handler(Box::leak(handler.into()), None)), &captured).at(place)
    }

    /// An exception that no case takes goes further out.
    fn exceptions(&mut self, cases: &'static [Case]) -> Code {
        cases.iter().filter_map(Case::caught).for_each(|id| self.define(Name::Origin(id), ORIGIN));
        let rest = self.strict(Op::Call(Callee::Raise), &[GIVEN, ORIGIN]);
        self.cases(&Subject::Whole(GIVEN), cases, rest)
    }

    fn operations(&mut self, clauses: &'static [OperationClause]) -> Vec<Clause> {
        // For each operation, the code that tries the clauses after this one, and whether any uses `k`.
        let mut later = FxHashMap::<OperationId, (&'static Code, bool)>::default();
        let translate = |clause: &'static OperationClause| {
            let (operation, span) = (clause.operation.id, &clause.case.pattern.span);
            let (next, mut uses_continuation) = later.remove(&operation).unwrap_or_else(|| {
                (self.with_slots(5, |this| no_case(this.read(&BLAME))).finish(), false)
            });
            let code = self.with_slots(5, |this| this.clause(clause, next)).finish();
            uses_continuation |= self.reads_of(CONTINUATION) > 0;
            let instance = clause.instance.as_ref().map(|instance| self.expr(instance));
            let mut from_here = code;
            if let Some(named) = &clause.instance {
                let test = self.with_slots(5, |this| {
                    let both = [INSTANCE, this.operand(named)];
                    let same = Op::Primitive(Primitive::Generic(GenericOp::Identical));
                    let [yes, no] = [code, next].map(|target| Code::leaf(Op::Goto(target)));
                    Code::branch(this.strict(same, &both), yes, no)
                });
                from_here = test.finish();
            }
            later.insert(operation, (from_here, uses_continuation));
            let (changes_state, place) = (!is_scheduling(self.sources, *span), self.place(span));
            Clause { operation, instance, uses_continuation, changes_state, place, code }
        };
        let mut all: Vec<_> = clauses.iter().rev().map(translate).collect();
        all.reverse();
        all
    }

    fn clause(&mut self, clause: &'static OperationClause, next: &'static Code) -> Code {
        let continuation = [Home::Local(CONTINUATION)];
        self.destructure(&clause.continuation, &continuation[0]);
        clause.any_instance.iter().for_each(|pattern| self.destructure(pattern, &INSTANCE));
        let abort = clause.abort.iter().map(|pattern| (pattern, Op::Build(Shape::Abort)));
        let unwinder = clause.unwinder.as_ref().map(|pattern| {
            let [none, some] =
                [false, true].map(|it| self.program.option_constructor(pattern.ty, it));
            (pattern, Op::Unwinder { none, some })
        });
        for (pattern, op) in abort.chain(unwinder) {
            let way = self.strict(op, &continuation);
            let way = self.name(way);
            self.destructure(pattern, &way);
        }
        // In Eff 3 the first clause for an instance is the only one.
        let commits = self.program.semantics.commits_to_clause
            && clause.instance.is_some()
            && clause.case.guard.is_none();
        let rest = if commits { no_case(self.read(&BLAME)) } else { Code::leaf(Op::Goto(next)) };
        self.cases(&Subject::Whole(GIVEN), std::slice::from_ref(&clause.case), rest)
    }

    pub(super) fn instance(&mut self, source: Option<&'static tree::Resource>) -> Code {
        let nothing = Home::Constant(Value::Unit);
        let state = source.map_or(nothing.clone(), |source| self.operand(&source.initial));
        let (resource, fields) = self.enclosed(vec![nothing, state], |this| {
            let (named, clauses) = source.map(|source| (source.named, &source.clauses))?;
            let translate = |clause: &'static tree::ResourceClause| {
                let code = this.with_slots(2, |this| this.resource_clause(&clause.case));
                ResourceClause {
                    operation: clause.operation.id,
                    is_plain: code.is_plain(),
                    code: code.finish(),
                }
            };
            let clauses = clauses.iter().map(translate).collect();
            Some(&*Box::leak(Box::new(Resource { named, clauses })))
        });
        self.strict(Op::New(Shape::Instance(resource)), &fields)
    }

    /// The case takes a pair and gives one. Neither is made if it is written in place.
    fn resource_clause(&mut self, case: &'static Case) -> Code {
        let state = self.strict(Op::Field(Shape::STATE), &[OWNER]);
        let given = [GIVEN, self.name(state)];
        if let PatternKind::Tuple(parts) = &case.pattern.kind {
            parts.iter().zip(&given).for_each(|(part, home)| self.destructure(part, home));
        } else {
            let pair = self.strict(Op::Build(Shape::Tuple), &given);
            let pair = self.name(pair);
            self.destructure(&case.pattern, &pair);
        }
        let last = self.definitions(&case.body);
        let [result, state] = if let ExprKind::Tuple(parts) = &last.kind {
            [0, 1].map(|index| self.operand(&parts[index]))
        } else {
            let pair = [self.operand(last)];
            [0, 1].map(|index| self.strict(Op::Field(index), &pair)).map(|part| self.name(part))
        };
        let update = self.strict(Op::SetField(Shape::STATE), &[OWNER, state]);
        self.name(update);
        self.read(&result)
    }
}
