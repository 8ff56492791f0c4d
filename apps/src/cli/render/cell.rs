//! Cells and networks in words.

use campon::l2::Position;
use campon::record::{BeamParameters, Channel, Network};

use super::table::Column;
use super::text::{UNKNOWN, decimal, or_unknown};
use crate::record::cell::CellRecord;

/// What follows a level that is estimated.
pub(crate) const ESTIMATE: &str = "*";

/// The channel's number, marked if it may be wrong; or the offset where that is all that is known.
pub(crate) fn channel_number(channel: &Channel) -> String {
    match (channel.offset_hz, channel.arfcn) {
        (Some(hz), _) => format!("{:+.1}k", f64::from(hz) / 1e3),
        (None, Some(number)) if !channel.channel_certain => format!("{number}?"),
        (None, number) => or_unknown(number),
    }
}

/// The operator and its country, as far as they are known.
pub(crate) fn owner(network: &Network) -> String {
    match (network.operator.as_deref(), network.country.as_deref()) {
        (Some(operator), Some(country)) => format!("{operator}, {country}"),
        // Test and private networks have their kind in place of a country.
        (None, Some(kind)) if kind.ends_with("network") => kind.into(),
        (None, Some(country)) => format!("unknown operator in {country}"),
        (operator, None) => operator.unwrap_or_default().into(),
    }
}

pub(crate) fn network_name(network: &Network) -> String {
    let (plmn, owner) = (or_unknown(network.plmn), owner(network));
    if owner.is_empty() { plmn } else { format!("{plmn} ({owner})") }
}

/// A number that rests on a level, marked if that is an estimate.
pub(crate) fn level(number: Option<f64>, is_estimated: bool, decimals: usize) -> String {
    decimal(number, decimals) + if is_estimated && number.is_some() { ESTIMATE } else { "" }
}

/// A short name for a cell.
pub(crate) fn name(cell: &impl CellRecord) -> String {
    let arfcn = arfcn(cell);
    if let Some(name) = cell.name() {
        return format!("{name} (ARFCN {arfcn})");
    }
    if let Some(beam) = cell.broadcast().spot_beam_id() {
        return format!("beam {beam} (ARFCN {arfcn})");
    }
    if cell.channel().arfcn.is_some() && !cell.shares_channel() {
        return format!("ARFCN {arfcn}");
    }
    let bsic = cell.channel().bsic.map(|bsic| format!("BSIC {bsic}"));
    let ci = cell.broadcast().ci.map(|ci| format!("CI {ci}"));
    let marks: Vec<String> = bsic.into_iter().chain(ci).collect();
    format!("ARFCN {arfcn} ({})", if marks.is_empty() { "unread".into() } else { marks.join(", ") })
}

/// The same for a cell of which only the channel is known.
pub(crate) fn name_on(channel: Channel) -> String {
    let mut cell = campon::record::Cell::default();
    cell.channel = channel;
    name(&cell)
}

/// Where to point the antenna, if the cell is a beam that says.
pub(crate) fn pointing(cell: &impl CellRecord) -> Option<String> {
    let beam = cell.broadcast().beam.as_ref()?;
    let (azimuth, elevation) = (beam.azimuth?, beam.elevation?);
    let horizon = if elevation < 0.0 { " (below the horizon)" } else { "" };
    Some(format!("azimuth {azimuth:.0}° from true north, elevation {elevation:.0}°{horizon}"))
}

pub(crate) fn arfcn(cell: &impl CellRecord) -> String {
    channel_number(cell.channel())
}

pub(crate) fn bsic(cell: &impl CellRecord) -> String {
    or_unknown(cell.channel().bsic)
}

pub(crate) fn plmn(cell: &impl CellRecord) -> String {
    or_unknown(cell.broadcast().network.plmn)
}

pub(crate) fn lac(cell: &impl CellRecord) -> String {
    or_unknown(cell.broadcast().lac)
}

pub(crate) fn ci(cell: &impl CellRecord) -> String {
    or_unknown(cell.broadcast().ci)
}

pub(crate) fn ci_or_beam(cell: &impl CellRecord) -> String {
    or_unknown(cell.broadcast().spot_beam_id().or(cell.broadcast().ci))
}

pub(crate) fn dbm(cell: &impl CellRecord) -> String {
    let measurement = cell.measurement();
    level(measurement.level_dbm, measurement.is_estimated(), 0)
}

pub(crate) fn beam_centre(cell: &impl CellRecord) -> String {
    let centre: Option<Position> = beam(cell).and_then(BeamParameters::centre);
    or_unknown(centre)
}

fn beam(cell: &impl CellRecord) -> Option<&BeamParameters> {
    cell.broadcast().beam.as_ref()
}

fn megahertz(cell: &impl CellRecord) -> String {
    cell.channel().freq_hz.map_or(UNKNOWN.into(), |hz| format!("{:?}", hz as f64 / 1e6))
}

/// Whom the cell keeps out.
pub(crate) fn access(cell: &impl CellRecord) -> String {
    let broadcast = cell.broadcast();
    let Some(is_barred) = broadcast.cell_barred else { return UNKNOWN.into() };
    let is_qualified = broadcast.gsm.as_ref().is_some_and(|gsm| gsm.cell_bar_qualify == Some(true));
    let classes = broadcast.barred_classes.as_deref().unwrap_or_default();
    let mut parts = Vec::new();
    if is_qualified {
        parts.push("low priority".into());
    } else if is_barred {
        parts.push("cell barred".into());
    }
    if !classes.is_empty() {
        let noun = if classes.len() == 1 { "class" } else { "classes" };
        parts.push(format!("{noun} {} barred", ranges(classes)));
    }
    if parts.is_empty() { "open".into() } else { parts.join(", ") }
}

/// Rising numbers, with three or more in a row as a range.
fn ranges(numbers: &[u8]) -> String {
    let mut parts = Vec::new();
    for row in numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b)) {
        match row {
            [first, _, .., last] => parts.push(format!("{first}-{last}")),
            _ => parts.extend(row.iter().map(u8::to_string)),
        }
    }
    parts.join(",")
}

/// What a table of cells has to show.
#[derive(Clone, Copy)]
pub(crate) struct Listing {
    pub(crate) has_cells: bool,
    pub(crate) has_beams: bool,
    /// The receiver's position is known, and with it each beam's distance.
    pub(crate) has_position: bool,
}

/// The columns of `scan`'s table.
pub(crate) fn columns<T: CellRecord>(listing: Listing) -> Vec<Column<T>> {
    let Listing { has_cells, has_beams, has_position } = listing;
    let all: [(bool, Column<T>); 16] = [
        (true, Column::number("ARFCN", 5, arfcn)),
        (true, Column::number("MHz", 6, megahertz)),
        (has_cells, Column::number("BSIC", 4, bsic)),
        (true, Column::text("Network", 7, plmn)),
        (has_cells, Column::number("LAC", 5, lac)),
        (has_cells, Column::number("CI", 5, ci)),
        (has_beams, Column::number("MSC", 3, |cell| or_unknown(beam(cell).and_then(|beam| beam.msc_id)))),
        (has_beams, Column::number("Beam", 4, |cell| or_unknown(cell.broadcast().spot_beam_id()))),
        (has_beams, Column::text("Centre", 13, beam_centre)),
        (
            has_beams && has_position,
            Column::number("km", 4, |cell| decimal(beam(cell).and_then(|beam| beam.distance_km), 0)),
        ),
        (true, Column::number("dBFS", 5, |cell| decimal(cell.measurement().level_dbfs, 1))),
        (true, Column::number("dBm", 5, dbm)),
        (true, Column::number("SNR", 4, |cell| decimal(cell.measurement().snr_db, 1))),
        (has_cells, Column::number("C/I", 3, |cell| decimal(cell.measurement().c_over_i_db, 0))),
        (true, Column::text("Access", 14, access)),
        (true, Column::text("Operator", 0, |cell| owner(&cell.broadcast().network))),
    ];
    all.into_iter().filter_map(|(is_shown, column)| is_shown.then_some(column)).collect()
}
