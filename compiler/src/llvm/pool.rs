//! Runs jobs on a few threads.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

const STACK_BYTES: usize = 64 << 20;
/// Each holds one module at a time, so this bounds the memory that LLVM takes.
const MOST_THREADS: usize = 12;

pub fn size() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS)
}

/// Starts the jobs in order. Gives their results in that order, and the state that each thread kept.
pub fn run<Job: Sync, State: Send, Done: Send>(
    jobs: &[Job],
    threads: usize,
    start: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, &Job) -> Done + Sync,
) -> (Vec<Done>, Vec<State>) {
    let next = AtomicUsize::new(0);
    let worker = || {
        let (mut state, mut done) = (start(), Vec::new());
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index) else { return (done, state) };
            done.push((index, work(&mut state, job)));
        }
    };
    let (done, states): (Vec<_>, Vec<_>) = thread::scope(|scope| {
        // This thread works too, so it does no harm if no other can be started.
        let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker);
        let others: Vec<_> = (1..threads.min(jobs.len())).flat_map(spawn).collect();
        let own = worker();
        let joined = others.into_iter().map(|other| other.join());
        joined
            .map(|outcome| outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .chain([own])
            .unzip()
    });
    let mut done: Vec<_> = done.into_iter().flatten().collect();
    done.sort_unstable_by_key(|(index, _)| *index);
    (done.into_iter().map(|(_, result)| result).collect(), states)
}
