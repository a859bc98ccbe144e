//! The attributes that change a program's meaning. All others are ignored.
//!
//! Where a `[@tail_mod_cons]` function ends by making data, the part that calls such a function is
//! evaluated last. If several do, `[@tailcall]` picks one, or `[@tailcall false]` rules one out.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::token::{Lexeme, Token};
use super::tree::{Clause, Definition, Expr, ExprKind, PatternKind, Symbol};

#[derive(Clone, Copy, PartialEq)]
enum Attribute {
    TailModCons,
    TailCall(bool),
}

#[derive(Default)]
pub struct Attributes {
    /// In order, each with the token before it.
    found: Vec<(Range<usize>, Attribute)>,
    /// The names of the `[@tail_mod_cons]` functions so far.
    functions: FxHashSet<Symbol>,
}

impl Attributes {
    /// `written` includes the brackets.
    pub fn note(&mut self, before: Option<&Lexeme<'_>>, written: &[Lexeme<'_>]) {
        let has = |token: Token<'_>| written.iter().any(|each| each.token == token);
        let attribute = match () {
            () if has(Token::Name("tail_mod_cons")) => Attribute::TailModCons,
            () if has(Token::Name("tailcall")) => Attribute::TailCall(!has(Token::Fixed("false"))),
            () => return,
        };
        self.found.extend(before.map(|token| (token.start..token.end, attribute)));
    }

    /// Those that follow a token whose end is between the offsets, which are included.
    fn after(&self, first: u32, last: u32) -> impl Iterator<Item = Attribute> {
        let from = self.found.partition_point(|(token, _)| token.end < first as usize);
        let within = self.found[from..].iter().take_while(move |it| it.0.end <= last as usize);
        within.map(|&(_, attribute)| attribute)
    }

    /// Marks what goes last in a definition whose `let` is at `start`.
    pub fn apply(&mut self, definition: &mut Definition, mut start: u32) {
        let mut marked = Vec::new();
        for (pattern, value) in &mut definition.bindings {
            let head_end = value.span.start + "function".len() as u32;
            let mut own =
                self.after(start + 1, head_end).chain(self.after(value.span.end, value.span.end));
            start = value.span.end;
            let is_marked = own.any(|attribute| attribute == Attribute::TailModCons);
            drop(own);
            if is_marked && let PatternKind::Variable(name) = &*pattern.kind {
                self.functions.insert(name.text.clone());
                marked.push(value);
            }
        }
        marked.into_iter().for_each(|function| self.mark_function(function));
    }

    fn mark_function(&self, function: &mut Expr) {
        match &mut *function.kind {
            ExprKind::Fun(_, inner) | ExprKind::Annotated(inner, _) => self.mark_function(inner),
            ExprKind::Function(cases) => {
                cases.iter_mut().for_each(|case| _ = self.mark(&mut case.body))
            }
            _ => _ = self.mark(function),
        }
    }

    /// If the expression may end in a call that counts, whether that has `[@tailcall]`.
    fn mark(&self, expr: &mut Expr) -> Option<bool> {
        let end = expr.span.end;
        match &mut *expr.kind {
            ExprKind::Apply(function, arguments) => {
                let ExprKind::Variable(path) = &*function.kind else { return None };
                let mut own = (self.after(path.name.span.end, function.span.end))
                    .chain(self.after(arguments.last()?.span.end, end));
                let said = own.find_map(|attribute| match attribute {
                    Attribute::TailCall(is_tail) => Some(is_tail),
                    Attribute::TailModCons => None,
                });
                let is_known = path.modules.is_empty() && self.functions.contains(&path.name.text);
                (said.unwrap_or(is_known)).then_some(said.is_some())
            }
            ExprKind::Annotated(last, _)
            | ExprKind::Let(_, last)
            | ExprKind::Within(_, last)
            | ExprKind::Construct(_, Some(last)) => self.mark(last),
            ExprKind::Sequence(steps) => self.mark(steps.last_mut()?),
            ExprKind::If(_, yes, no) => {
                [yes].into_iter().chain(no).filter_map(|branch| self.mark(branch)).max()
            }
            ExprKind::Match(_, clauses) | ExprKind::Try(_, clauses) => {
                let bodies = clauses.iter_mut().filter_map(|clause| match clause {
                    Clause::Value(case) => Some(&mut case.body),
                    Clause::Finally(_) | Clause::Operation { .. } => None,
                });
                bodies.filter_map(|body| self.mark(body)).max()
            }
            ExprKind::Cons(head, tail) => self.mark_part([head, tail]),
            ExprKind::Tuple(parts) | ExprKind::List(parts) => self.mark_part(parts),
            ExprKind::Record(_, fields) => self.mark_part(fields.iter_mut().map(|it| &mut it.1)),
            _ => None,
        }
    }

    fn mark_part<'e>(&self, parts: impl IntoIterator<Item = &'e mut Expr>) -> Option<bool> {
        let calls = parts.into_iter().filter_map(|part| Some((self.mark(part)?, part)));
        let (is_chosen, part) = calls.max_by_key(|(is_chosen, _)| *is_chosen)?;
        let inner = std::mem::replace(&mut *part.kind, ExprKind::Tuple(Vec::new()));
        *part.kind = ExprKind::Last(Expr::new(inner, part.span));
        Some(is_chosen)
    }
}
