//! Runs jobs on a few threads.

use std::cmp::Reverse;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use effc_middle::passes::Runner;

const STACK_BYTES: usize = 64 << 20;
/// Each holds one module at a time, so this bounds the memory that LLVM takes.
const MOST_THREADS: usize = 12;

/// Starts the costliest first, and gives the results in the order of the jobs. Each thread has a
/// `State` of its own.
pub fn run<Job: Sync, State: Default, Done: Send>(
    jobs: &[Job],
    cost: impl Fn(&Job) -> usize,
    runner: &mut Runner,
    work: impl Fn(&mut State, &mut Runner, &Job) -> Done + Sync,
) -> Vec<Done> {
    let mut queue: Vec<_> = jobs.iter().enumerate().collect();
    queue.sort_by_key(|(_, job)| Reverse(cost(job)));
    let (next, options) = (AtomicUsize::new(0), runner.options.clone());
    let worker = || {
        let (mut state, mut own) = (State::default(), Runner::new(options.clone()));
        let taken = std::iter::from_fn(|| queue.get(next.fetch_add(1, Ordering::Relaxed)));
        let done = taken.map(|&(index, job)| (index, work(&mut state, &mut own, job)));
        (done.collect::<Vec<_>>(), own)
    };
    let most = if options.one_thread { 0 } else { MOST_THREADS.min(jobs.len()) };
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(most);
    let mut done = Vec::new();
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker);
        let others: Vec<_> = (0..threads).flat_map(spawn).collect();
        // This thread's heap is in fragments by now, which slows LLVM. It takes only what no other did.
        let rest = std::iter::once_with(|| Ok(worker()));
        for outcome in others.into_iter().map(|it| it.join()).chain(rest) {
            let (results, own) = outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            done.extend(results);
            runner.overlap(own);
        }
    });
    done.sort_unstable_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
