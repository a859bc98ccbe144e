//! With `EFFC_TEST_TARGET` set, the cases and the random programs are built for that target, and
//! run by qemu.

use clap::ValueEnum;
use effc::llvm::Target;

pub fn target() -> Target {
    let chosen = std::env::var("EFFC_TEST_TARGET");
    chosen.map_or(Target::HOST, |name| Target::from_str(&name, false).expect("it is a target"))
}

pub fn emulator() -> Option<String> {
    (target() != Target::HOST).then(|| format!("qemu-{}", target().processor()))
}
