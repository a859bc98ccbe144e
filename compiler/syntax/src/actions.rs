//! What the grammar's rules do, where that is more than to build one node.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};
use rustc_hash::FxHashSet;

use super::attributes::Attributes;
use super::ocaml::left_out;
use super::operators::{self, Link};
use super::spelling::Spelling;
use super::tree::{
    Case, Clause, ConstructorDeclaration, Definition, Expr, ExprKind, Item, ItemKind, Label,
    Module, ModuleKind, ModuleParameter, ModuleType, ModuleTypeKind, Name, Parameter, Path,
    Pattern, PatternKind, Specification, Symbol, Type, TypeDeclaration, TypeKind,
};

/// Builds nodes for one file, and notes what the file mentions.
pub struct Actions {
    file: FileId,
    pub spelling: &'static Spelling,
    pub attributes: Attributes,
    pub modules: Vec<Name>,
    /// Every name that the file binds or declares.
    pub bound: FxHashSet<Symbol>,
    pub uses_instances: bool,
    pub uses_static_effects: bool,
}

/// A clause up to its guard or arrow.
pub enum ClauseHead {
    Value(Pattern),
    Finally(Pattern),
    Operation { instance: Option<Expr>, operation: Path, argument: Pattern, continuation: Pattern },
}

impl ClauseHead {
    pub fn complete(self, guard: Option<Expr>, body: Expr) -> Clause {
        let case = |pattern: Pattern| Case { pattern, guard, body };
        match self {
            Self::Value(pattern) => Clause::Value(case(pattern)),
            Self::Finally(pattern) => Clause::Finally(case(pattern)),
            Self::Operation { instance, operation, argument, continuation } => {
                Clause::Operation { instance, operation, continuation, case: case(argument) }
            }
        }
    }
}

impl Actions {
    pub fn new(file: FileId, spelling: &'static Spelling) -> Self {
        let (attributes, modules, bound, uses_instances, uses_static_effects) = Default::default();
        Self { file, spelling, attributes, modules, bound, uses_instances, uses_static_effects }
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start, end)
    }

    pub fn bind(&mut self, name: Name) -> Name {
        self.bound.insert(name.text.clone());
        name
    }

    pub fn module(&mut self, name: Name) -> Name {
        if self.modules.iter().all(|known| known.text != name.text) {
            self.modules.push(name.clone());
        }
        name
    }

    pub fn module_path(&mut self, path: Path) -> Path {
        if path.modules.is_empty() {
            self.module(path.name.clone());
        }
        path
    }

    pub fn directive(&self, name: Name, path: Option<Rc<[u8]>>) -> Result<ItemKind, Diagnostic> {
        match (&*name.text, path) {
            ("use", Some(path)) => Ok(ItemKind::Use(path)),
            ("dialect", Some(name)) if matches!(&*name, b"eff3" | b"eff5") => Ok(ItemKind::Dialect { is_eff3: &*name == b"eff3" }),
("dialect", _) => Err(Diagnostic::error(name.span, "syntax error: unknown dialect").hint("write `#dialect \"eff3\"` or `#dialect \"eff5\"`")),
("help", None) => Ok(ItemKind::Help),
            ("quit", None) => Ok(ItemKind::Quit),
            _ => Err(Diagnostic::error(name.span, "syntax error: unknown directive")
                .hint("the directives are `#use \"file\"`, `#dialect \"name\"`, `#type e`, `#help` and `#quit`")),
        }
    }

    pub fn definition(&mut self, start: usize, mut definition: Definition) -> Definition {
        self.attributes.apply(&mut definition, start as u32);
        definition
    }

    /// A coercion is an annotation too, since no type is private.
    pub fn annotate(&self, value: Expr, types: impl IntoIterator<Item = Type>) -> Expr {
        let span = value.span;
        types.into_iter().fold(value, |value, ty| Expr::new(ExprKind::Annotated(value, ty), span))
    }

    /// `argument` comes with the offset at which it starts, parentheses included.
    pub fn constructor(
        &self,
        name: Name,
        argument: Option<(usize, Type)>,
        result: Option<Type>,
    ) -> ConstructorDeclaration {
        let has_tuple = argument.as_ref().is_some_and(|(start, ty)| {
            matches!(*ty.kind, TypeKind::Tuple(_))
                && (ty.span.start as usize == *start || !self.spelling.parentheses_make_pairs)
        });
        let argument = argument.map(|(_, ty)| ty);
        ConstructorDeclaration { name, argument, result, has_tuple, original: None }
    }

    pub fn applied_type(&self, name: (Option<Module>, Path), arguments: Vec<Type>) -> TypeKind {
        match name {
            (Some(whole), path) => TypeKind::Member(whole, path, arguments),
            (None, path) => TypeKind::Named(path, arguments),
        }
    }

    /// `type t = ..` is `type t = exn`.
    pub fn extensible(
        &self,
        mut declaration: TypeDeclaration,
        span: Span,
    ) -> Result<TypeDeclaration, Diagnostic> {
        if declaration.alias.is_none() && !declaration.parameters.is_empty() {
            return Err(left_out(span, "extensible types with parameters"));
        }
        let exn = TypeKind::Named(Path::local(Name { text: "exn".into(), span }), Vec::new());
        declaration.alias.get_or_insert(Type { kind: Box::new(exn), span });
        Ok(declaration)
    }

    /// `type t := u` in a signature is `open struct type nonrec t = u end`.
    pub fn substitution(&self, item: Item) -> Specification {
        let span = item.span;
        Specification::Open(Module::new(ModuleKind::Structure(vec![item]), span))
    }

    /// The `.` of `p -> .`, which says that no value fits.
    pub fn refutation(&self, span: Span) -> Expr {
        let assert = Expr::variable(Name { text: "assert".into(), span });
        Expr::new(ExprKind::Apply(assert, vec![Expr::new(ExprKind::Bool(false), span)]), span)
    }

    pub fn lambda(&self, parameter: Pattern, body: Expr) -> Expr {
        let span = body.span;
        Expr::new(ExprKind::Fun(vec![Parameter::plain(parameter)], body), span)
    }

    pub fn thunk(&self, body: Expr) -> Expr {
        self.lambda(Pattern::unit(body.span), body)
    }

    pub fn loop_body(&self, body: Expr) -> Expr {
        let span = body.span;
        let unit = Expr::new(ExprKind::Tuple(Vec::new()), span);
        match self.spelling.loop_bodies_have_any_type {
            true => Expr::new(ExprKind::Sequence(vec![body, unit]), span),
            false => body,
        }
    }

    pub fn annotate_pattern(&self, pattern: Pattern, ty: Option<Type>) -> Pattern {
        let span = pattern.span;
        match ty {
            Some(ty) => Pattern::new(PatternKind::Annotated(pattern, ty), span),
            None => pattern,
        }
    }

    /// `~x`, `?x`, `?(x : t = default)`.
    pub fn punned(
        &self,
        is_optional: bool,
        name: Name,
        ty: Option<Type>,
        default: Option<Expr>,
    ) -> Parameter {
        let pattern = self.annotate_pattern(Pattern::variable(name.clone()), ty);
        Parameter::Value { label: Some(Label { name, is_optional }), pattern, default }
    }

    pub fn operator_binding(&self, (pattern, value): (Pattern, Expr)) -> (Pattern, Expr) {
        match *value.kind {
            // One that is written in parentheses is wider than its expression.
            ExprKind::Annotated(inner, ty)
                if self.spelling.annotates_operator_patterns && inner.span == value.span =>
            {
                (self.annotate_pattern(pattern, Some(ty)), inner)
            }
            kind => (pattern, Expr::new(kind, value.span)),
        }
    }

    /// `let* p = a and* q = b in e` is `( let* ) (( and* ) a b) (fun (p, q) -> e)`.
    pub fn binding_operator(
        &self,
        operator: Name,
        first: (Pattern, Expr),
        others: Vec<(Name, (Pattern, Expr))>,
        body: Expr,
    ) -> ExprKind {
        let (pattern, value) = others.into_iter().fold(first, |left, (and, right)| {
            let span = left.0.span.to(right.0.span);
            let pair = Pattern::new(PatternKind::Tuple(vec![left.0, right.0]), span);
            if !self.spelling.orders_and_operands {
                return (pair, operators::binary(left.1, and, right.1));
            }
            let name = Name { text: "(left)".into(), span: Span { end: span.start, ..span } };
            let span = left.1.span.to(right.1.span);
            let both = operators::binary(Expr::variable(name.clone()), and, right.1);
            let first =
                Definition { recursive: false, bindings: vec![(Pattern::variable(name), left.1)] };
            (pair, Expr::new(ExprKind::Let(first, both), span))
        });
        ExprKind::Apply(Expr::variable(operator), vec![value, self.lambda(pattern, body)])
    }

    /// The module of `M.N.`.
    pub fn opened(&self, mut modules: Vec<Name>) -> Module {
        let name = modules.pop().expect("the rule has a module");
        Module::named(Path { modules, name })
    }

    /// `M.(e)`.
    pub fn local_open(&self, modules: Vec<Name>, body: Expr) -> ExprKind {
        let module = self.opened(modules);
        let (span, kind) = (module.span, ItemKind::Open(module));
        ExprKind::Within(Box::new(Item { kind, span }), body)
    }

    pub fn functor(
        &self,
        parameters: Vec<ModuleParameter>,
        ty: Option<ModuleType>,
        body: Module,
    ) -> Module {
        let span = body.span;
        let body =
            ty.into_iter().fold(body, |body, ty| Module::new(ModuleKind::Sealed(body, ty), span));
        parameters
            .into_iter()
            .rfold(body, |body, each| Module::new(ModuleKind::Functor(each, body), span))
    }

    pub fn functor_type(&self, parameters: Vec<ModuleParameter>, result: ModuleType) -> ModuleType {
        let span = result.span;
        let wrap = |result, each| ModuleType::new(ModuleTypeKind::Functor(each, result), span);
        parameters.into_iter().rfold(result, wrap)
    }

    /// `f a b`, or `C a`, which looks the same until its head is known.
    pub fn apply(&self, head: Expr, mut arguments: Vec<Expr>) -> Result<ExprKind, Diagnostic> {
        let constructor = match *head.kind {
            ExprKind::Construct(constructor, None) => constructor,
            // `(f a) b` is `f a b`, which matters when `f` is `(&&)`.
            ExprKind::Apply(function, mut first)
                if !first.iter().chain(&arguments).any(is_labelled) =>
            {
                first.append(&mut arguments);
                return Ok(ExprKind::Apply(function, first));
            }
            _ => return Ok(ExprKind::Apply(head, arguments)),
        };
        if let Some(extra) = arguments.get(1) {
            let title = "syntax error: a constructor takes one argument";
            let label = format!("this is a second argument to `{}`", constructor.name.text);
            let hint = "use parentheses: `C (a, b)` for a tuple, `C (f a)` for a call";
            return Err(Diagnostic::error(extra.span, title).label(label).hint(hint));
        }
        Ok(ExprKind::Construct(constructor, arguments.pop()))
    }

    /// `(a,)`. The grammar admits any chain that lacks its last operand.
    pub fn one_element_tuple(&self, mut links: Vec<Link>) -> Result<ExprKind, Diagnostic> {
        let (last, operator) = links.pop().expect("the rule has at least one link");
        if &*operator.text != "," || links.iter().any(|(_, other)| &*other.text == ",") {
            return Err(Diagnostic::error(operator.span, "syntax error: an operand is missing")
                .label(format!("expected an expression after `{}`", operator.text)));
        }
        Ok(ExprKind::Tuple(vec![operators::group(self.spelling, links, last)]))
    }

    pub fn function(&self, clauses: Vec<Clause>) -> Result<ExprKind, Diagnostic> {
        let case = |clause: Clause| match clause {
            Clause::Value(case) => Ok(case),
            Clause::Finally(case) | Clause::Operation { case, .. } => {
                let title = "syntax error: `function` has only value cases";
                Err(Diagnostic::error(case.pattern.span, title).hint("did you mean `handler`?"))
            }
        };
        Ok(ExprKind::Function(clauses.into_iter().map(case).collect::<Result<_, _>>()?))
    }

    /// Several indices are given as an array.
    pub fn index(
        &self,
        whole: Expr,
        (mut operator, brackets, mut indices): (Path, &str, Vec<Expr>),
        value: Option<Expr>,
    ) -> ExprKind {
        let (span, is_several) = (operator.span(), indices.len() != 1);
        operator.name = self.index_operator(operator.name, brackets, is_several, value.is_some());
        let index =
            if is_several { Expr::new(ExprKind::Array(indices), span) } else { indices.remove(0) };
        let operator = Expr::new(ExprKind::Variable(operator), span);
        ExprKind::Apply(operator, [whole, index].into_iter().chain(value).collect())
    }

    /// `.%()`, `.%[;..]<-` and their like.
    pub fn index_operator(&self, dot: Name, brackets: &str, is_several: bool, sets: bool) -> Name {
        let (opening, closing) = brackets.split_at(1);
        let (inside, arrow) = (if is_several { ";.." } else { "" }, if sets { "<-" } else { "" });
        Name { text: format!("{}{opening}{inside}{closing}{arrow}", dot.text).into(), ..dot }
    }

    pub fn perform(&mut self, effect: Path, argument: Option<Expr>) -> ExprKind {
        self.uses_static_effects = true;
        ExprKind::Perform(effect, argument)
    }

    pub fn effect_clause(
        &mut self,
        operation: Path,
        argument: Option<Pattern>,
        continuation: Pattern,
    ) -> ClauseHead {
        let argument = argument.unwrap_or_else(|| Pattern::unit(operation.span()));
        ClauseHead::Operation { instance: None, operation, argument, continuation }
    }

    pub fn operation_clause(
        &mut self,
        instance: Expr,
        operation: Path,
        argument: Pattern,
        continuation: Pattern,
    ) -> ClauseHead {
        self.uses_instances = true;
        ClauseHead::Operation { instance: Some(instance), operation, argument, continuation }
    }
}

fn is_labelled(argument: &Expr) -> bool {
    matches!(*argument.kind, ExprKind::Labelled(..))
}
