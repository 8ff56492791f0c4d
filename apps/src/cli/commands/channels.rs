//! `campon scan --channels`.

use campon::phy::Occupant;
use campon::pipeline::Outcome;

use crate::advice;
use crate::failure::{Failure, Result};
use crate::inputs::{Facts, Opened};
use crate::output::{self, Printer};
use crate::record::channel_use::ChannelUse;
use crate::render::cell;
use crate::render::table::{Column, Table};
use crate::render::text::decimal;

/// A bar has one mark for so many decibels above the quietest channel.
const DB_A_MARK: f64 = 2.0;
const MAX_MARKS: usize = 40;

const TABLE: [Column<ChannelUse>; 5] = [
    Column::number("ARFCN", 5, |channel| {
        format!("{}{}", channel.arfcn, if channel.channel_certain { "" } else { "?" })
    }),
    Column::number("MHz", 6, |channel| format!("{:?}", channel.freq_hz as f64 / 1e6)),
    Column::number("dBFS", 5, |channel| decimal(channel.level_dbfs, 1)),
    Column::number("dBm", 5, |channel| cell::level(channel.level_dbm, channel.level_estimated, 0)),
    Column::text("Occupant", 10, |channel| channel.occupant.name().into()),
];

/// Asks the receiver for every channel, if the input can show them.
pub(super) fn prepare(opened: &mut Opened) -> Result {
    if opened.facts.is_demodulated {
        return Err(Failure::Problem(format!(
            "--channels measures the spectrum, but {} has bursts or blocks, not samples",
            opened.facts.name
        )));
    }
    if !opened.facts.has_frequency {
        return Err(Failure::Problem(
            "--channels needs to know the centre frequency; give it with --freq, such as --freq 945.2M"
                .into(),
        ));
    }
    opened.options.settings.channels = true;
    opened.facts.lists_channels = true;
    Ok(())
}

pub(super) fn print(
    outcome: &Outcome,
    facts: &Facts,
    is_ppm_given: bool,
    columns: &[&str],
    printer: &mut Printer,
) -> Result {
    let channels = ChannelUse::all(outcome, facts.units(), is_ppm_given);
    let Some(first) = channels.first() else { return Ok(()) };
    let quietest_dbfs = channels.iter().filter_map(|channel| channel.level_dbfs).fold(f64::MAX, f64::min);
    let table = Table::new(TABLE, &channels);
    printer.lines(&[table.header()])?;
    for channel in &channels {
        printer.print(channel, columns, || vec![table.row_with(channel, &bar(channel, quietest_dbfs))])?;
    }
    output::tell(&summary(&channels, outcome));
    if !first.channel_certain && outcome.overview.crystal.is_none() {
        output::tell(
            "no cell has shown the crystal error, so the channels, marked ?, may be off by one; --ppm would settle it",
        );
    }
    if printer.is_text() && facts.units().is_estimated {
        output::tell(advice::ESTIMATES);
    }
    Ok(())
}

fn bar(channel: &ChannelUse, quietest_dbfs: f64) -> String {
    let marks = channel.level_dbfs.map_or(0.0, |dbfs| (dbfs - quietest_dbfs) / DB_A_MARK);
    "#".repeat((marks as usize).min(MAX_MARKS))
}

/// How many channels there are of each kind.
fn summary(channels: &[ChannelUse], outcome: &Outcome) -> String {
    let mut counts = Vec::new();
    for &occupant in Occupant::ALL {
        match channels.iter().filter(|channel| channel.occupant == occupant).count() {
            0 => {}
            count => counts.push(format!("{count} {}", occupant.name())),
        }
    }
    let crystal =
        outcome.overview.crystal.map_or(String::new(), |error| format!("; {}", advice::crystal(error)));
    let all = advice::count(channels.len() as u64, "channel");
    format!("{all} in {:.2} s of signal: {}{crystal}", outcome.overview.seconds, counts.join(", "))
}
