//! The typed program: names are resolved, sugar is gone, and every node has its type.
//!
//! Both the compiler proper and the reference machine start from here.

use std::rc::Rc;

use effc_base::source::{Sources, Span};
pub use effc_syntax::tree::Literal;

use super::declarations::{BindingId, ConstructorId, DataId, Declarations, OperationId};
use super::foreign::Foreign;
use super::primitive::Primitive;
use super::store::{TypeId, TypeStore};
use crate::dialect::Semantics;
use crate::library::known::Known;

pub struct Program {
    /// Never OCaml.
    pub semantics: Semantics,
    pub types: TypeStore,
    pub declarations: Declarations,
    /// The items of the library, then those of each module after the ones that it names.
    pub items: Vec<Rc<Item>>,
    /// The library function that is given an exception that nothing catches, and does not return.
    /// Without one, that is a run-time error.
    pub uncaught: Option<Rc<Expr>>,
    /// The library function that raises when a comparison reaches two functions, unless the comparison
    /// is total and they are one and the same. Without one, reaching any is a run-time error.
    pub incomparable: Option<Rc<Expr>>,
}

impl Program {
    pub fn new(semantics: Semantics) -> Self {
        let (types, declarations, items) = Default::default();
        Self { semantics, types, declarations, items, uncaught: None, incomparable: None }
    }

    /// Which of the library's known functions the expression names.
    pub fn known_in(&self, expr: &Expr) -> Option<Known> {
        let ExprKind::Variable(id, _) = expr.kind else { return None };
        self.declarations.known.variables.get(&id).copied()
    }
    /// Whether the constructor's argument is a tuple or a record that is written in place.
    pub fn has_several_arguments(&self, id: ConstructorId) -> bool {
        let constructor = &self.declarations.constructors[id];
        constructor.has_record || constructor.has_tuple
    }

    /// Whether it is a record whose every field is declared to be a float.
    pub fn has_only_floats(&self, data: DataId) -> bool {
        self.declarations.fields_of(data).iter().all(|field| field.is_float)
    }

    /// The tag that OCaml would give the constructor: its position among those that have an argument, or
    /// among those that have none.
    pub fn tag_of(&self, id: ConstructorId) -> usize {
        let (all, own) = (&self.declarations.constructors, &self.declarations.constructors[id]);
        let earlier = self.declarations.constructors_of(own.data)[..own.index].iter();
        earlier.filter(|&&other| all[other].argument.is_some() == own.argument.is_some()).count()
    }

    /// The constructor of an option type that has an argument, or the other.
    pub fn option_constructor(&self, ty: TypeId, is_some: bool) -> ConstructorId {
        let all =
            self.declarations.constructors_of(self.types.data_of(ty).expect("it is an option"));
        let is_wanted =
            |id: &ConstructorId| self.declarations.constructors[*id].argument.is_some() == is_some;
        all.iter().copied().find(is_wanted).expect("an option has both")
    }

    /// Whether the expression itself, apart from its operands, may change what another thread can see. So
    /// may a clause, which can pass state on. The scheduler accounts for its own changes.
    pub fn changes_state(&self, expr: &Expr, sources: &Sources) -> bool {
        let changes = match &expr.kind {
            ExprKind::SetField(..) | ExprKind::Foreign(..) => true,
            ExprKind::Primitive(primitive, _) => primitive.writes(),
            ExprKind::Perform { operation, instance: Some(_), .. } => {
                operation.id != self.declarations.known.operations[&Known::Lookup]
            }
            _ => false,
        };
        changes && !crate::library::is_scheduling(sources, expr.span)
    }

    /// The data type that `ty` is, behind any signature.
    pub fn data_behind(&self, ty: TypeId) -> Option<DataId> {
        let data = self.types.data_of(ty)?;
        self.declarations.data[data].representation.map_or(Some(data), |ty| self.data_behind(ty))
    }
}

pub enum Item {
    /// The library's definitions have no effects, and run only if the program uses them.
    Define {
        definition: Definition,
        in_library: bool,
    },
    Evaluate(Expr),
}

pub struct Definition {
    /// Empty unless the right-hand sides are values with polymorphic types.
    pub generics: Rc<[TypeId]>,
    pub kind: DefinitionKind,
}

pub enum DefinitionKind {
    Value(Pattern, Expr),
    /// Every right-hand side is a function.
    Recursive(Vec<(BindingId, Expr)>),
}

pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

pub enum ExprKind {
    /// With a type for each generic; none for a recursive use inside the definition.
    Variable(BindingId, Vec<TypeId>),
    Literal(Literal),
    /// Always applied to all its arguments.
    Primitive(Primitive, Vec<Expr>),
    Foreign(Foreign, Vec<Expr>),
    /// The position, as a string, at which the program entered the library.
    Here,
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Array(Vec<Expr>),
    Construct(ConstructorId, Option<Box<Expr>>),
    /// Fields by position in the declaration, in the order written; `base` gives the rest.
    Record {
        base: Option<Box<Expr>>,
        fields: Vec<(usize, Expr)>,
    },
    Field(Box<Expr>, usize),
    SetField(Box<Expr>, usize, Box<Expr>),
    /// Only the last parameter can fail to match, or read what is mutable.
    Function(Vec<Pattern>, Box<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    Let(Box<Definition>, Box<Expr>),
    Sequence(Vec<Expr>),
    Match(Box<Expr>, Vec<Case>),
    Handler(Box<Handler>),
    Handle {
        handler: Box<Expr>,
        body: Box<Expr>,
    },
    Perform {
        operation: OperationUse,
        instance: Option<Box<Expr>>,
        argument: Box<Expr>,
    },
    /// Performs the operation of whichever exception this is. Its type is `empty`.
    Raise(Box<Expr>),
    New(Option<Box<Resource>>),
    Check(Box<Expr>),
    Unwinding(Box<Unwinding>),
    /// Ends a deep handler's clause with this call, which performs the operation again and resumes with the value or the
    /// exception that comes of that. The compiler has a cheaper way.
    Forward(Box<Expr>),
    /// Fills a part of cyclic data, which is overwritten before anything can read it.
    Placeholder,
    /// Stands for an expression that had an error.
    Error,
}

/// `let result = step in rest`, in a clause that may drop its continuation there. It means just that unless
/// the continuation holds a clean-up, so most stages see nothing else of it.
pub struct Unwinding {
    pub unwinder: BindingId,
    /// Its last arguments are `fun () -> step` and `fun result -> rest`.
    pub call: Expr,
}

impl Unwinding {
    /// `step`, `result` and `rest`.
    pub fn parts(&self) -> (&Expr, &Pattern, &Expr) {
        if let ExprKind::Apply(_, arguments) = &self.call.kind
            && let [.., step, rest] = &arguments[..]
            && let (ExprKind::Function(_, step), ExprKind::Function(result, rest)) =
                (&step.kind, &rest.kind)
        {
            return (step, &result[0], rest);
        }
        unreachable!("desugaring has made the call")
    }
}

pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// An operation, with a type for each of its generics.
#[derive(Clone)]
pub struct OperationUse {
    pub id: OperationId,
    pub arguments: Vec<TypeId>,
}

pub struct Handler {
    pub shallow: bool,
    /// `None` is the identity, here and for `finally`.
    pub value: Option<Vec<Case>>,
    pub operations: Vec<OperationClause>,
    /// For the exceptions that have no operation clause. One that no case takes goes further out.
    pub exceptions: Vec<Case>,
    pub finally: Option<Vec<Case>>,
    /// The type of the value and operation clauses.
    pub answer: TypeId,
}

pub struct OperationClause {
    /// The operation's own generics are rigid types here.
    pub operation: OperationUse,
    /// Always a monomorphic variable, bound when the handler was built.
    pub instance: Option<Expr>,
    /// A variable for the instance, in a clause that takes the operation on every one.
    pub any_instance: Option<Pattern>,
    /// Never fails to match.
    pub continuation: Pattern,
    /// A variable for the function that resumes by raising an exception. It is called only if the
    /// operation is marked as discontinued.
    pub abort: Option<Pattern>,
    /// A variable for the function that unwinds the continuation, which is `None` if that has no clean-up.
    pub unwinder: Option<Pattern>,
    pub case: Case,
}

pub struct Resource {
    pub initial: Expr,
    /// Whether the state is the name under which the instance prints.
    pub named: bool,
    pub clauses: Vec<ResourceClause>,
}

pub struct ResourceClause {
    pub operation: OperationUse,
    /// Takes the argument and the state as a pair, and gives the result and the next state.
    pub case: Case,
}

pub struct Pattern {
    pub kind: PatternKind,
    pub ty: TypeId,
    pub span: Span,
}

pub enum PatternKind {
    Wildcard,
    /// `x` is `_ as x`. The variable may have another instance of the pattern's type, as in `None as x`.
    Bind(BindingId, Option<Box<Pattern>>),
    /// Never `-0.0`, so that different literals match different values.
    Literal(Literal),
    /// The number that this variable holds: the stamp of a local exception.
    Stamp(BindingId),
    Tuple(Vec<Pattern>),
    Array(Vec<Pattern>),
    /// Every field, in declaration order.
    Record(DataId, Vec<Pattern>),
    Construct(ConstructorId, Option<Box<Pattern>>),
    /// The alternatives bind the same variables.
    Or(Vec<Pattern>),
}

impl Pattern {
    pub fn children(&self) -> &[Pattern] {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) | PatternKind::Stamp(_) => &[],
            PatternKind::Bind(_, inner) | PatternKind::Construct(_, inner) => {
                inner.as_deref().map_or(&[], std::slice::from_ref)
            }
            PatternKind::Tuple(parts)
            | PatternKind::Array(parts)
            | PatternKind::Record(_, parts)
            | PatternKind::Or(parts) => parts,
        }
    }

    pub fn only_variable(&self) -> Option<BindingId> {
        if let PatternKind::Bind(id, None) = self.kind { Some(id) } else { None }
    }

    /// Whether the test holds of the pattern or of some part of it.
    pub fn any(&self, test: &mut impl FnMut(&Pattern) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    /// The same test, with no variables.
    pub fn test(&self) -> Self {
        self.test_with(|_, part| part.test())
    }

    /// The same outermost test, with no variable of its own, of what `replace` makes of each child.
    pub fn test_with(&self, mut replace: impl FnMut(usize, &Self) -> Self) -> Self {
        let mut parts = self.children().iter().enumerate().map(|(at, part)| replace(at, part));
        let kind = match &self.kind {
            PatternKind::Wildcard | PatternKind::Bind(..) => {
                parts.next().map_or(PatternKind::Wildcard, |inner| inner.kind)
            }
            PatternKind::Literal(literal) => PatternKind::Literal(literal.clone()),
            PatternKind::Stamp(id) => PatternKind::Stamp(*id),
            PatternKind::Tuple(_) => PatternKind::Tuple(parts.collect()),
            PatternKind::Array(_) => PatternKind::Array(parts.collect()),
            PatternKind::Record(data, _) => PatternKind::Record(*data, parts.collect()),
            PatternKind::Construct(id, _) => {
                PatternKind::Construct(*id, parts.next().map(Box::new))
            }
            PatternKind::Or(_) => PatternKind::Or(parts.collect()),
        };
        Self { kind, ..*self }
    }

    /// Whether a value that this constructor has built could match.
    pub fn admits(&self, constructor: ConstructorId) -> bool {
        match &self.kind {
            PatternKind::Construct(own, _) => *own == constructor,
            PatternKind::Bind(_, Some(_)) | PatternKind::Or(_) => {
                self.children().iter().any(|child| child.admits(constructor))
            }
            _ => true,
        }
    }

    /// Whether it plainly matches every value, or with a constructor, every value that that has built.
    fn covers(&self, constructor: Option<ConstructorId>) -> bool {
        let mut parts = self.children().iter();
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Bind(..) => {
                parts.all(|part| part.covers(constructor))
            }
            PatternKind::Or(_) => parts.any(|part| part.covers(constructor)),
            PatternKind::Construct(own, _) if Some(*own) != constructor => false,
            PatternKind::Construct(..) | PatternKind::Tuple(_) | PatternKind::Record(..) => {
                parts.all(|part| part.covers(None))
            }
            PatternKind::Literal(_) | PatternKind::Stamp(_) | PatternKind::Array(_) => false,
        }
    }

    /// The variables that the pattern binds, from left to right.
    pub fn bindings(&self) -> Vec<BindingId> {
        fn collect(pattern: &Pattern, found: &mut Vec<BindingId>) {
            let distinct = if matches!(pattern.kind, PatternKind::Or(_)) { 1 } else { usize::MAX };
            pattern.children().iter().take(distinct).for_each(|child| collect(child, found));
            if let PatternKind::Bind(binding, _) = pattern.kind {
                found.push(binding);
            }
        }
        let mut found = Vec::new();
        collect(self, &mut found);
        found
    }
}

impl Definition {
    pub fn bindings(&self) -> Vec<BindingId> {
        match &self.kind {
            DefinitionKind::Value(pattern, _) => pattern.bindings(),
            DefinitionKind::Recursive(functions) => {
                functions.iter().map(|(name, _)| *name).collect()
            }
        }
    }

    pub fn values(&self) -> Vec<&Expr> {
        match &self.kind {
            DefinitionKind::Value(_, value) => vec![value],
            DefinitionKind::Recursive(functions) => {
                functions.iter().map(|(_, value)| value).collect()
            }
        }
    }
}

/// An immediate part of an expression.
#[derive(Clone, Copy)]
pub enum Child<'a> {
    Expr(&'a Expr),
    Pattern(&'a Pattern),
}

impl Case {
    pub fn surely_takes(&self, constructor: ConstructorId) -> bool {
        self.guard.is_none() && self.pattern.covers(Some(constructor))
    }

    /// The variable for the whole exception. To raise that is to pass the exception on, with its origin.
    pub fn caught(&self) -> Option<BindingId> {
        if let PatternKind::Bind(id, _) = self.pattern.kind { Some(id) } else { None }
    }

    pub fn takes_everything(&self) -> bool {
        self.guard.is_none() && self.pattern.covers(None)
    }

    pub fn each_child<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>)) {
        visit(Child::Pattern(&self.pattern));
        self.guard.iter().chain([&self.body]).for_each(|part| visit(Child::Expr(part)));
    }
}

impl Expr {
    /// Visits the immediate parts in source order, so a pattern comes before its scope.
    pub fn each_child<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>)) {
        let mut exprs = |parts: &mut dyn Iterator<Item = &'a Expr>| {
            parts.for_each(|part| visit(Child::Expr(part)));
        };
        match &self.kind {
            ExprKind::Variable(..)
            | ExprKind::Literal(_)
            | ExprKind::Here
            | ExprKind::Placeholder
            | ExprKind::Error => {}
            ExprKind::Primitive(_, parts)
            | ExprKind::Foreign(_, parts)
            | ExprKind::Tuple(parts)
            | ExprKind::List(parts)
            | ExprKind::Array(parts)
            | ExprKind::Sequence(parts) => exprs(&mut parts.iter()),
            ExprKind::Construct(_, argument) => exprs(&mut argument.as_deref().into_iter()),
            ExprKind::Record { base, fields } => {
                let fields = fields.iter().map(|(_, field)| field);
                exprs(&mut base.as_deref().into_iter().chain(fields));
            }
            ExprKind::Field(inner, _)
            | ExprKind::Raise(inner)
            | ExprKind::Check(inner)
            | ExprKind::Forward(inner) => visit(Child::Expr(inner)),
            ExprKind::SetField(record, _, value) => exprs(&mut [&**record, value].into_iter()),
            ExprKind::Apply(function, arguments) => {
                exprs(&mut [&**function].into_iter().chain(arguments));
            }
            ExprKind::Handle { handler, body } => exprs(&mut [&**handler, body].into_iter()),
            ExprKind::Perform { instance, argument, .. } => {
                exprs(&mut instance.as_deref().into_iter().chain([&**argument]));
            }
            ExprKind::Function(parameters, body) => {
                parameters.iter().for_each(|parameter| visit(Child::Pattern(parameter)));
                visit(Child::Expr(body));
            }
            ExprKind::Let(definition, body) => {
                exprs(&mut definition.values().into_iter());
                if let DefinitionKind::Value(pattern, _) = &definition.kind {
                    visit(Child::Pattern(pattern));
                }
                visit(Child::Expr(body));
            }
            ExprKind::Unwinding(unwinding) => {
                let (step, result, rest) = unwinding.parts();
                [Child::Expr(step), Child::Pattern(result), Child::Expr(rest)]
                    .into_iter()
                    .for_each(visit);
            }
            ExprKind::Match(subject, cases) => {
                visit(Child::Expr(subject));
                cases.iter().for_each(|case| case.each_child(visit));
            }
            ExprKind::Handler(handler) => {
                for clause in &handler.operations {
                    clause.instance.iter().for_each(|instance| visit(Child::Expr(instance)));
                    visit(Child::Pattern(&clause.continuation));
                    let ways =
                        clause.abort.iter().chain(&clause.unwinder).chain(&clause.any_instance);
                    ways.for_each(|way| visit(Child::Pattern(way)));
                    clause.case.each_child(visit);
                }
                let cases = handler.value.iter().chain(&handler.finally).flatten();
                cases.chain(&handler.exceptions).for_each(|case| case.each_child(visit));
            }
            ExprKind::New(resource) => {
                if let Some(resource) = resource {
                    visit(Child::Expr(&resource.initial));
                    resource.clauses.iter().for_each(|clause| clause.case.each_child(visit));
                }
            }
        }
    }
}
