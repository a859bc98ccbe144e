//! The program as written. Each node is shown beside the source that it stands for.

use std::rc::Rc;

use num_bigint::BigInt;

use crate::source::Span;

pub type Symbol = Rc<str>;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Symbol,
    pub span: Span,
}

/// `name` or `Module.name`.
#[derive(Clone, Debug)]
pub struct Path {
    pub module: Option<Name>,
    pub name: Name,
}

impl Path {
    pub fn local(name: Name) -> Self {
        Self { module: None, name }
    }

    pub fn span(&self) -> Span {
        self.module.as_ref().unwrap_or(&self.name).span.to(self.name.span)
    }
}

#[derive(Debug)]
pub struct File {
    pub items: Vec<Item>,
    /// The modules that the file names, in order of first mention.
    pub modules: Vec<Name>,
    /// Whether it has an `effect … end` type, a `new` or an `e#op`.
    pub uses_instances: bool,
    /// Whether it declares or performs an Eff 5 effect.
    pub uses_static_effects: bool,
}

#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ItemKind {
    /// `let p = e and …`
    Let(Definition),
    /// `type 'a t = … and …`
    Types(Vec<TypeDeclaration>),
    /// `effect E : a -> b`
    Effect(Box<Signature>),
    /// `external f : t = "symbol"`
    External(Name, Type, Rc<[u8]>),
    /// `open Module`
    Open(Name),
    /// `e`
    Expression(Expr),
    /// `#use "file"`
    Use(Rc<[u8]>),
    /// `#type e`
    TypeOf(Expr),
    /// `#help`
    Help,
    /// `#quit`
    Quit,
}

#[derive(Debug)]
pub struct Definition {
    pub recursive: bool,
    /// `let f x : t = e` is the binding of `f` to `fun x -> (e : t)`.
    pub bindings: Vec<(Pattern, Expr)>,
}

#[derive(Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: TypeBody,
}

#[derive(Debug)]
pub enum TypeBody {
    /// `int * int`
    Alias(Type),
    /// `A | B of t`
    Variant(Vec<(Name, Option<Type>)>),
    /// `{ f : t; g : u }`
    Record(Vec<(Name, Type)>),
    /// `effect operation op : a -> b end`
    Effect(Vec<Signature>),
}

/// `name : argument -> result`; a missing argument is `unit`.
#[derive(Debug)]
pub struct Signature {
    pub name: Name,
    pub argument: Option<Type>,
    pub result: Type,
}

#[derive(Debug)]
pub struct Type {
    pub kind: Box<TypeKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    /// `'a`
    Variable(Symbol),
    /// `int`, `'a list`, `(t, u) Map.t`
    Named(Path, Vec<Type>),
    /// `t * u`
    Tuple(Vec<Type>),
    /// `t -> u`
    Function(Type, Type),
    /// `t => u`
    Handler(Type, Type),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(BigInt),
    Float(f64),
    String(Rc<[u8]>),
    Char(u8),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    /// `x`, `(+)`, `List.map`
    Variable(Path),
    /// `1`, `2.5`, `"text"`, `'c'`
    Literal(Literal),
    /// `true`, `false`
    Bool(bool),
    /// `()`, `a, b`
    Tuple(Vec<Expr>),
    /// `[a; b]`
    List(Vec<Expr>),
    /// `a :: b`
    Cons(Expr, Expr),
    /// `[|a; b|]`
    Array(Vec<Expr>),
    /// `C`, `C a`
    Construct(Path, Option<Expr>),
    /// `{ f = a; g }`, `{ r with f = a }`
    Record(Option<Expr>, Vec<(Path, Expr)>),
    /// `r.f`
    Field(Expr, Path),
    /// `a.(i)`, `a.(i) <- v`, `s.[i]` and the loops, which are calls to the standard library.
    Sugar(Sugar, Vec<Expr>),
    /// `(e : t)`
    Annotated(Expr, Type),
    /// `fun p q -> e`
    Fun(Vec<Pattern>, Expr),
    /// `function p -> e | …`
    Function(Vec<Case>),
    /// `f a b`, `a + b`, `-a`
    Apply(Expr, Vec<Expr>),
    /// `let … in e`
    Let(Definition, Expr),
    /// `if c then a else b`, `if c then a`
    If(Expr, Expr, Option<Expr>),
    /// `a; b; c`
    Sequence(Vec<Expr>),
    /// `match e with …`, whose clauses may handle effects
    Match(Expr, Vec<Clause>),
    /// `handler …`, `shallow handler …`
    Handler { shallow: bool, clauses: Vec<Clause> },
    /// `with h handle e`; `handle e with …` has a handler expression for `h`
    Handle { handler: Expr, body: Expr },
    /// `perform (E a)`, `perform E`
    Perform(Path, Option<Expr>),
    /// `e#op`
    Operation(Expr, Path),
    /// `new t`, `new t @ init with operation … end`
    New(Path, Option<Resource>),
    /// `check e`
    Check(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sugar {
    /// `a.(i)`
    ArrayGet,
    /// `a.(i) <- v`
    ArraySet,
    /// `s.[i]`
    StringGet,
    /// `for i = a to b do e done`, with the operands `a`, `b` and `fun i -> e`
    ForUp,
    /// `for i = a downto b do e done`
    ForDown,
    /// `while c do e done`, with the operands `fun () -> c` and `fun () -> e`
    While,
}

/// `p -> e`, `p when guard -> e`
#[derive(Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug)]
pub enum Clause {
    /// `p -> e`, `val p -> e`
    Value(Case),
    /// `finally p -> e`
    Finally(Case),
    /// `effect (E p) k -> e`, or `i#op p k -> e` with an instance. The case holds `p` and `e`.
    Operation { instance: Option<Expr>, operation: Path, continuation: Pattern, case: Case },
}

#[derive(Debug)]
pub struct Resource {
    pub initial: Expr,
    pub clauses: Vec<ResourceClause>,
}

/// `operation op argument @ state -> body`
#[derive(Debug)]
pub struct ResourceClause {
    pub operation: Name,
    pub argument: Pattern,
    pub state: Pattern,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Pattern {
    pub kind: Box<PatternKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum PatternKind {
    /// `_`
    Wildcard,
    /// `x`, `(+)`
    Variable(Name),
    /// `p as x`
    Alias(Pattern, Name),
    /// `1`, `-2.5`, `"text"`, `'c'`
    Literal(Literal),
    /// `'a' .. 'z'`
    CharRange(u8, u8),
    /// `true`, `false`
    Bool(bool),
    /// `()`, `p, q`
    Tuple(Vec<Pattern>),
    /// `[p; q]`
    List(Vec<Pattern>),
    /// `p :: q`
    Cons(Pattern, Pattern),
    /// `C`, `C p`
    Construct(Path, Option<Pattern>),
    /// `{ f = p; g }`, with any subset of the fields
    Record(Vec<(Path, Pattern)>),
    /// `p | q`
    Or(Vec<Pattern>),
    /// `(p : t)`
    Annotated(Pattern, Type),
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind: Box::new(kind), span }
    }

    pub fn variable(name: Name) -> Self {
        let span = name.span;
        Self::new(ExprKind::Variable(Path::local(name)), span)
    }
}

impl Pattern {
    pub fn new(kind: PatternKind, span: Span) -> Self {
        Self { kind: Box::new(kind), span }
    }

    pub fn unit(span: Span) -> Self {
        Self::new(PatternKind::Tuple(Vec::new()), span)
    }

    pub fn variable(name: Name) -> Self {
        let span = name.span;
        Self::new(PatternKind::Variable(name), span)
    }
}
