//! The `effc` command.

mod cli;

use std::process::ExitCode;

/// The passes make and free many small objects. It takes the place of `malloc` too, so LLVM gains as well.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::main()
}
