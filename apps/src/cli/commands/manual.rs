//! `campon completions` and `campon man`.

use std::io::{self, Write};
use std::path::Path;

use clap::CommandFactory;
use clap_mangen::Man;

use crate::args::Cli;
use crate::failure::{Failure, Result};

pub(crate) fn completions(shell: clap_complete::Shell) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "campon", &mut script);
    io::stdout().write_all(&script).map_err(Failure::writing(None))
}

/// One page, with a section for each command that lists its flags.
fn whole_page() -> io::Result<Vec<u8>> {
    let (mut program, mut page) = (Cli::command().disable_help_subcommand(true), Vec::new());
    program.build();
    let man = Man::new(program.clone());
    for render in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_description_section,
        Man::render_options_section,
    ] {
        render(&man, &mut page)?;
    }
    for command in program.get_subcommands() {
        let (man, mut section) = (Man::new(command.clone()), Vec::new());
        for render in
            [Man::render_description_section, Man::render_synopsis_section, Man::render_options_section]
        {
            render(&man, &mut section)?;
        }
        let section =
            String::from_utf8_lossy(&section).replace(".SH DESCRIPTION\n", "").replace(".SH ", ".SS ");
        write!(page, ".SH \"CAMPON {}\"\n{section}", command.get_name().to_uppercase())?;
    }
    man.render_version_section(&mut page).map(|()| page)
}

pub(crate) fn pages(folder: Option<&Path>) -> Result {
    match folder {
        Some(folder) => {
            std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        }
        None => whole_page().and_then(|page| io::stdout().write_all(&page)),
    }
    .map_err(Failure::writing(folder))
}
