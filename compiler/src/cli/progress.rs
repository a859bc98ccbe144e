//! A line on the terminal that says what a long build is doing.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::standard;

const SILENCE: Duration = Duration::from_secs(2);
const TICK: Duration = Duration::from_millis(200);
const ERASE: &str = "\r\x1b[K";

struct Line {
    task: String,
    is_shown: bool,
}

/// There is one terminal, and whoever writes to it must first erase the line.
static LINE: Mutex<Line> = Mutex::new(Line { task: String::new(), is_shown: false });

fn line() -> MutexGuard<'static, Line> {
    LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps the line up to date until it is dropped, and then erases it.
pub struct Progress(Option<(Sender<()>, JoinHandle<()>)>);

impl Progress {
    pub fn start() -> Self {
        if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|it| it == "dumb") {
            return Self(None);
        }
        let (start, (alive, ended)) = (Instant::now(), mpsc::channel());
        let tick = move || {
            let mut wait = SILENCE;
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let mut line = line();
                write(&format!("{ERASE}[{} s] {}", start.elapsed().as_secs(), line.task));
                (line.is_shown, wait) = (true, TICK);
            }
        };
        Self(thread::Builder::new().spawn(tick).ok().map(|thread| (alive, thread)))
    }

    /// The task is short, since a line that wraps cannot be erased.
    pub fn set(&self, task: impl Into<String>) {
        line().task = task.into();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            // A panic there has been reported.
            let _ = thread.join();
            write_instead("");
        }
    }
}

/// Writes to standard error, in the place of the line if that is shown.
pub fn write_instead(text: &str) {
    let mut line = line();
    if std::mem::take(&mut line.is_shown) {
        write(ERASE);
    }
    write(text);
}

fn write(text: &str) {
    // There is nowhere left to report a failure.
    let _ = standard::error().write_all(text.as_bytes());
}
