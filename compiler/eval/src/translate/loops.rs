//! `for` and `while`, which the typed tree has as calls of the library, run in the frame that they stand in.

use std::cell::OnceCell;

use effc_front::library::known::Known;
use effc_front::types::primitive::{GenericOp, IntOp, Primitive};
use effc_front::types::tree::{Expr, ExprKind, Pattern};

use super::Translator;
use super::scope::Home;
use crate::code::{Code, Op};
use crate::value::Value;

impl Translator<'_> {
    /// `None` unless the call is a loop whose parts are written in place.
    pub(super) fn in_place(&mut self, known: Known, arguments: &'static [Expr]) -> Option<Code> {
        match (known, arguments) {
            (Known::While, [test, body]) => {
                let (test, body) = (written(test)?, written(body)?);
                let nothing = Home::Constant(Value::Unit);
                Some(self.looping(|this, repeat| {
                    this.destructure(test.0, &nothing);
                    let test = this.operand(test.1);
                    let turn = this.turn(body, &nothing, |_| repeat);
                    Code::branch(this.read(&test), turn, Code::constant(Value::Unit))
                }))
            }
            (Known::ForUp | Known::ForDown, [first, last, body]) => {
                let body = written(body)?;
                let [first, last] = [first, last].map(|bound| self.operand(bound));
                Some(self.counting(known == Known::ForUp, first, last, body))
            }
            _ => None,
        }
    }

    fn counting(&mut self, is_up: bool, first: Home, last: Home, body: Written) -> Code {
        let slot = self.new_slot();
        let (index, one) = (Home::Local(slot), Home::Constant(Value::Int(1)));
        let (step, has_more, is_due) = match is_up {
            true => (IntOp::Add, GenericOp::Less, GenericOp::LessOrEqual),
            false => (IntOp::Subtract, GenericOp::Greater, GenericOp::GreaterOrEqual),
        };
        let only_if = |this: &mut Self, test, code| {
            let test = this.strict(Op::Compare(test), &[index.clone(), last.clone()]);
            Code::branch(test, code, Code::constant(Value::Unit))
        };
        let turns = self.looping(|this, repeat| {
            this.turn(body, &index, |this| {
                let next = this.strict(this.op_of(Primitive::Int(step)), &[index.clone(), one]);
                only_if(this, has_more, Code::new(Op::Let(slot), [next, repeat]))
            })
        });
        Code::new(Op::Let(slot), [self.read(&first), only_if(self, is_due, turns)])
    }

    fn turn(&mut self, body: Written, given: &Home, after: impl FnOnce(&mut Self) -> Code) -> Code {
        self.scoped(|this| {
            this.destructure(body.0, given);
            this.discard(body.1);
            after(this)
        })
    }

    /// The code is given the way back to its own start.
    fn looping(&mut self, turn: impl FnOnce(&mut Self, Code) -> Code) -> Code {
        let start = &*Box::leak(Box::new(OnceCell::new()));
        let (turn, entry) = self.scoped(|this| turn(this, Code::leaf(Op::Repeat(start)))).share();
        start.get_or_init(|| turn);
        entry
    }
}

/// The parameter and the body of a function.
type Written = (&'static Pattern, &'static Expr);

fn written(function: &'static Expr) -> Option<Written> {
    let ExprKind::Function(parameters, body) = &function.kind else { return None };
    (parameters.len() == 1).then(|| (&parameters[0], &**body))
}
