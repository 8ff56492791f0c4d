//! `campon devices` and `campon profiles`.

use campon::hw_profiles::Profile;
use campon::phy::Band;
use campon::phy::source::Attached;
use serde_json::{Value, json};

use crate::args::{DevicesArgs, Format, ProfilesArgs};
use crate::failure::Result;
use crate::inputs;
use crate::output::{self, Printer};
use crate::render::text::{Column, Table, plain};

fn list(results: &[Value], table: &[Column], columns: &[&str], format: &Format) -> Result {
    let (mut printer, table) = (Printer::plain(format)?, Table::new(table, results));
    printer.csv_header(columns)?;
    printer.lines(results.first().map(|_| table.header()).as_slice())?;
    results.iter().try_for_each(|result| printer.print(result, columns, |result| vec![table.row(result)]))
}

pub(crate) fn devices(args: &DevicesArgs) -> Result {
    const TABLE: [Column; 2] = [
        Column::text("--device", 0, |radio| plain(&radio["device"])),
        Column::text("Radio", 0, |radio| plain(&radio["label"])),
    ];
    let describe = |radio: &Attached| {
        json!({
            "device": radio.device(),
            "driver": radio.driver,
            "serial": radio.serial,
            "label": radio.label,
        })
    };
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
    let radios: Vec<Value> = attached.iter().map(describe).collect();
    list(&radios, &TABLE, &["device", "driver", "serial", "label"], &args.format)
}

pub(crate) fn profiles(args: &ProfilesArgs) -> Result {
    const TABLE: [Column; 5] = [
        Column::text("Profile", 0, |profile| plain(&profile["name"])),
        Column::number("MS/s", 0, |profile| (profile["rate"].as_f64().unwrap_or(0.0) / 1e6).to_string()),
        Column::number("ppm", 0, |profile| profile["clock_ppm"].as_f64().unwrap_or(0.0).to_string()),
        Column::text("Out of range", 0, |profile| plain(&profile["bands_out_of_range"])),
        Column::text("Receiver", 0, |profile| plain(&profile["description"])),
    ];
    let mut catalogue = inputs::profiles()?;
    let name = args.name.as_ref().map(|given| inputs::resolve_profile(&mut catalogue, given)).transpose()?;
    let mut printer = Printer::plain(&args.format)?;
    if let (Some(name), true) = (&name, printer.is_text()) {
        return printer.write(&output::printable(&catalogue.text_of(name)?));
    }
    let wanted = catalogue.iter().filter(|profile| name.as_ref().is_none_or(|name| profile.name == *name));
    list(
        &wanted.map(describe).collect::<Vec<_>>(),
        &TABLE,
        &["name", "description", "rate", "clock_ppm", "noise_figure_db", "bands_out_of_range"],
        &args.format,
    )
}

fn describe(profile: &Profile) -> Value {
    let beyond = Band::ALL
        .iter()
        .filter(|band| !profile.reaches(*band.span_hz().start()) || !profile.reaches(*band.span_hz().end()));
    json!({
        "name": profile.name,
        "description": profile.description,
        "drivers": profile.drivers,
        "range_mhz": profile.range_mhz,
        "bands_out_of_range": beyond.map(|band| band.name()).collect::<Vec<_>>(),
        "rate": profile.rate,
        "rates": profile.rates,
        "usable_hz": profile.usable_hz(profile.rate),
        "gain_db": profile.gain_db,
        "gain_stages": profile.gain.iter().map(|stage| stage.name()).collect::<Vec<_>>(),
        "dc_spike": profile.dc_spike,
        "settle_ms": profile.settle_ms,
        "stale_samples": profile.stale_samples,
        "clock_ppm": profile.clock_ppm,
        "noise_figure_db": profile.noise_figure_db,
        "dbm_offset": profile.dbm_offset,
        "bias_tee": profile.bias_tee,
    })
}
