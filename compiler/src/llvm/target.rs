//! All of the compiler that depends on the processor.

use std::ffi::CStr;
use std::fmt;

use clap::ValueEnum;
use inkwell::targets::{self, InitializationConfig, TargetMachine};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum)]
pub enum Target {
    #[value(name = "x86_64-linux")]
    X86_64,
    #[value(name = "aarch64-linux")]
    AArch64,
    /// This very machine, with every instruction that it has
    Native,
}

/// LLVM keeps its settings for the whole process, so those of every target are given together.
pub const SETTINGS: &[&CStr] = &[
    // A short loop that straddles two cache lines can run at half speed.
    c"-x86-experimental-pref-innermost-loop-alignment=6",
    // These passes cost time, and make no benchmark faster.
    c"-disable-x86-lea-opt",
    c"-x86-disable-avoid-SFB",
    c"-x86-machine-combiner=false",
    // LLVM 19's other quick selector for AArch64 makes a `preserve_none` call as if it were C's.
    c"-aarch64-enable-global-isel-at-O=0",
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
            Self::Native => Self::HOST.processor(),
        }
    }

    pub fn runs_here(self) -> bool {
        self.processor() == Self::HOST.processor()
    }

    pub fn triple(self) -> String {
        format!("{}-unknown-linux-gnu", self.processor())
    }

    /// LLVM's names for the model and its features. On the oldest model's code, every other runs.
    pub fn model(self) -> [String; 2] {
        match self {
            Self::X86_64 => ["x86-64", ""].map(String::from),
            Self::AArch64 => ["generic", ""].map(String::from),
            Self::Native => {
                [TargetMachine::get_host_cpu_name(), TargetMachine::get_host_cpu_features()]
                    .map(|name| name.to_string())
            }
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().expect("none is skipped").get_name())
    }
}
