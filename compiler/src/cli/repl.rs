use std::process::ExitCode;

pub fn repl(_: &super::arguments::Repl) -> Result<ExitCode, super::report::Stop> {
    todo!()
}
