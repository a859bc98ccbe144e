//! Pattern matching to switches.
//!
//! Each case is a row of tests. The first test of the first row picks a value to switch on, and each
//! branch keeps the rows that can still match, as in Maranget's "Compiling pattern matching to good
//! decision trees" (2008). For `(0, _) -> a | (_, 0) -> b | _ -> c` on `(x, y)`:
//!
//! ```text
//! switch x [0: a, _: switch y [0: b, _: c]]
//! ```
//!
//! A row that does not test the value is copied into every branch, and so is what follows an
//! or-pattern, which can be exponential. So copying has a budget. Past it the rows are tried in two
//! groups, one after the other, and alternatives meet again. The body of a case is a join point, and
//! is never copied.

use effc_base::source::Span;
use effc_front::types::declarations::{BindingId, ConstructorId};
use effc_front::types::primitive::{MemoryOp, Notion};
use effc_front::types::tree::{Case, Pattern, PatternKind};
use rustc_hash::FxHashMap;

use super::Body;
use super::captures::Capture;
use super::contexts::Mono;
use super::expressions::Destination;
use super::layouts::Layout;
use super::strings::{self, Candidate};
use crate::core::{self, Atom, BlockId, ConstantId, Exit, Prim, Type};

/// A value being matched.
#[derive(Clone)]
pub enum Subject {
    Whole(Atom),
    /// A tuple of this type that has not been built.
    Parts(Vec<Atom>, Mono),
}

#[derive(Clone)]
struct Row<'a> {
    /// Subjects, by index, with the patterns that they have yet to match. The next test is last.
    tests: Vec<(usize, &'a Pattern)>,
    /// Each variable with its subject, and with the pattern that it is another name for, if there is one.
    bound: Vec<(BindingId, usize, Option<&'a Pattern>)>,
    leaf: usize,
}

/// Where control goes when a pattern has matched.
struct Leaf {
    block: BlockId,
    bindings: Vec<BindingId>,
}

struct Matcher {
    subjects: Vec<Subject>,
    leaves: Vec<Leaf>,
    copy_budget: usize,
}

/// What a pattern asks of its subject.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Product,
    Case(core::Case),
    String(ConstantId),
    /// Any other literal that no switch can test.
    Equal(Atom),
}

impl<'a> Body<'_, 'a> {
    /// Matches one pattern, and goes on with its variables bound.
    pub(super) fn bind(&mut self, subject: Subject, pattern: &'a Pattern) {
        match pattern.kind {
            PatternKind::Wildcard => {}
            PatternKind::Bind(id, None) => {
                let value = self.materialise(subject);
                self.locals.insert(Capture::Local(id), value);
            }
            _ => {
                let otherwise =
                    self.match_failure("the value does not match the pattern", pattern.span);
                let leaves = self.decide(&subject, &[pattern], otherwise, true);
                self.enter_leaf(&leaves[0]);
            }
        }
    }

    pub(super) fn cases(
        &mut self,
        subject: Subject,
        cases: &'a [Case],
        destination: Destination,
        span: Span,
    ) {
        let otherwise = self.match_failure("no case matches the value", span);
        self.cases_or(&subject, &cases.iter().collect::<Vec<_>>(), destination, otherwise);
    }

    /// A guard ends a group of cases, since the next group is where to go when it is false.
    pub(super) fn cases_or(
        &mut self,
        subject: &Subject,
        cases: &[&'a Case],
        destination: Destination,
        otherwise: BlockId,
    ) {
        for group in cases.split_inclusive(|case| case.guard.is_some()) {
            let next = self.out.block(&[]);
            let leaves = self.decide(
                subject,
                &group.iter().map(|case| &case.pattern).collect::<Vec<_>>(),
                next,
                true,
            );
            for (case, leaf) in group.iter().zip(&leaves) {
                self.enter_leaf(leaf);
                if let Some(guard) = &case.guard {
                    let holds = self.value(guard);
                    self.continue_if(holds, next);
                }
                self.lower_to(&case.body, destination);
            }
            self.out.enter(next);
        }
        self.out.exit(Exit::Jump(otherwise, Vec::new()));
    }

    pub(super) fn continue_if(&mut self, condition: Atom, otherwise: BlockId) {
        let (yes, no) = self.out.branch(condition);
        self.out.enter(no);
        self.out.exit(Exit::Jump(otherwise, Vec::new()));
        self.out.enter(yes);
    }

    /// A block that stops the program. It is dropped if nothing jumps to it.
    pub(super) fn match_failure(&mut self, reason: &str, span: Span) -> BlockId {
        let (current, failure) = (self.out.current(), self.out.block(&[]));
        self.out.enter(failure);
        let (message, position) =
            (self.lowering.text(&format!("match failure: {reason}")), self.position(span));
        super::defaults::fail(&mut self.out, message, position);
        self.out.enter(current);
        failure
    }

    pub(super) fn components(&mut self, subject: &Subject, ty: Mono) -> Vec<Atom> {
        match subject {
            Subject::Parts(parts, _) => parts.clone(),
            Subject::Whole(object) => {
                let shape = self.lowering.product_layout(ty).shape;
                self.out.fields(&self.lowering.program, shape, *object)
            }
        }
    }

    fn materialise(&mut self, subject: Subject) -> Atom {
        match subject {
            Subject::Whole(value) => value,
            Subject::Parts(parts, ty) => self.construct_product(ty, parts),
        }
    }

    fn enter_leaf(&mut self, leaf: &Leaf) {
        let values = self.out.enter(leaf.block);
        self.locals.extend(leaf.bindings.iter().map(|&id| Capture::Local(id)).zip(values));
    }

    /// Ends the current block with the tests, and gives the leaf of each pattern.
    fn decide(
        &mut self,
        subject: &Subject,
        patterns: &[&'a Pattern],
        otherwise: BlockId,
        binds: bool,
    ) -> Vec<Leaf> {
        let leaves = patterns
            .iter()
            .map(|pattern| self.leaf_for(if binds { pattern.bindings() } else { Vec::new() }));
        let mut matcher = Matcher {
            leaves: leaves.collect(),
            subjects: vec![subject.clone()],
            copy_budget: 64 + 4 * patterns.len(),
        };
        let rows = patterns.iter().enumerate().map(|(leaf, pattern)| {
            let mut row = Row { tests: Vec::new(), bound: Vec::new(), leaf };
            row.require(0, pattern);
            row
        });
        self.test(&mut matcher, rows.collect(), otherwise);
        matcher.leaves
    }

    fn leaf_for(&mut self, bindings: Vec<BindingId>) -> Leaf {
        let declared = &self.lowering.source.declarations.bindings;
        let params: Vec<Type> =
            bindings.iter().map(|&id| self.core_type(declared[id].ty)).collect();
        Leaf { block: self.out.block(&params), bindings }
    }

    fn test(&mut self, matcher: &mut Matcher, mut rows: Vec<Row<'a>>, otherwise: BlockId) {
        if let Some(certain) = rows.iter().position(|row| row.tests.is_empty()) {
            rows.truncate(certain + 1);
        }
        let Some(first) = rows.first() else {
            return self.out.exit(Exit::Jump(otherwise, Vec::new()));
        };
        let Some(&(subject, pattern)) = first.tests.last() else {
            return self.jump_to_leaf(matcher, first);
        };
        if !self.lowering.grow(1 + rows.len() / 16, pattern.span) {
            return;
        }
        let copies = rows.iter().map(|row| row.copies_by_alternatives(subject)).sum();
        let Some(remaining) = matcher.copy_budget.checked_sub(copies) else {
            let first_copied = rows.iter().position(|row| row.copies_by_alternatives(subject) > 0);
            let later = rows.split_off(first_copied.expect("some row is copied").max(1));
            let second_try = self.out.block(&[]);
            match first_copied {
                Some(0) => self.rejoin_alternatives(matcher, rows.remove(0), second_try),
                _ => self.test(matcher, rows, second_try),
            }
            self.out.enter(second_try);
            return self.test(matcher, later, otherwise);
        };
        matcher.copy_budget = remaining;
        let mut split = Vec::new();
        rows.into_iter().for_each(|row| row.split_off(subject, &mut split));
        let Some(pattern) = split[0].0 else {
            // The first alternative of an or-pattern was a wildcard.
            return self.test(
                matcher,
                split.into_iter().map(|(test, row)| row.with(subject, test)).collect(),
                otherwise,
            );
        };
        match self.head(pattern) {
            Head::Product => {
                let ty = self.mono(pattern.ty);
                let parts = self
                    .components(&matcher.subjects[subject], ty)
                    .into_iter()
                    .map(Subject::Whole)
                    .collect();
                let rows = matcher.descend(parts, split);
                self.test(matcher, rows, otherwise);
            }
            head => self.branch_on(matcher, (subject, pattern, head), split, otherwise),
        }
    }

    /// Makes the row's next test by itself, and then the others once.
    fn rejoin_alternatives(&mut self, matcher: &mut Matcher, mut row: Row<'a>, otherwise: BlockId) {
        let (subject, pattern) = row.tests.pop().expect("the row has an or-pattern");
        let alone =
            Row { tests: vec![(subject, pattern)], bound: Vec::new(), leaf: matcher.leaves.len() };
        let Leaf { block, bindings } = self.leaf_for(pattern.bindings());
        matcher.leaves.push(Leaf { block, bindings: bindings.clone() });
        self.test(matcher, vec![alone], otherwise);
        row.bound.extend(
            bindings.into_iter().zip(matcher.subjects.len()..).map(|(id, at)| (id, at, None)),
        );
        matcher.subjects.extend(self.out.enter(block).into_iter().map(Subject::Whole));
        self.test(matcher, vec![row], otherwise);
    }

    fn jump_to_leaf(&mut self, matcher: &Matcher, row: &Row<'a>) {
        let leaf = &matcher.leaves[row.leaf];
        let bound: FxHashMap<_, _> =
            row.bound.iter().map(|&(id, at, inner)| (id, (at, inner))).collect();
        let value = |id: &BindingId| {
            let (subject, inner) = bound[id];
            let value = self.materialise(matcher.subjects[subject].clone());
            let ty = self.mono(self.lowering.source.declarations.bindings[*id].ty);
            inner.map_or(value, |inner| self.recast(value, inner, ty))
        };
        let args = leaf.bindings.iter().map(value).collect();
        self.out.exit(Exit::Jump(leaf.block, args));
    }

    /// A value that matches the pattern, at another type that the pattern allows. Each type has its own
    /// layout, so the parts whose types differ are built again.
    fn recast(&mut self, value: Atom, pattern: &'a Pattern, ty: Mono) -> Atom {
        if self.mono(pattern.ty) == ty {
            return value;
        }
        let parts = pattern.children();
        match pattern.kind {
            PatternKind::Or(_) => {
                let core = self.lowering.core_type(ty);
                let (done, impossible) = (self.out.block(&[core]), self.out.block(&[]));
                let leaves =
                    self.decide(&Subject::Whole(value), &Vec::from_iter(parts), impossible, false);
                for (alternative, leaf) in parts.iter().zip(leaves) {
                    self.out.enter(leaf.block);
                    let rebuilt = self.recast(value, alternative, ty);
                    self.out.exit(Exit::Jump(done, vec![rebuilt]));
                }
                self.out.enter(done)[0]
            }
            PatternKind::Construct(id, _) => {
                let Some(layout) = self.lowering.constructor_layout(ty, id) else {
                    return self.lowering.constant_constructor(id);
                };
                let head = self.head(pattern);
                let (arms, _) = self.emit_branch(value, pattern, &[(head, pattern)]);
                let object = self.out.enter(arms[0])[0];
                let argument = self.contents(object, pattern).remove(0);
                let argument = self.materialise(argument);
                let argument =
                    self.recast(argument, &parts[0], layout.flattened.unwrap_or(layout.fields[0]));
                let fields = layout.flattened.map_or(vec![argument], |tuple| {
                    self.components(&Subject::Whole(argument), tuple)
                });
                self.construct(layout.shape, fields)
            }
            PatternKind::Tuple(_) | PatternKind::Record(..) => {
                let (own, layout) = (self.mono(pattern.ty), self.lowering.product_layout(ty));
                let fields = self
                    .components(&Subject::Whole(value), own)
                    .into_iter()
                    .zip(parts)
                    .zip(&*layout.fields);
                let fields =
                    fields.map(|((field, part), &ty)| self.recast(field, part, ty)).collect();
                self.construct(layout.shape, fields)
            }
            _ => self.recast(value, &parts[0], ty),
        }
    }

    fn head(&mut self, pattern: &Pattern) -> Head {
        match &pattern.kind {
            PatternKind::Literal(literal) => match self.literal(literal) {
                Atom::Int(value) => Head::Case(core::Case::Int(value)),
                Atom::Constant(id) if self.lowering.program.constants[id].bytes().is_some() => {
                    Head::String(id)
                }
                other => Head::Equal(other),
            },
            PatternKind::Stamp(id) => Head::Equal(self.local(*id)),
            PatternKind::Array(elements) => Head::Case(core::Case::Int(elements.len() as i64)),
            PatternKind::Construct(id, _) => {
                let layout = self.layout_of(*id, pattern);
                Head::Case(self.lowering.case_of(*id, layout.as_ref()))
            }
            PatternKind::Tuple(_) | PatternKind::Record(..) => Head::Product,
            PatternKind::Wildcard | PatternKind::Bind(..) | PatternKind::Or(_) => {
                unreachable!("these are not tests")
            }
        }
    }

    /// Branches on one subject. `first` is its index, and the first row's pattern for it and head.
    fn branch_on(
        &mut self,
        matcher: &mut Matcher,
        first: (usize, &'a Pattern, Head),
        mut rows: Split<'a>,
        otherwise: BlockId,
    ) {
        let (subject, first_pattern, first_head) = first;
        // A switch tests all the integer heads at once, and a tree of them the strings; any other is tested alone.
        let mut branches: Vec<(Head, &'a Pattern)> = Vec::new();
        let mut positions = FxHashMap::default();
        let branch_of_row: Vec<Option<usize>> = rows
            .iter()
            .map(|(pattern, _)| {
                let pattern = (*pattern)?;
                let head = self.head(pattern);
                let is_tested = head == first_head
                    || matches!(
                        (head, first_head),
                        (Head::Case(_), Head::Case(_)) | (Head::String(_), Head::String(_))
                    );
                is_tested.then(|| {
                    *positions.entry(head).or_insert_with(|| {
                        branches.push((head, pattern));
                        branches.len() - 1
                    })
                })
            })
            .collect();

        let copies =
            rows.iter().filter(|(test, row)| test.is_none() && !row.tests.is_empty()).count()
                * branches.len();
        let Some(remaining) = matcher.copy_budget.checked_sub(copies) else {
            let later = rows.split_off(
                rows.iter().position(|(test, _)| test.is_none()).expect("some row is copied"),
            );
            let second_try = self.out.block(&[]);
            self.branch_on(matcher, first, rows, second_try);
            self.out.enter(second_try);
            return self.test(
                matcher,
                later.into_iter().map(|(test, row)| row.with(subject, test)).collect(),
                otherwise,
            );
        };
        matcher.copy_budget = remaining;

        let mut groups: Vec<Split<'a>> = vec![Vec::new(); branches.len()];
        let mut others = Vec::new();
        for ((test, row), branch) in rows.into_iter().zip(branch_of_row) {
            if test.is_none() {
                groups.iter_mut().for_each(|group| group.push((None, row.clone())));
            }
            match branch {
                Some(branch) => groups[branch].push((test, row)),
                None => others.push(row.with(subject, test)),
            }
        }
        let value = self.materialise(matcher.subjects[subject].clone());
        let (targets, default) = self.emit_branch(value, first_pattern, &branches);
        let arms: Vec<_> = targets.into_iter().zip(branches).zip(groups).collect();
        // The members of a range, and other constants that leave the same rows, share the later tests.
        let runs = arms.chunk_by(|((_, (_, first)), own), ((_, (_, next)), theirs)| {
            [first, next].iter().all(|pattern| pattern.children().is_empty())
                && own.len() == theirs.len()
                && own.iter().zip(theirs).all(|((_, own), (_, theirs))| own.is_like(theirs))
        });
        for run in runs {
            let ((mut start, (_, pattern)), group) = run[0].clone();
            if run.len() > 1 {
                start = self.out.block(&[]);
                for &((target, _), _) in run {
                    self.out.enter(target);
                    self.out.exit(Exit::Jump(start, Vec::new()));
                }
            }
            let value = self.out.enter(start).pop().unwrap_or(value);
            let rows = matcher.descend(self.contents(value, pattern), group);
            self.test(matcher, rows, otherwise);
        }
        if let Some(default) = default {
            self.out.enter(default);
            self.test(matcher, others, otherwise);
        }
    }

    fn emit_branch(
        &mut self,
        mut value: Atom,
        first: &Pattern,
        branches: &[(Head, &Pattern)],
    ) -> (Vec<BlockId>, Option<BlockId>) {
        if let Head::Equal(literal) = branches[0].0 {
            let ty = self.mono(first.ty);
            let equal = self.lowering.equal(
                &mut self.out,
                Notion::Total,
                ty,
                [value, literal, Type::POSITION.filler()],
            );
            let (yes, no) = self.out.branch(equal);
            return (vec![yes], Some(no));
        }
        if let Head::String(_) = branches[0].0 {
            let candidates = Vec::from_iter(branches.iter().filter_map(|&(head, _)| {
                let Head::String(id) = head else { return None };
                let bytes = self.lowering.program.constants[id].bytes()?.clone();
                Some(Candidate { literal: Atom::Constant(id), bytes, target: self.out.block(&[]) })
            }));
            let (targets, otherwise) =
                (candidates.iter().map(|each| each.target).collect(), self.out.block(&[]));
            strings::choose(&mut self.out, value, candidates, otherwise);
            return (targets, Some(otherwise));
        }
        if matches!(first.kind, PatternKind::Array(_)) {
            value = self.out.prim(Prim::Memory(MemoryOp::ArrayLength), &[value], Type::Int);
        }
        let declarations = &self.lowering.source.declarations;
        let is_complete = matches!(first.kind, PatternKind::Construct(id, _)
            if declarations.constructors[id].exception.is_none()
                && declarations.constructors_of(declarations.constructors[id].data).len() == branches.len());
        let cases = branches
            .iter()
            .filter_map(|(head, _)| if let Head::Case(case) = head { Some(*case) } else { None });
        self.out.switch(value, &cases.collect::<Vec<_>>(), !is_complete)
    }

    fn layout_of(&mut self, id: ConstructorId, pattern: &Pattern) -> Option<Layout> {
        let (ty, argument) =
            (self.mono(pattern.ty), pattern.children().first().map(|each| self.mono(each.ty)));
        self.lowering.applied_layout(ty, id, argument)
    }

    /// The argument or the elements of a value that has the pattern's head.
    fn contents(&mut self, value: Atom, pattern: &Pattern) -> Vec<Subject> {
        let PatternKind::Construct(id, _) = pattern.kind else {
            let element = |(part, index): (&Pattern, i64)| {
                let (ty, args) = (self.mono(part.ty), [value, Atom::Int(index)]);
                Subject::Whole(self.lowering.array_get(&mut self.out, ty, &args))
            };
            return pattern.children().iter().zip(0..).map(element).collect();
        };
        let Some(layout) = self.layout_of(id, pattern) else { return Vec::new() };
        let fields = self.out.fields(&self.lowering.program, layout.shape, value);
        vec![match layout.flattened {
            Some(tuple) => Subject::Parts(fields, tuple),
            None => Subject::Whole(fields[0]),
        }]
    }
}

/// Rows, each with the test of one subject taken out.
type Split<'a> = Vec<(Option<&'a Pattern>, Row<'a>)>;

impl Matcher {
    /// Replaces each row's test of a subject by tests of its `parts`.
    fn descend<'a>(&mut self, parts: Vec<Subject>, rows: Split<'a>) -> Vec<Row<'a>> {
        let first = self.subjects.len();
        self.subjects.extend(parts);
        let descend = |(test, mut row): (Option<&'a Pattern>, Row<'a>)| {
            let children = test.map_or(&[][..], Pattern::children);
            children
                .iter()
                .enumerate()
                .rev()
                .for_each(|(offset, child)| row.require(first + offset, child));
            row
        };
        rows.into_iter().map(descend).collect()
    }
}

impl<'a> Row<'a> {
    fn require(&mut self, subject: usize, pattern: &'a Pattern) {
        match &pattern.kind {
            PatternKind::Wildcard => {}
            PatternKind::Tuple(parts) if parts.is_empty() => {}
            PatternKind::Bind(id, inner) => {
                self.bound.push((*id, subject, inner.as_deref()));
                inner.iter().for_each(|inner| self.require(subject, inner));
            }
            _ => self.tests.push((subject, pattern)),
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        let places =
            |&(subject, pattern): &(usize, &Pattern)| (subject, std::ptr::from_ref(pattern));
        let variables = |&(id, subject, inner): &(_, _, Option<&Pattern>)| {
            (id, subject, inner.map(std::ptr::from_ref))
        };
        self.leaf == other.leaf
            && self.bound.iter().map(variables).eq(other.bound.iter().map(variables))
            && self.tests.iter().map(places).eq(other.tests.iter().map(places))
    }

    fn with(mut self, subject: usize, test: Option<&'a Pattern>) -> Self {
        self.tests.extend(test.map(|pattern| (subject, pattern)));
        self
    }

    /// How many more times its other tests would stand, if it had a row for each alternative.
    fn copies_by_alternatives(&self, subject: usize) -> usize {
        fn count(pattern: &Pattern) -> usize {
            match &pattern.kind {
                PatternKind::Or(alternatives) => alternatives.iter().map(count).sum(),
                PatternKind::Bind(_, Some(inner)) => count(inner),
                _ => 1,
            }
        }
        let own = self.tests.iter().rfind(|(own, _)| *own == subject);
        own.filter(|_| self.tests.len() > 1).map_or(0, |(_, pattern)| count(pattern) - 1)
    }

    /// Takes out the test of `subject`, giving a row for each of its alternatives.
    fn split_off(mut self, subject: usize, rows: &mut Split<'a>) {
        let position = self.tests.iter().rposition(|(own, _)| *own == subject);
        match position.map(|at| self.tests.remove(at).1) {
            Some(Pattern { kind: PatternKind::Or(alternatives), .. }) => {
                for alternative in alternatives {
                    let mut row = self.clone();
                    row.require(subject, alternative);
                    row.split_off(subject, rows);
                }
            }
            test => rows.push((test, self)),
        }
    }
}
