//! Patterns, and the cases that they stand in.

use effc_front::types::declarations::ConstructorId;
use effc_front::types::tree::{self, Case, Expr, ExprKind, Literal, PatternKind};

use super::Translator;
use super::scope::{Home, Name};
use crate::code::{Code, Op, Pattern, Slot};
use crate::value::{Position, Value};

/// What is matched.
pub enum Subject {
    Whole(Home),
    /// The components of a tuple that no pattern takes whole.
    Components(Vec<Home>),
}

pub struct Arm {
    pattern: Pattern,
    /// With a slot for its value.
    guard: Option<(Slot, Code)>,
    body: Code,
}

impl Translator<'_> {
    /// Defines the pattern's variables, or else stops the program.
    pub(super) fn destructure(&mut self, pattern: &'static tree::Pattern, value: &Home) {
        match &pattern.kind {
            PatternKind::Wildcard => {}
            PatternKind::Tuple(parts) if parts.is_empty() => {}
            PatternKind::Bind(id, None) => self.define(Name::Variable(*id), value.clone()),
            _ => {
                let message = "match failure: the value does not match the pattern";
                let place = Code::position(self.place(&pattern.span));
                self.give_slots(pattern);
                let pattern = self.pattern(pattern);
                self.require(pattern, value, Code::new(Op::Fail(message.into()), [place]));
            }
        }
    }

    pub(super) fn match_on(
        &mut self,
        subject: &'static Expr,
        cases: &'static [Case],
        place: Position,
    ) -> Code {
        let subject = self.definitions(subject);
        let subject = match &subject.kind {
            ExprKind::Tuple(parts) if cases.iter().all(|case| takes_apart(&case.pattern)) => {
                Subject::Components(self.operands(parts))
            }
            _ => Subject::Whole(self.operand(subject)),
        };
        self.cases(&subject, cases, no_case(Code::position(place)))
    }

    pub(super) fn cases(&mut self, subject: &Subject, cases: &'static [Case], rest: Code) -> Code {
        let arms = cases.iter().map(|case| self.arm(subject, case)).collect();
        self.choice(subject, arms, rest)
    }

    pub(super) fn arm(&mut self, subject: &Subject, case: &'static Case) -> Arm {
        let (mut pattern, mut guard) = (Pattern::Any, None);
        let body = self.scoped(|this| {
            this.give_slots(&case.pattern);
            pattern = match subject {
                Subject::Whole(_) => this.pattern(&case.pattern),
                Subject::Components(homes) => this.apart(homes, &case.pattern),
            };
            guard = case.guard.as_ref().map(|guard| (this.next_slot(), this.expr(guard)));
            this.expr(&case.body)
        });
        Arm { pattern, guard, body }
    }

    /// The first arm whose pattern and guard accept the subject, or else `rest`.
    pub(super) fn choice(&mut self, subject: &Subject, arms: Vec<Arm>, mut rest: Code) -> Code {
        let mut later = Vec::new();
        for Arm { pattern, guard, mut body } in arms.into_iter().rev() {
            if let Some((slot, guard)) = guard {
                let target;
                (target, rest) = self.unguarded(subject, std::mem::take(&mut later), rest).share();
                let [test, no] = [Op::Local(slot), Op::Goto(target)].map(Code::leaf);
                body = Code::bind(slot, 1, guard, Code::branch(test, body, no));
            }
            later.push((pattern, body));
        }
        self.unguarded(subject, later, rest)
    }

    /// The arms are given from the last to the first.
    fn unguarded(&mut self, subject: &Subject, arms: Vec<(Pattern, Code)>, rest: Code) -> Code {
        if arms.is_empty() {
            return rest;
        }
        let subject = match subject {
            Subject::Whole(home) => self.read(home),
            Subject::Components(_) => Code::constant(Value::Unit),
        };
        let (patterns, arms): (Vec<_>, Vec<_>) = arms.into_iter().rev().unzip();
        let operands = [subject].into_iter().chain(arms);
        match &patterns[..] {
            [Pattern::Equal(yes), Pattern::Equal(no)]
                if yes.is_true()
                    && no.constructor() == Some(ConstructorId::FALSE)
                    && !rest.calls =>
            {
                Code::new(Op::If, Vec::from_iter(operands))
            }
            _ => Code::new(Op::Match(patterns.into()), Vec::from_iter(operands.chain([rest]))),
        }
    }

    fn give_slots(&mut self, pattern: &tree::Pattern) {
        for id in pattern.bindings() {
            let slot = self.new_slot();
            self.define(Name::Variable(id), Home::Local(slot));
        }
    }

    fn pattern(&mut self, pattern: &tree::Pattern) -> Pattern {
        match &pattern.kind {
            PatternKind::Wildcard => Pattern::Any,
            PatternKind::Literal(Literal::Char(_)) | PatternKind::Or(_)
                if let Some(set) = characters(pattern, [false; 256].into()) =>
            {
                Pattern::Characters(set)
            }
            PatternKind::Bind(id, inner) => {
                let Home::Local(slot) = self.home(*id) else { unreachable!("it has a slot") };
                inner
                    .as_ref()
                    .map_or(Pattern::Bind(slot), |it| Pattern::As(self.pattern(it).into(), slot))
            }
            PatternKind::Literal(literal) => Pattern::Equal(literal.into()),
            PatternKind::Stamp(id) => Pattern::Stamp(self.variable(*id, None).into()),
            PatternKind::Tuple(parts) | PatternKind::Record(_, parts) => match self.parts(parts) {
                none if none.is_empty() => Pattern::Any,
                parts => Pattern::Fields(parts),
            },
            PatternKind::Array(parts) => Pattern::Array(parts.len(), self.parts(parts)),
            PatternKind::Construct(id, None) => Pattern::Equal(Value::constant(*id)),
            PatternKind::Construct(id, Some(argument)) => match &argument.kind {
                PatternKind::Wildcard => Pattern::Components(*id, [].into()),
                PatternKind::Tuple(parts) => Pattern::Components(*id, self.parts(parts)),
                _ => Pattern::Variant(*id, self.pattern(argument).into()),
            },
            PatternKind::Or(all) => Pattern::Or(all.iter().map(|it| self.pattern(it)).collect()),
        }
    }

    /// Those that need to be looked at.
    fn parts(&mut self, parts: &[tree::Pattern]) -> Box<[(usize, Pattern)]> {
        let all = parts.iter().map(|part| self.pattern(part)).enumerate();
        all.filter(|(_, part)| !matches!(part, Pattern::Any)).collect()
    }

    fn apart(&mut self, components: &[Home], pattern: &tree::Pattern) -> Pattern {
        if let PatternKind::Or(all) = &pattern.kind {
            return Pattern::Or(all.iter().map(|it| self.apart(components, it)).collect());
        }
        let parts = self.parts(pattern.children()).into_iter();
        Pattern::Variables(parts.map(|(at, part)| (self.read(&components[at]), part)).collect())
    }
}

pub fn no_case(place: Code) -> Code {
    Code::new(Op::Fail("match failure: no case matches the value".into()), [place])
}

/// Adds to the set, if the pattern is only a choice of characters.
fn characters(pattern: &tree::Pattern, mut set: Box<[bool; 256]>) -> Option<Box<[bool; 256]>> {
    match &pattern.kind {
        PatternKind::Literal(Literal::Char(code)) => set[usize::from(*code)] = true,
        PatternKind::Or(all) => return all.iter().try_fold(set, |set, it| characters(it, set)),
        _ => return None,
    }
    Some(set)
}

fn takes_apart(pattern: &tree::Pattern) -> bool {
    match &pattern.kind {
        PatternKind::Or(alternatives) => alternatives.iter().all(takes_apart),
        kind => matches!(kind, PatternKind::Tuple(_) | PatternKind::Wildcard),
    }
}
