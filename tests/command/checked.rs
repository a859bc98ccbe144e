//! The check that every build makes of Core, against passes that go wrong on purpose.

use effc_front::pipeline;
use effc_middle::core::{self, Atom, Callee, Case, Exit, Op, Program, Statement, Type};
use effc_middle::passes::{Fault, PassOptions, Runner};
use effc_middle::pipeline::{self as middle, Options, Until};

use crate::support::{Disk, Project};

const SOURCE: &str = "let limit = String.length (read_line ())
let first pairs = match pairs with (n, _) :: _ -> n | [] -> limit
let twice f = f (f 1.5)
let () = print (first [(1, 2)] + first [], twice (fun x -> x *. x))";

/// What is reported after a pass that makes this change to each block.
fn fault_after(mut damage: impl FnMut(&mut core::Block)) -> Option<String> {
    let project = Project::new(SOURCE);
    let parsed = pipeline::parse(&Disk, &project.path("main.eff"), None).unwrap();
    let checked = pipeline::check(parsed, &Disk, None, &Default::default());
    let mut runner = Runner::new(PassOptions { verify: true, ..PassOptions::default() });
    let options = Options { optimise: false, debug: false, until: Until::Lowered };
    let mut program =
        middle::compile(&checked.program, &checked.sources, options, &mut runner).ok().unwrap();
    let pass = |program: &mut Program| {
        for id in program.functions.ids() {
            program.functions[id].blocks.values_mut().for_each(&mut damage);
        }
        true
    };
    runner.optional("cells", &mut program, pass).err().map(|Fault(fault)| fault)
}

#[track_caller]
fn is_caught(words: &str, damage: impl FnMut(&mut core::Block)) {
    let fault = fault_after(damage).expect("the damage is found");
    assert!(fault.starts_with("after cells: ") && fault.contains(words), "{fault}");
    assert!(fault.ends_with("building with `--skip-pass cells` should avoid it"), "{fault}");
}

fn sets_global(statement: &Statement) -> bool {
    matches!(statement.op, Op::SetGlobal(_))
}

#[test]
fn a_sound_program_passes() {
    assert_eq!(fault_after(|_| {}), None);
}

#[test]
fn a_global_that_is_set_twice_is_caught() {
    is_caught("twice", |block| {
        let again: Vec<_> =
            block.statements.iter().filter(|each| sets_global(each)).cloned().collect();
        block.statements.extend(again);
    });
}

#[test]
fn a_global_that_is_read_early_is_caught() {
    is_caught("before", |block| block.statements.retain(|each| !sets_global(each)));
}

#[test]
fn a_field_that_is_read_without_a_test_is_caught() {
    is_caught("what an arm binds", |block| {
        if let Exit::Switch(_, cases, None) = &mut block.exit
            && let [(one, _), (other, _)] = &mut cases[..]
        {
            std::mem::swap(one, other);
        }
    });
}

#[test]
fn a_filler_that_is_tested_is_caught() {
    is_caught("filler", |block| {
        if let Exit::Switch(subject, ..) = &mut block.exit {
            *subject = subject.var().unwrap().ty.filler();
        }
    });
}

#[test]
fn a_field_that_is_read_from_an_untested_value_is_caught() {
    is_caught("the operands of `field ", |block| {
        if let (Exit::Switch(subject, cases, _), [_, ..]) = (&block.exit, &block.params[..])
            && let Some(&(Case::Shape(shape), _)) = cases.first()
        {
            let op = Op::Field(shape, 0);
            block.statements.push(Statement { results: Vec::new(), op, args: vec![*subject] });
        }
    });
}

#[test]
fn a_pointer_of_another_type_is_caught() {
    is_caught("the operands of `construct ::`", |block| {
        for made in block.statements.iter_mut().filter(|each| matches!(each.op, Op::Construct(_))) {
            made.args.reverse();
        }
    });
}

#[test]
fn a_closure_that_is_given_another_type_is_caught() {
    is_caught("the operands of `apply`", |block| {
        if let Exit::TailCall(Callee::Closure(_), args) = &mut block.exit {
            args[1] = Atom::Int(0);
        }
    });
}

#[test]
fn a_filler_of_another_type_is_caught() {
    is_caught("(bytes) where", |block| {
        if let Exit::Return(results) = &mut block.exit {
            results[0] = Type::Bytes.filler();
        }
    });
}

#[test]
fn what_belongs_to_a_later_phase_is_caught() {
    is_caught("an open object has no place in the phase Lowered", |block| {
        for statement in &mut block.statements {
            if let Op::Construct(shape) = statement.op {
                statement.op = Op::ConstructOpen(shape);
            }
        }
    });
}
