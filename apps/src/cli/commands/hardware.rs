//! `campon devices` and `campon profiles`.

use campon::hw_profiles::Profile;
use campon::phy::Band;
use campon::phy::source::Attached;
use serde::Serialize;

use crate::args::{DevicesArgs, Format, ProfilesArgs};
use crate::failure::Result;
use crate::inputs;
use crate::output::{self, Printer};
use crate::render::table::{Column, Table};

#[derive(Serialize)]
struct ListedRadio {
    /// What `--device` takes for it.
    device: String,
    driver: String,
    serial: Option<String>,
    label: String,
}

#[derive(Serialize)]
struct ListedProfile {
    name: String,
    description: String,
    drivers: Vec<String>,
    range_mhz: Vec<[f64; 2]>,
    bands_out_of_range: Vec<&'static str>,
    rate: f64,
    rates: Vec<[f64; 2]>,
    usable_hz: f64,
    gain_db: Option<f64>,
    gain_stages: Vec<String>,
    dc_spike: bool,
    settle_ms: f64,
    stale_samples: u64,
    clock_ppm: f64,
    noise_figure_db: f32,
    dbm_offset: Option<f32>,
    bias_tee: Option<String>,
    dbm_offset_estimated: bool,
    ppm: Option<f64>,
    serial: Option<String>,
}

fn list<T: Serialize>(
    records: &[T],
    table: impl IntoIterator<Item = Column<T>>,
    columns: &[&str],
    format: &Format,
) -> Result {
    let mut printer = Printer::plain(format)?;
    let table = Table::new(table, records);
    printer.csv_header(columns)?;
    printer.lines(records.first().map(|_| table.header()).as_slice())?;
    records.iter().try_for_each(|record| printer.print(record, columns, || vec![table.row(record)]))
}

pub(crate) fn devices(args: &DevicesArgs) -> Result {
    const TABLE: [Column<ListedRadio>; 2] = [
        Column::text("--device", 0, |radio| radio.device.clone()),
        Column::text("Radio", 0, |radio| radio.label.clone()),
    ];
    crate::standard_error::catch_driver_output(args.chatter.verbose);
    let attached = Attached::all()?;
    let obstacles = Attached::obstacles(&attached);
    obstacles.iter().for_each(|obstacle| output::tell(obstacle));
    if attached.is_empty() && obstacles.is_empty() {
        output::tell(
            "no radio found; check that it is plugged in, that its SoapySDR module is installed, \
             that you may use USB devices, and that no other program is using it",
        );
    }
    let radios: Vec<ListedRadio> = attached.into_iter().map(listed_radio).collect();
    list(&radios, TABLE, &["device", "driver", "serial", "label"], &args.format)
}

pub(crate) fn profiles(args: &ProfilesArgs) -> Result {
    const TABLE: [Column<ListedProfile>; 5] = [
        Column::text("Profile", 0, |profile| profile.name.clone()),
        Column::number("MS/s", 0, |profile| (profile.rate / 1e6).to_string()),
        Column::number("ppm", 0, |profile| profile.clock_ppm.to_string()),
        Column::text("Out of range", 0, |profile| profile.bands_out_of_range.join(" ")),
        Column::text("Receiver", 0, |profile| profile.description.clone()),
    ];
    let mut catalogue = inputs::profiles()?;
    let name = args.name.as_ref().map(|given| inputs::resolve_profile(&mut catalogue, given)).transpose()?;
    let mut printer = Printer::plain(&args.format)?;
    if let (Some(name), true) = (&name, printer.is_text()) {
        return printer.write(&output::printable(&catalogue.text_of(name)?));
    }
    let wanted = catalogue.iter().filter(|profile| name.as_ref().is_none_or(|name| profile.name == *name));
    list(
        &wanted.map(listed_profile).collect::<Vec<_>>(),
        TABLE,
        &["name", "description", "rate", "clock_ppm", "noise_figure_db", "bands_out_of_range"],
        &args.format,
    )
}

fn listed_radio(radio: Attached) -> ListedRadio {
    ListedRadio { device: radio.device(), driver: radio.driver, serial: radio.serial, label: radio.label }
}

fn listed_profile(profile: &Profile) -> ListedProfile {
    let beyond = Band::ALL
        .iter()
        .filter(|band| !profile.reaches(*band.span_hz().start()) || !profile.reaches(*band.span_hz().end()));
    ListedProfile {
        name: profile.name.clone(),
        description: profile.description.clone(),
        drivers: profile.drivers.clone(),
        range_mhz: profile.range_mhz.clone(),
        bands_out_of_range: beyond.map(|band| band.name()).collect(),
        rate: profile.rate,
        rates: profile.rates.clone(),
        usable_hz: profile.usable_hz(profile.rate),
        gain_db: profile.gain_db,
        gain_stages: profile.gain.iter().map(|stage| stage.name().into()).collect(),
        dc_spike: profile.dc_spike,
        settle_ms: profile.settle_ms,
        stale_samples: profile.stale_samples,
        clock_ppm: profile.clock_ppm,
        noise_figure_db: profile.noise_figure_db,
        dbm_offset: profile.dbm_offset,
        bias_tee: profile.bias_tee.clone(),
        dbm_offset_estimated: profile.dbm_offset_estimated,
        ppm: profile.ppm,
        serial: profile.serial.clone(),
    }
}
