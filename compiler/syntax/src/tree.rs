//! The program as written. Each node is shown beside the source that it stands for.

use std::rc::Rc;

pub use effc_base::source::Language;
use effc_base::source::Span;
use num_bigint::BigInt;

pub type Symbol = Rc<str>;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Symbol,
    pub span: Span,
}

/// `name` or `Outer.Inner.name`.
#[derive(Clone, Debug)]
pub struct Path {
    pub modules: Vec<Name>,
    pub name: Name,
}

impl Path {
    pub fn local(name: Name) -> Self {
        Self { modules: Vec::new(), name }
    }

    pub fn span(&self) -> Span {
        self.modules.first().unwrap_or(&self.name).span.to(self.name.span)
    }

    /// Whether it is just this name, with no module.
    pub fn is(&self, name: &str) -> bool {
        self.modules.is_empty() && &*self.name.text == name
    }
}

#[derive(Debug, Default)]
pub struct File {
    pub language: Language,
    pub items: Vec<Item>,
    /// What an interface file has in place of items.
    pub specifications: Vec<Specification>,
    /// The modules that the file names and does not define, in order of first mention.
    pub modules: Vec<Name>,
    /// Whether it has an `effect … end` type, a `new` or an `e#op`.
    pub uses_instances: bool,
    /// Whether it declares or performs an Eff 5 effect.
    pub uses_static_effects: bool,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    /// `let p = e and …`
    Let(Definition),
    /// `type 'a t = … and …`
    Types(TypeGroup),
    /// `type _ Effect.t += E : a -> b Effect.t`
    Extension(Path, Vec<ConstructorDeclaration>),
    /// `exception E of t`
    Exception(Box<ConstructorDeclaration>),
    /// `exception E = M.F`
    Rebinding(Name, Path),
    /// `effect E : a -> b`
    Effect(Box<Signature>),
    /// `let effect E p = e`, in the library: what answers when no handler does
    Default(Name, Expr),
    /// `external f : t = "symbol"`
    External(Name, Type, Rc<[u8]>),
    /// `module M = …`. `module F (X : S) : T = m` binds `functor (X : S) -> (m : T)`.
    Module(Name, Module),
    /// `module type S = …`
    ModuleType(Name, ModuleType),
    /// `open M`
    Open(Module),
    /// `include M`
    Include(Module),
    /// `e`
    Expression(Expr),
    /// `#use "file"`
    Use(Rc<[u8]>),
    /// `#type e`
    TypeOf(Expr),
    /// `#dialect "eff3"` or `#dialect "eff5"`
    Dialect { is_eff3: bool },
    /// `#help`
    Help,
    /// `#quit`
    Quit,
}

/// Shared, since a functor's body is checked again at each application.
#[derive(Clone, Debug)]
pub struct Module {
    pub kind: Rc<ModuleKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ModuleKind {
    /// `M`, `M.N`
    Named(Path),
    /// `struct … end`
    Structure(Vec<Item>),
    /// `functor (X : S) -> m`
    Functor(ModuleParameter, Module),
    /// `F (m)`; `F ()` is given an empty structure
    Apply(Module, Module),
    /// `(m : S)`
    Sealed(Module, ModuleType),
    /// `F(M).N`, in a type or a signature
    Member(Module, Path),
}

/// `(X : S)`, or `None` for `()`.
pub type ModuleParameter = Option<(Name, ModuleType)>;

#[derive(Clone, Debug)]
pub struct ModuleType {
    pub kind: Rc<ModuleTypeKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ModuleTypeKind {
    /// `S`, `M.S`
    Named(Path),
    /// `sig … end`
    Signature(Vec<Specification>),
    /// `functor (X : S) -> T`
    Functor(ModuleParameter, ModuleType),
    /// `S with type t = int and …`
    With(ModuleType, Vec<Constraint>),
    /// `F(M).S`
    Member(Module, Path),
    /// `module type of m`
    Of(Module),
    /// What `module type S` leaves unsaid
    Abstract,
}

#[derive(Clone, Debug)]
pub enum Constraint {
    /// `type 'a t = u`; with `:=`, the name is removed too
    Type { path: Path, parameters: Vec<Name>, body: Type, removes: bool },
    /// `module M = N`, `module M := N`
    Module { path: Path, other: Module, removes: bool },
    /// `module type S = T`, `module type S := T`
    ModuleType { path: Path, other: ModuleType, removes: bool },
}

#[derive(Clone, Debug)]
pub enum Specification {
    /// `val x : t`
    Value(Name, Type),
    /// `type 'a t`, `type t = …`
    Types(TypeGroup),
    /// `type _ Effect.t += …`
    Extension(Path, Vec<ConstructorDeclaration>),
    /// `exception E of t`
    Exception(Box<ConstructorDeclaration>),
    /// `effect E : a -> b`
    Effect(Box<Signature>),
    /// `module M : S`
    Module(Name, ModuleType),
    /// `module M = N`
    Alias(Name, Path),
    /// `module type S = …`
    ModuleType(Name, ModuleType),
    /// `open M`. `type t := u` and its like open a structure that has only that name.
    Open(Module),
    /// `include S`
    Include(ModuleType),
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub recursive: bool,
    /// `let f x : t = e` is the binding of `f` to `fun x -> (e : t)`.
    pub bindings: Vec<(Pattern, Expr)>,
}

#[derive(Clone, Debug)]
pub struct TypeGroup {
    /// False after `nonrec`.
    pub recursive: bool,
    pub declarations: Vec<TypeDeclaration>,
}

/// `type t = alias = body`, in which either part may be missing.
#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub alias: Option<Type>,
    pub body: Option<TypeBody>,
}

#[derive(Clone, Debug)]
pub enum TypeBody {
    /// `A | B of t`
    Variant(Vec<ConstructorDeclaration>),
    /// `{ f : t; mutable g : u }`
    Record(Vec<FieldDeclaration>),
    /// `effect operation op : a -> b end`
    Effect(Vec<Signature>),
}

/// `C`, `C of argument`, `C : argument -> result`
#[derive(Clone, Debug)]
pub struct ConstructorDeclaration {
    pub name: Name,
    pub argument: Option<Type>,
    pub result: Option<Type>,
    /// Whether the argument is `a * b`, rather than a name for that or OCaml's `(a * b)`.
    pub has_tuple: bool,
    /// The `M.D` of `type t += C = M.D`.
    pub original: Option<Path>,
}

#[derive(Clone, Debug)]
pub struct FieldDeclaration {
    pub name: Name,
    pub is_mutable: bool,
    pub ty: Type,
}

/// `name : argument -> result`; a missing argument is `unit`.
#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub argument: Option<Type>,
    pub result: Type,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: Box<TypeKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// `_`
    Wildcard,
    /// `'a`
    Variable(Symbol),
    /// `int`, `'a list`, `(t, u) Map.t`
    Named(Path, Vec<Type>),
    /// `int F(M).t`
    Member(Module, Path, Vec<Type>),
    /// `M.(t)`
    Within(Module, Type),
    /// `t as 'a`
    Alias(Type, Name),
    /// `t * u`
    Tuple(Vec<Type>),
    /// `t -> u`
    Function(Type, Type),
    /// `t => u`
    Handler(Type, Type),
    /// `x:t` or `?x:t`, before an arrow
    Labelled(Label, Type),
    /// `'a 'b. t`, on a definition or a field
    Polymorphic(Vec<Name>, Type),
    /// `{ f : t }`, as the argument of a constructor
    Record(Vec<FieldDeclaration>),
}

/// `~name` or `?name`
#[derive(Clone, Debug)]
pub struct Label {
    pub name: Name,
    pub is_optional: bool,
}

/// `1l` or `1L`, wrapped to its 32 or 64 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FixedInt {
    Int32(i32),
    Int64(i64),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(BigInt),
    /// Only the type checker makes one, of a [`FixedInt`].
    Int64(i64),
    Float(f64),
    String(Rc<[u8]>),
    Char(u8),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// `x`, `(+)`, `List.map`
    Variable(Path),
    /// `1`, `2.5`, `"text"`, `'c'`
    Literal(Literal),
    /// `1l`, `1L`
    Fixed(FixedInt),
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
    /// `r.f <- e`
    SetField(Expr, Path, Expr),
    /// `a.(i)`, `a.(i) <- v`, `s.[i]` and the loops, which are calls to the standard library.
    Sugar(Sugar, Vec<Expr>),
    /// `(e : t)`
    Annotated(Expr, Type),
    /// `fun p q -> e`
    Fun(Vec<Parameter>, Expr),
    /// `function p -> e | …`
    Function(Vec<Case>),
    /// `f a b`, `a + b`, `-a`; also `let* p = a in b`, `lazy a` and `assert a`
    Apply(Expr, Vec<Expr>),
    /// `~x:a`, `~x` or `?x:a`, as an argument
    Labelled(Label, Expr),
    /// `let … in e`
    Let(Definition, Expr),
    /// `let open M in e`, `M.(e)`, `let module M = … in e`, `let exception E in e`
    Within(Box<Item>, Expr),
    /// `if c then a else b`, `if c then a`
    If(Expr, Expr, Option<Expr>),
    /// `a; b; c`
    Sequence(Vec<Expr>),
    /// `match e with …`, whose clauses may handle effects
    Match(Expr, Vec<Clause>),
    /// `try e with …`
    Try(Expr, Vec<Clause>),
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
    /// A part of some data that `[@tail_mod_cons]` evaluates after the others
    Last(Expr),
}

#[derive(Clone, Debug)]
pub enum Parameter {
    /// `p`, `~x`, `~x:p`, `?x`, `?(x = default)`
    Value { label: Option<Label>, pattern: Pattern, default: Option<Expr> },
    /// `(type a b)`
    Types(Vec<Name>),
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
#[derive(Clone, Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub enum Clause {
    /// `p -> e`, `val p -> e`
    Value(Case),
    /// `finally p -> e`
    Finally(Case),
    /// `effect (E p) k -> e`, or `i#op p k -> e` with an instance. The case holds `p` and `e`.
    Operation { instance: Option<Expr>, operation: Path, continuation: Pattern, case: Case },
}

#[derive(Clone, Debug)]
pub struct Resource {
    pub initial: Expr,
    pub clauses: Vec<ResourceClause>,
}

/// `operation op argument @ state -> body`
#[derive(Clone, Debug)]
pub struct ResourceClause {
    pub operation: Name,
    pub argument: Pattern,
    pub state: Pattern,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: Box<PatternKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    /// `_`
    Wildcard,
    /// `x`, `(+)`
    Variable(Name),
    /// `p as x`
    Alias(Pattern, Name),
    /// `1`, `-2.5`, `"text"`, `'c'`
    Literal(Literal),
    /// `1l`, `1L`
    Fixed(FixedInt),
    /// `'a' .. 'z'`
    CharRange(u8, u8),
    /// `true`, `false`
    Bool(bool),
    /// `()`, `p, q`
    Tuple(Vec<Pattern>),
    /// `[p; q]`
    List(Vec<Pattern>),
    /// `[|p; q|]`
    Array(Vec<Pattern>),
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
    /// `exception p`, at the top of a case
    Exception(Pattern),
    /// `M.(p)`, `M.{ f }`
    Within(Module, Pattern),
}

impl ItemKind {
    pub fn is_directive(&self) -> bool {
        use ItemKind::{Dialect, Help, Quit, TypeOf, Use};
        matches!(self, Use(_) | TypeOf(_) | Dialect { .. } | Help | Quit)
    }
}

impl Module {
    pub fn named(path: Path) -> Self {
        let span = path.span();
        Self::new(ModuleKind::Named(path), span)
    }

    pub fn new(kind: ModuleKind, span: Span) -> Self {
        Self { kind: Rc::new(kind), span }
    }
}

impl ModuleType {
    pub fn new(kind: ModuleTypeKind, span: Span) -> Self {
        Self { kind: Rc::new(kind), span }
    }
}

impl Parameter {
    pub fn plain(pattern: Pattern) -> Self {
        Self::Value { label: None, pattern, default: None }
    }
}

impl FixedInt {
    pub fn negated(self) -> Self {
        match self {
            Self::Int32(value) => Self::Int32(value.wrapping_neg()),
            Self::Int64(value) => Self::Int64(value.wrapping_neg()),
        }
    }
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

    /// What a definition with this pattern declares.
    pub fn names(&self) -> Vec<&Name> {
        match &*self.kind {
            PatternKind::Variable(name) | PatternKind::Alias(_, name) => vec![name],
            PatternKind::Annotated(inner, _) => inner.names(),
            PatternKind::Tuple(parts) => parts.iter().flat_map(Self::names).collect(),
            PatternKind::Record(fields) => {
                fields.iter().flat_map(|(_, part)| part.names()).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn is_wildcard(&self) -> bool {
        matches!(*self.kind, PatternKind::Wildcard)
    }

    pub fn unit(span: Span) -> Self {
        Self::new(PatternKind::Tuple(Vec::new()), span)
    }

    pub fn variable(name: Name) -> Self {
        let span = name.span;
        Self::new(PatternKind::Variable(name), span)
    }
}
