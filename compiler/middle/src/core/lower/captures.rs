//! Finds what each function, handler and handled expression captures.
//!
//! A definition of a function, or of another name for one, is *lifted*: it is not evaluated where it
//! stands, but made anew at each use, from the variables that it captures. So whatever uses one
//! captures those variables in its place.

use std::collections::BTreeSet;
use std::rc::Rc;

use effc_base::index::IdVec;
use effc_base::source::{Sources, Span};
use effc_front::types::declarations::BindingId;
use effc_front::types::tree::{
    Child, Definition, DefinitionKind, Expr, ExprKind, Item, Pattern, PatternKind, Program,
};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Capture {
    Local(BindingId),
    /// The object that holds a polymorphic variable's value at each of its types.
    Copies(BindingId),
    /// What tells a local function from the others that its definition makes.
    Token(BindingId),
    /// The closure that passes on the exception in this variable.
    Again(BindingId),
    /// Library code gets the position of the program's call as if it were a captured variable.
    Here,
}

/// Identifies a node of the typed tree by its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    Definition(*const Definition),
    /// A function, a handler, or a `new`.
    Expr(*const Expr),
    /// The body of a `handle` or a `check`.
    Thunk(*const Expr),
}

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Local,
    /// With the index of the item that sets it.
    Global(usize),
    /// `owner` is the innermost node around the definition that binds type variables.
    Lifted {
        definition: &'a Definition,
        owner: Option<Node>,
    },
    /// Any other value with a polymorphic type.
    Polymorphic {
        definition: &'a Definition,
        owner: Option<Node>,
        home: Home,
    },
}

/// Where a definition stands.
#[derive(Clone, Copy)]
pub enum Home {
    /// With its index.
    Item(usize),
    Local,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Direct(Capture),
    Lifted(BindingId),
    /// Of the library's, by the program, which supplies its own position.
    Entered(BindingId),
}

pub struct Captures<'a> {
    sources: &'a Sources,
    pub has_tokens: bool,
    unwinds: bool,
    /// The variables for whole exceptions, each with whether it is raised.
    caught: FxHashMap<BindingId, bool>,
    meanings: IdVec<BindingId, Meaning<'a>>,
    /// How many capturing nodes are around each binding.
    depths: IdVec<BindingId, usize>,
    open: Vec<BTreeSet<Use>>,
    owner: Option<Node>,
    uses: FxHashMap<Node, BTreeSet<Use>>,
    expanded: FxHashMap<Node, Rc<[Capture]>>,
}

impl<'a> Captures<'a> {
    pub fn of(program: &'a Program, sources: &'a Sources, has_tokens: bool, unwinds: bool) -> Self {
        let count = program.declarations.bindings.len();
        let mut captures = Self {
            sources,
            has_tokens,
            unwinds,
            caught: FxHashMap::default(),
            meanings: IdVec::filled(Meaning::Local, count),
            depths: IdVec::filled(0, count),
            open: Vec::new(),
            owner: None,
            uses: FxHashMap::default(),
            expanded: FxHashMap::default(),
        };
        for (index, item) in program.items.iter().enumerate() {
            match &**item {
                Item::Evaluate(value) => captures.expr(value),
                Item::Define { definition, .. } => {
                    captures.definition(definition, Home::Item(index));
                }
            }
        }
        captures
    }

    pub fn meaning(&self, binding: BindingId) -> Meaning<'a> {
        self.meanings[binding]
    }

    /// Whether the variable holds an exception that has been caught, and some `raise` names it.
    pub fn is_raised_again(&self, binding: BindingId) -> bool {
        self.caught.get(&binding) == Some(&true)
    }

    pub fn is_lifted(&self, definition: &Definition) -> bool {
        let DefinitionKind::Value(pattern, value) = &definition.kind else { return true };
        let is_polymorphic = !definition.generics.is_empty();
        let is_cheap = match &value.kind {
            ExprKind::Function(..) | ExprKind::Handler(_) => true,
            ExprKind::Variable(id, _) => matches!(self.meanings[*id], Meaning::Lifted { .. }),
            ExprKind::Construct(_, None) => is_polymorphic,
            ExprKind::List(elements) => is_polymorphic && elements.is_empty(),
            _ => false,
        };
        is_cheap && matches!(pattern.kind, PatternKind::Bind(_, None))
    }

    pub fn of_node(&mut self, node: Node) -> Rc<[Capture]> {
        if let Some(known) = self.expanded.get(&node) {
            return known.clone();
        }
        let mut captures = BTreeSet::new();
        for each in self.uses.remove(&node).expect("every capturing node has been visited") {
            match each {
                Use::Direct(capture) => _ = captures.insert(capture),
                Use::Lifted(binding) | Use::Entered(binding) => {
                    let Meaning::Lifted { definition, .. } = self.meanings[binding] else {
                        continue;
                    };
                    let is_passed = |capture: &&Capture| {
                        **capture != Capture::Here || each == Use::Lifted(binding)
                    };
                    captures.extend(
                        self.of_node(Node::Definition(definition)).iter().filter(is_passed),
                    );
                }
            }
        }
        self.expanded.entry(node).or_insert(captures.into_iter().collect()).clone()
    }

    fn capturing(&mut self, node: Node, visit: impl FnOnce(&mut Self)) {
        self.open.push(BTreeSet::new());
        visit(self);
        let uses = self.open.pop().expect("pushed above");
        uses.iter().for_each(|&each| self.note(each));
        self.uses.insert(node, uses);
    }

    fn owned_by(&mut self, node: Node, visit: impl FnOnce(&mut Self)) {
        let outer = self.owner.replace(node);
        visit(self);
        self.owner = outer;
    }

    fn note(&mut self, each: Use) {
        let depth = match each {
            Use::Direct(Capture::Here) => 0,
            Use::Direct(
                Capture::Local(id) | Capture::Copies(id) | Capture::Token(id) | Capture::Again(id),
            )
            | Use::Lifted(id)
            | Use::Entered(id) => self.depths[id],
        };
        if depth < self.open.len() {
            self.open.last_mut().expect("the depth is at least 0").insert(each);
        }
    }

    fn bind(&mut self, bindings: &[BindingId]) {
        bindings.iter().for_each(|&id| self.depths[id] = self.open.len());
    }

    fn note_here(&mut self, span: Span) {
        if self.sources.in_library(span) {
            self.note(Use::Direct(Capture::Here));
        }
    }

    fn definition(&mut self, definition: &'a Definition, home: Home) {
        let (bindings, node, owner) =
            (definition.bindings(), Node::Definition(definition), self.owner);
        let meaning = match home {
            _ if self.is_lifted(definition) => Meaning::Lifted { definition, owner },
            _ if !definition.generics.is_empty() => {
                Meaning::Polymorphic { definition, owner, home }
            }
            Home::Item(index) => Meaning::Global(index),
            Home::Local => Meaning::Local,
        };
        bindings.iter().for_each(|&id| self.meanings[id] = meaning);
        let visit = |this: &mut Self| {
            if this.has_tokens && matches!((meaning, home), (Meaning::Lifted { .. }, Home::Local)) {
                let own = this.open.last_mut().expect("a lifted definition captures");
                own.extend(bindings.iter().map(|&id| Use::Direct(Capture::Token(id))));
            }
            // A recursive use is inside the definition, and adds nothing to what it captures.
            this.bind(&bindings);
            if let DefinitionKind::Value(pattern, _) = &definition.kind {
                this.stamps(pattern);
            }
            definition.values().into_iter().for_each(|value| this.expr(value));
        };
        match meaning {
            Meaning::Local | Meaning::Global(_) => visit(self),
            _ if definition.generics.is_empty() => self.capturing(node, visit),
            _ => self.capturing(node, |this| this.owned_by(node, visit)),
        }
        self.bind(&bindings);
    }

    fn child(&mut self, child: Child<'a>) {
        match child {
            Child::Expr(inner) => self.expr(inner),
            Child::Pattern(pattern) => {
                self.stamps(pattern);
                self.bind(&pattern.bindings());
            }
        }
    }

    fn stamps(&mut self, pattern: &Pattern) {
        if let PatternKind::Stamp(id) = pattern.kind {
            self.note(Use::Direct(Capture::Local(id)));
        }
        pattern.children().iter().for_each(|child| self.stamps(child));
    }

    fn children(&mut self, expr: &'a Expr) {
        expr.each_child(&mut |child| self.child(child));
    }

    fn thunk(&mut self, body: &'a Expr) {
        self.capturing(Node::Thunk(body), |this| this.expr(body));
    }

    fn expr(&mut self, expr: &'a Expr) {
        let node = Node::Expr(expr);
        match &expr.kind {
            ExprKind::Variable(id, _) => match self.meanings[*id] {
                Meaning::Local => self.note(Use::Direct(Capture::Local(*id))),
                Meaning::Polymorphic { home: Home::Local, .. } => {
                    self.note(Use::Direct(Capture::Copies(*id)));
                }
                Meaning::Global(_) | Meaning::Polymorphic { .. } => {}
                Meaning::Lifted { definition, .. }
                    if self.enters_library(expr.span, definition) =>
                {
                    self.note(Use::Entered(*id));
                }
                Meaning::Lifted { .. } => self.note(Use::Lifted(*id)),
            },
            ExprKind::Let(definition, body) => {
                self.definition(definition, Home::Local);
                self.expr(body);
            }
            ExprKind::Unwinding(unwinding) if self.unwinds => self.expr(&unwinding.call),
            ExprKind::Function(..) => self.capturing(node, |this| this.children(expr)),
            ExprKind::Handler(handler) => self.capturing(node, |this| {
                this.caught.extend(
                    handler.exceptions.iter().filter_map(|case| Some((case.caught()?, false))),
                );
                this.owned_by(node, |this| this.children(expr));
            }),
            ExprKind::Handle { handler, body } => {
                self.expr(handler);
                self.thunk(body);
            }
            ExprKind::Check(body) => {
                self.note_here(expr.span);
                self.thunk(body);
            }
            ExprKind::New(Some(resource)) => {
                self.expr(&resource.initial);
                let cases = resource.clauses.iter().map(|clause| &clause.case);
                let visit = |this: &mut Self| {
                    cases.for_each(|case| case.each_child(&mut |child| this.child(child)))
                };
                self.capturing(node, |this| this.owned_by(node, visit));
            }
            ExprKind::Raise(exception)
                if let ExprKind::Variable(id, _) = exception.kind
                    && let Some(is_raised) = self.caught.get_mut(&id) =>
            {
                *is_raised = true;
                self.note(Use::Direct(Capture::Again(id)));
            }
            ExprKind::Here | ExprKind::Perform { .. } | ExprKind::Raise(_) => {
                self.note_here(expr.span);
                self.children(expr);
            }
            _ => self.children(expr),
        }
    }

    fn enters_library(&self, from: Span, definition: &Definition) -> bool {
        let value = match &definition.kind {
            DefinitionKind::Value(_, value) => value,
            DefinitionKind::Recursive(functions) => &functions[0].1,
        };
        !self.sources.in_library(from) && self.sources.in_library(value.span)
    }
}
