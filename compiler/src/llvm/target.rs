//! All of the compiler that depends on the processor.

use std::ffi::CStr;
use std::fmt;

use inkwell::targets::{self, InitializationConfig};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum Target {
    #[value(name = "x86_64-linux")]
    X86_64,
    #[value(name = "aarch64-linux")]
    AArch64,
}

/// LLVM keeps its settings for the whole process, so those of every target are given together.
pub const SETTINGS: &[&CStr] = &[
    // A short loop that straddles two cache lines can run at half speed.
    c"-x86-experimental-pref-innermost-loop-alignment=6",
    // These passes cost time, and make no benchmark faster.
    c"-disable-x86-lea-opt",
    c"-x86-disable-avoid-SFB",
    c"-x86-machine-combiner=false",
    // So that both targets select instructions in the same two ways.
    c"-aarch64-enable-global-isel-at-O=-1",
];

pub fn register() {
    let parts = InitializationConfig { disassembler: false, ..InitializationConfig::default() };
    targets::Target::initialize_x86(&parts);
    targets::Target::initialize_aarch64(&parts);
}

impl Target {
    pub const HOST: Self = if cfg!(target_arch = "aarch64") { Self::AArch64 } else { Self::X86_64 };

    /// As Rust and the GNU tools spell it.
    pub fn processor(self) -> &'static str {
        match self {
            Self::X86_64 => "x86_64",
            Self::AArch64 => "aarch64",
        }
    }

    pub fn triple(self) -> String {
        format!("{}-unknown-linux-gnu", self.processor())
    }

    /// LLVM's name for the oldest model, so that an executable runs on all.
    pub(super) fn baseline(self) -> &'static str {
        match self {
            Self::X86_64 => "x86-64",
            Self::AArch64 => "generic",
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-linux", self.processor())
    }
}
