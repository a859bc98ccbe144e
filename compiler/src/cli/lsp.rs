use std::process::ExitCode;

pub fn lsp(_: &super::arguments::Lsp) -> Result<ExitCode, super::report::Stop> {
    todo!()
}
