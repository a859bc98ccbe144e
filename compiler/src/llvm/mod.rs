//! The machine language to object files. Only this module knows LLVM.
//!
//! ```text
//! program ─► partition ─► excerpt ─► module ─► generate ─► cache ─► bind ─► an object file each
//!    └─────────────────────────────► data ───► generate ──────────────────► one more
//! ```
//!
//! An excerpt is all that LLVM sees of the program, and names nothing outside itself. So its hash
//! finds its object in the cache, whatever has happened to the rest.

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
mod target;

use std::hash::Hash;
use std::sync::atomic::{AtomicUsize, Ordering};

use effc_base::source::Sources;
use effc_middle::passes::{Fault, Runner};
use siphasher::sip128::{Hasher128, SipHasher13};

use crate::machine::Program;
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
/// compiler itself, so each build of effc and of LLVM needs its own entries.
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
    let effort = |share: &Share| match (options.optimise, share.is_huge) {
        (true, false) => Effort::Full,
        (true, true) => Effort::Little,
        (false, _) => Effort::None,
    };
    let shares = runner.timed("partition", || partition::divide(program, options.optimise));
    if options.output != Output::Object {
        let effort = shares.iter().map(effort).min().expect("there is an entry");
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
        let object = match share {
            Some(share) => {
                let (excerpt, bindings) = runner.timed("excerpt", || {
                    Excerpt::of(program, share, files.as_ref(), effort(share), options.target)
                });
                let object = cached(&excerpt, cache, generator, runner)?;
                let bound = runner.timed("bind", || bind::bind(object, &bindings, program));
                bound.ok_or_else(|| Fault("LLVM made an object that effc cannot read".into()))
            }
            None => {
                let data = Excerpt::empty(program, options.target);
                generator.run(&data, Some(program), Output::Object, runner)
            }
        };
        report(done.fetch_add(1, Ordering::Relaxed) + 1);
        object
    };
    let jobs: Vec<_> = shares.iter().map(Some).chain([None]).collect();
    let cost = |share: &Option<&Share>| share.map_or(program.statics.len() / 100, |it| it.weight);
    pool::run(&jobs, cost, runner, work).into_iter().collect()
}

fn cached(
    excerpt: &Excerpt,
    cache: Option<&dyn Cache>,
    generator: &mut Generator,
    runner: &mut Runner,
) -> Result<Vec<u8>, Fault> {
    let Some(cache) = cache else { return generator.run(excerpt, None, Output::Object, runner) };
    let (key, known) = runner.timed("cache", || {
        let mut hasher = SipHasher13::new();
        (excerpt, excerpt.target.model()).hash(&mut hasher);
        let key = hasher.finish128().as_u128();
        (key, cache.get(key))
    });
    if let Some(object) = known {
        return Ok(object);
    }
    let object = generator.run(excerpt, None, Output::Object, runner)?;
    runner.timed("cache", || cache.put(key, &object));
    Ok(object)
}
