//! `effc completions` and `effc man`, which are made from the arguments.

use std::process::ExitCode;

use clap::CommandFactory;
use clap_mangen::Man;

use super::arguments::{Arguments, Completions};
use super::report::{self, Stop};

pub fn completions(arguments: &Completions) -> Result<ExitCode, Stop> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Arguments::command(), "effc", &mut script);
    report::to_stdout(&script).map(|()| ExitCode::SUCCESS)
}

pub fn man() -> Result<ExitCode, Stop> {
    let page = page().map_err(|error| Stop::message(format!("cannot make the page: {error}")))?;
    report::to_stdout(&page).map(|()| ExitCode::SUCCESS)
}

/// One page, with a section for each command.
fn page() -> std::io::Result<Vec<u8>> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let (whole, mut page) = (Man::new(command.clone()), Vec::new());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_options_section(&mut page)?;
    for each in command.get_subcommands() {
        let (man, mut section) = (Man::new(each.clone()), Vec::new());
        man.render_synopsis_section(&mut section)?;
        man.render_description_section(&mut section)?;
        man.render_options_section(&mut section)?;
        let section = String::from_utf8_lossy(&section).replace(".SH ", ".SS ");
        page.extend(format!(".SH \"EFFC {}\"\n{section}", each.get_name().to_uppercase()).bytes());
    }
    let mut environment = Vec::new();
    whole.render_extra_section(&mut environment)?;
    page.extend(
        String::from_utf8_lossy(&environment).replace(".SH EXTRA", ".SH ENVIRONMENT\n.nf").bytes(),
    );
    Ok(page)
}
