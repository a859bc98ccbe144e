//! Temporary files that are removed even if the build is interrupted.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::{flag, low_level};
use tempfile::TempDir;

use super::status::ignores;

/// A folder. While it exists, a signal that would end the process waits for it to be removed.
/// It exists only for the link, which takes moments.
pub struct Scratch {
    // Fields are dropped in this order.
    folder: TempDir,
    signals: DeferredSignals,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let signals = DeferredSignals::new()?;
        Ok(Self { folder: tempfile::Builder::new().prefix("effc-").tempdir()?, signals })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn is_interrupted(&self) -> bool {
        self.signals.received.load(Ordering::SeqCst) != 0
    }
}

struct DeferredSignals {
    received: Arc<AtomicUsize>,
    is_over: Arc<AtomicBool>,
}

impl DeferredSignals {
    fn new() -> io::Result<Self> {
        let signals = Self { received: Arc::default(), is_over: Arc::default() };
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM].into_iter().filter(|&each| !ignores(each))
        {
            flag::register_conditional_default(signal, signals.is_over.clone())?;
            flag::register_usize(signal, signals.received.clone(), signal as usize)?;
        }
        Ok(signals)
    }
}

impl Drop for DeferredSignals {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::SeqCst);
        if let signal @ 1.. = self.received.load(Ordering::SeqCst) {
            // If that fails, the command goes on to report that it was interrupted.
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}
