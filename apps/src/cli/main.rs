//! The `campon` program.

mod advice;
mod args;
mod commands;
mod failure;
mod inputs;
mod output;
mod quantity;
mod record;
mod render;
mod session;
mod standard_error;
mod turns;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};
use crate::failure::Failure;

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Scan(args) => commands::scan::run(&args),
        Command::Camp(args) => commands::camp::run(&args),
        Command::Monitor(args) => commands::monitor::run(&args),
        Command::Survey(args) => commands::survey::run(args),
        Command::Report(args) => commands::report::run(&args),
        Command::Decode(args) => commands::decode::run(&args),
        Command::Simulate(args) => commands::simulate::run(&args),
        Command::Record(args) => commands::record::run(args),
        Command::Calibrate(args) => commands::calibrate::run(&args),
        Command::Devices(args) => commands::hardware::devices(&args),
        Command::Profiles(args) => commands::hardware::profiles(&args),
        Command::Bench(args) => commands::bench::run(&args),
        Command::Completions { shell } => commands::manual::completions(shell),
        Command::Man { folder } => commands::manual::pages(folder.as_deref()),
    };
    let (status, message) = match result {
        Ok(()) | Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(Failure::Problem(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    output::tell(&format!("error: {message}"));
    ExitCode::from(status)
}
