//! `campon completions` and `campon man`.

use std::io::{self, Write};
use std::path::Path;

use clap::CommandFactory;

use crate::args::Cli;
use crate::failure::{Failure, Result};

pub(crate) fn completions(shell: clap_complete::Shell) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "campon", &mut script);
    io::stdout().write_all(&script).map_err(Failure::writing(None))
}

pub(crate) fn pages(folder: Option<&Path>) -> Result {
    match folder {
        Some(folder) => {
            std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        }
        None => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout()),
    }
    .map_err(Failure::writing(folder))
}
