//! With `EFFC_TEST_TARGET` set, the cases and the random programs are built for that target, and
//! run by qemu if need be.

use clap::ValueEnum;
use effc::llvm::Target;

pub fn target() -> Target {
    let chosen = std::env::var("EFFC_TEST_TARGET");
    chosen.map_or(Target::HOST, |name| Target::from_str(&name, false).expect("it is a target"))
}

pub fn is_emulated() -> bool {
    !target().runs_here()
}

/// The words that go before an executable's path to run it.
pub fn launcher() -> Vec<String> {
    // qemu takes time for each page that a program reserves, and a program reserves what it may.
    let words = ["prlimit", "--as=4000000000", &format!("qemu-{}", target().processor())];
    words.into_iter().filter(|_| is_emulated()).map(String::from).collect()
}
