//! Puts into words why a clause captures its continuation, and picks the use of it to blame.

use effc_base::source::{Sources, Span};

use super::uses::{Role, Use, Uses};
use crate::core::{Obstacle, OperationId, Program, Sharing};

/// What the control analysis found about one capturing clause.
pub struct Capture<'a> {
    pub core: &'a Program,
    pub sources: &'a Sources,
    pub obstacle: Obstacle,
    /// `None` if it is one-shot.
    pub sharing: Option<Sharing>,
    /// The uses in each source clause that it stands for.
    pub group: &'a [Uses],
}

/// The roles that keep a clause from running in place, the surest first: inlining can undo the later ones.
const CAPTURING: [Role; 7] = [
    Role::Awaited,
    Role::InData,
    Role::InHandler,
    Role::InFunction,
    Role::Passed,
    Role::Value,
    Role::Last,
];

/// The roles in which a continuation gets out of the clause's hands.
const ESCAPING: [Role; 5] =
    [Role::InData, Role::InHandler, Role::InFunction, Role::Passed, Role::Value];

impl Capture<'_> {
    /// A position, which is `clause` if no use is to blame, and a sentence about it.
    pub fn cause(&self, clause: Span) -> (Span, String) {
        match self.sharing {
            Some(sharing) => self.multi_shot(sharing, clause),
            None => self.one_shot(clause),
        }
    }

    fn one_shot(&self, clause: Span) -> (Span, String) {
        let text = match (self.obstacle, self.first_in(&CAPTURING)) {
            (Obstacle::Continuation, Some(culprit)) => {
                return (culprit.span, self.describe(culprit));
            }
            (Obstacle::Shallow, Some(culprit)) => {
                return (
                    culprit.span,
                    format!("{}, and the handler is shallow", self.describe(culprit)),
                );
            }
            (Obstacle::Continuation | Obstacle::Shallow, None) => {
                "the continuation is kept as a value".into()
            }
            (Obstacle::Performs(operation), _) => format!(
                "the clause may perform `{}`, whose continuation is captured",
                self.name(operation)
            ),
            (Obstacle::LeavesFiber(operation), _) => format!(
                "the clause may abort code that performs `{}`, whose continuation is captured",
                self.name(operation)
            ),
        };
        (clause, text)
    }

    fn multi_shot(&self, sharing: Sharing, clause: Span) -> (Span, String) {
        let twice = self.group.iter().find_map(|uses| uses.twice);
        if let (Sharing::UsedTwice, Some([first, second])) = (sharing, twice) {
            let (name, (line, column)) =
                (self.sources.text(second), self.sources.line_and_column(first));
            return (second, format!("`{name}` is used a second time here, after {line}:{column}"));
        }
        let fate = match sharing {
            Sharing::UsedTwice => "may be used more than once".into(),
            Sharing::Stored => {
                "may be kept in a reference, an array or a top-level variable".into()
            }
            Sharing::InEnvironment => {
                "may be kept by a handler, whose clauses can run again".into()
            }
            Sharing::Cloned(operation) => {
                format!(
                    "may be copied with a multi-shot continuation of `{}`",
                    self.name(operation)
                )
            }
        };
        match self.first_in(&ESCAPING).or_else(|| self.first_in(&CAPTURING)) {
            Some(culprit) => (culprit.span, format!("{}, and {fate}", self.describe(culprit))),
            None => (clause, format!("the continuation {fate}")),
        }
    }

    /// The first use in the first of the roles that has any.
    fn first_in(&self, roles: &[Role]) -> Option<Use> {
        let all = || self.group.iter().flat_map(|uses| &uses.all);
        roles.iter().find_map(|&role| all().find(|each| each.role == role)).copied()
    }

    fn describe(&self, culprit: Use) -> String {
        let action = match culprit.role {
            Role::Last => "is resumed here",
            Role::Awaited => "is resumed here before the clause has finished",
            Role::InFunction => "is held by a function here",
            Role::InHandler => "is held by another handler here",
            Role::InData => "is put in a data structure here",
            Role::Passed => "is passed on here",
            Role::Value => "is used as a value here",
        };
        format!("`{}` {action}", self.sources.text(culprit.span))
    }

    fn name(&self, operation: OperationId) -> &str {
        &self.core.operations[operation].name
    }
}
