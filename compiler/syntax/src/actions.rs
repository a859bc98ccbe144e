//! What the grammar's rules do, where that is more than to build one node.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};
use rustc_hash::FxHashSet;

use super::operators::{self, Link};
use super::spelling::Spelling;
use super::tree::{
    Case, Clause, Definition, Expr, ExprKind, Item, ItemKind, Label, Module, ModuleKind,
    ModuleParameter, ModuleType, ModuleTypeKind, Name, Parameter, Path, Pattern, PatternKind,
    Symbol, Type,
};

/// Builds nodes for one file, and notes what the file mentions.
pub struct Actions {
    file: FileId,
    pub spelling: &'static Spelling,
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
        let (modules, bound, uses_instances, uses_static_effects) = Default::default();
        Self { file, spelling, modules, bound, uses_instances, uses_static_effects }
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

    pub fn annotate(&self, value: Expr, ty: Option<Type>) -> Expr {
        let span = value.span;
        match ty {
            Some(ty) => Expr::new(ExprKind::Annotated(value, ty), span),
            None => value,
        }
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

    /// `M.(e)`.
    pub fn local_open(&self, mut modules: Vec<Name>, body: Expr) -> ExprKind {
        let name = modules.pop().expect("the rule has a module");
        let path = Path { modules, name };
        let span = path.span();
        let kind = ItemKind::Open(Module::new(ModuleKind::Named(path), span));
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

    pub fn index(
        &self,
        whole: Expr,
        (operator, brackets, index): (Name, &str, Expr),
        value: Option<Expr>,
    ) -> ExprKind {
        let arrow = if value.is_some() { "<-" } else { "" };
        let name = Name { text: format!("{}{brackets}{arrow}", operator.text).into(), ..operator };
        ExprKind::Apply(Expr::variable(name), [whole, index].into_iter().chain(value).collect())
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
