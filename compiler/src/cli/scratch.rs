//! Temporary files that are removed even if the build is interrupted.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::{flag, low_level};
use tempfile::TempDir;

use super::status::ignores;

/// A folder. While it exists, a signal that would end the process waits for it to be removed.
/// There is one at a time, and whatever takes more than moments watches [`Self::is_interrupted`].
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
        // A handler cannot be removed, so each folder uses those of the first.
        static FLAGS: OnceLock<(Arc<AtomicUsize>, Arc<AtomicBool>)> = OnceLock::new();
        let is_first = FLAGS.get().is_none();
        let (received, is_over) = FLAGS.get_or_init(Default::default).clone();
        is_over.store(false, Ordering::SeqCst);
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM]
            .into_iter()
            .filter(|&each| is_first && !ignores(each))
        {
            flag::register_conditional_default(signal, is_over.clone())?;
            flag::register_usize(signal, received.clone(), signal as usize)?;
        }
        Ok(Self { received, is_over })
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
