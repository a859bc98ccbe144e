//! The machine language to object files. Only this module knows LLVM.
//!
//! ```text
//! program ─► partition ─► excerpt ─► module ─► generate ─► cache ─► bind ─► object files
//!    └─────────────────────────────► data ───► generate ──────────────────► one more
//! ```
//!
//! An excerpt is all that LLVM sees of the program, and names nothing outside itself. So its hash
//! finds its object in the cache, whatever has happened to the rest; and one object serves all the
//! copies of a function that differ only in what they name.

mod access;
mod bind;
mod body;
mod data;
mod debug_info;
mod excerpt;
mod frames;
mod generate;
mod lines;
mod module;
mod partition;
mod pool;
mod signature;
mod target;

use std::sync::atomic::{AtomicUsize, Ordering};

use effc_base::source::Sources;
use effc_middle::passes::{Fault, Runner};

use crate::machine::{ProcedureId, Program};
use excerpt::{Excerpt, Files};
use generate::{Effort, Generator};
use partition::Share;
pub use target::Target;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// LLVM's own language, after its optimiser.
    Ir,
    Assembly,
    Object,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub optimise: bool,
    pub debug: bool,
    pub output: Output,
    pub target: Target,
}

/// Keeps objects from one build for the next. A key covers all that an object depends on but the
/// compiler itself and the model of processor, so each build of effc and of LLVM needs its own entries for each model.
pub trait Cache: Sync {
    /// Exactly what was put there, or nothing.
    fn get(&self, key: u128) -> Option<Vec<u8>>;
    fn put(&self, key: u128, object: &[u8]);
}

/// What the driver may lend to a build. Neither changes the result.
#[derive(Clone, Copy, Default)]
pub struct Services<'a> {
    pub cache: Option<&'a dyn Cache>,
    /// Is told how many modules are done, and how many there are.
    pub progress: Option<&'a (dyn Fn(usize, usize) + Sync)>,
}

/// Gives object files, or one text.
pub fn emit(
    program: &Program,
    sources: &Sources,
    options: Options,
    services: Services<'_>,
    runner: &mut Runner,
) -> Result<Vec<Vec<u8>>, Fault> {
    let files = options.debug.then(|| Files::of(sources));
    let excerpt = |defined: &[ProcedureId], effort| {
        Excerpt::of(program, defined, files.as_ref(), effort, options.target)
    };
    let fingerprint = |id, effort| excerpt(&[id], effort).0.fingerprint();
    let shares =
        runner.timed("partition", || partition::divide(program, options.optimise, fingerprint));
    if options.output != Output::Object {
        // One text has one effort, so the simplest procedures may show more care than they get.
        let is_huge = program.procedures.values().any(partition::is_huge);
        let effort = shares.iter().map(|share| share.effort).max().expect("there is an entry");
        let effort = if is_huge { effort.min(Effort::Little) } else { effort };
        let whole = Excerpt::whole(program, files, effort, options.target);
        let text = Generator::default().run(&whole, Some(program), options.output, runner)?;
        return Ok(vec![text]);
    }
    let passes = runner.options.clone();
    // A module from the cache could not be verified.
    let (cache, done) = (services.cache.filter(|_| !passes.verify), AtomicUsize::new(0));
    let report = |done| services.progress.inspect(|progress| progress(done, shares.len() + 1));
    report(0);
    let work = |generator: &mut Generator, runner: &mut Runner, share: &Option<&Share>| {
        let objects = match share {
            Some(Share { instances, effort, .. }) => {
                let (first, _) = runner.timed("excerpt", || excerpt(&instances[0], *effort));
                let object = cached(&first, cache, generator, runner)?;
                let bind = |instance: &Vec<ProcedureId>| {
                    bind::bind(object.clone(), &excerpt(instance, *effort).1, program)
                        .ok_or_else(|| Fault("LLVM made an object that effc cannot read".into()))
                };
                runner.timed("bind", || instances.iter().map(bind).collect::<Result<_, _>>())?
            }
            None => {
                let data = Excerpt::empty(program, options.target);
                vec![generator.run(&data, Some(program), Output::Object, runner)?]
            }
        };
        report(done.fetch_add(1, Ordering::Relaxed) + 1);
        Ok(objects)
    };
    let jobs: Vec<_> = shares.iter().map(Some).chain([None]).collect();
    let cost = |share: &Option<&Share>| share.map_or(program.statics.len() / 100, |it| it.weight);
    let objects: Result<Vec<_>, _> = pool::run(&jobs, cost, runner, work).into_iter().collect();
    Ok(objects?.into_iter().flatten().collect())
}

fn cached(
    excerpt: &Excerpt,
    cache: Option<&dyn Cache>,
    generator: &mut Generator,
    runner: &mut Runner,
) -> Result<Vec<u8>, Fault> {
    let Some(cache) = cache else { return generator.run(excerpt, None, Output::Object, runner) };
    let (key, known) = runner.timed("cache", || {
        let key = excerpt.fingerprint();
        (key, cache.get(key))
    });
    if let Some(object) = known {
        return Ok(object);
    }
    let object = generator.run(excerpt, None, Output::Object, runner)?;
    runner.timed("cache", || cache.put(key, &object));
    Ok(object)
}
