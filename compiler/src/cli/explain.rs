use std::process::ExitCode;

pub fn explain(_: &super::arguments::Explain) -> Result<ExitCode, super::report::Stop> {
    todo!()
}
