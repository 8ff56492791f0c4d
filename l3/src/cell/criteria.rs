//! C1, C2 and priority: what a cell is worth by its own broadcast and level (TS 45.008 clause 6.4).

use std::time::Duration;

use campon_l2::CellInfo;
use campon_phy::{Band, System};

use super::beam;
use super::table::{AVERAGING, Entry};
use crate::{CellView, Config};

/// A network is of "high quality" above this level (GSM 03.22 clause 4.4.3).
const HIGH_QUALITY_DBM: f32 = -85.0;

/// What a power control level means (TS 45.005 clause 4.1.1).
fn control_level_dbm(band: Band, level: u8) -> f32 {
    let level = f32::from(level);
    match band {
        Band::Dcs1800 if level >= 29.0 => 36.0 - 2.0 * (level - 29.0),
        Band::Pcs1900 if level >= 30.0 => 63.0 - level,
        Band::Dcs1800 | Band::Pcs1900 => (30.0 - 2.0 * level).max(0.0),
        _ => (43.0 - 2.0 * level).clamp(5.0, 39.0),
    }
}

/// The terminal's greatest power.
fn terminal_dbm(band: Band, class: Option<u8>) -> f32 {
    match (band, class) {
        (Band::Dcs1800 | Band::Pcs1900, Some(2)) => 24.0,
        (Band::Dcs1800, Some(3)) => 36.0,
        (Band::Pcs1900, Some(3)) => 33.0,
        (Band::Dcs1800 | Band::Pcs1900, _) => 30.0,
        (_, Some(2)) => 39.0,
        (_, Some(3)) => 37.0,
        (_, Some(5)) => 29.0,
        _ => 33.0,
    }
}

/// The path loss criterion: the margin of the weaker of downlink and uplink.
pub(crate) fn c1(cell: &Entry, config: &Config) -> Option<f32> {
    let band = cell.arfcn.band();
    if band.system() == System::Gmr1 {
        return beam::margin(cell, config);
    }
    let selection = cell.info.selection?;
    let boosted = band == Band::Dcs1800 && config.power_class == Some(3);
    let offset = cell.info.power_offset_db.filter(|_| boosted).unwrap_or(0);
    let shortfall = control_level_dbm(band, selection.ms_txpwr_max_cch) + f32::from(offset)
        - terminal_dbm(band, config.power_class);
    Some(cell.level_dbm - f32::from(selection.rxlev_access_min_dbm) - shortfall.max(0.0))
}

/// The reselection criterion.
pub(crate) fn c2(cell: &Entry, config: &Config, now: Duration) -> Option<f32> {
    let c1 = c1(cell, config)?;
    let Some(parameters) = cell.info.reselection else { return Some(c1) };
    let offset = f32::from(parameters.offset_db);
    let Some(penalty) = parameters.penalty_seconds else { return Some(c1 - offset) };
    let served = cell.strong_since.is_some_and(|since| now - since >= Duration::from_secs(penalty.into()));
    let temporary = parameters.temporary_offset_db.map_or(f32::INFINITY, f32::from);
    Some(c1 + offset - if served || cell.is_serving || cell.was_serving { 0.0 } else { temporary })
}

/// CELL_BAR_QUALIFY turns a barred cell into one of low priority (TS 45.008 table 1a).
pub(crate) fn has_low_priority(info: &CellInfo) -> bool {
    info.reselection.is_some_and(|parameters| parameters.cell_bar_qualify)
}

pub(crate) fn is_barred(info: &CellInfo) -> bool {
    info.barring.is_some_and(|barring| barring.cell_barred) && !has_low_priority(info)
}

/// Whether the cell makes its network one of high or sufficient quality.
pub(crate) fn is_strong(cell: &Entry, config: &Config) -> bool {
    cell.level_dbm > if cell.info.beam.is_some() { config.beam_sufficient_dbm } else { HIGH_QUALITY_DBM }
}

impl Entry {
    pub(crate) fn view(&self, config: &Config, now: Duration) -> CellView {
        let (c1, c2) = (c1(self, config), c2(self, config, now));
        CellView {
            signal: self.signal,
            info: self.info.clone(),
            level_dbm: self.level_dbm,
            is_current: self.is_serving || self.is_neighbour || now - self.last_heard < AVERAGING,
            c1,
            c2,
        }
    }
}

#[cfg(test)]
mod tests {
    use campon_l2::gsm::{Reselection, Selection};
    use campon_phy::{Arfcn, Signal, SignalId};

    use super::*;
    use crate::cell::table::Table;

    fn with_cell<T>(band: Band, number: u16, info: CellInfo, check: impl Fn(&mut Entry) -> T) -> T {
        let mut table = Table::default();
        let signal = Signal::new(SignalId(0), Arfcn::new(band, number).unwrap(), None);
        let (cell, _) = table.entry(signal, Duration::ZERO).unwrap();
        cell.measure(-80.0, Duration::ZERO, Duration::MAX);
        cell.info = info.into();
        check(cell)
    }

    fn info(power_level: u8) -> CellInfo {
        let (mut info, mut selection) = (CellInfo::default(), Selection::default());
        selection.ms_txpwr_max_cch = power_level;
        (info.selection, info.power_offset_db) = (Some(selection), Some(4));
        info
    }

    #[test]
    fn c1_counts_what_the_terminal_lacks_in_power() {
        for (band, number, level, power_class, expected) in [
            (Band::Gsm900, 1, 5, None, 20.0),
            (Band::Gsm900, 1, 0, None, 14.0),
            (Band::Gsm900, 1, 0, Some(2), 20.0),
            (Band::Dcs1800, 512, 29, None, 14.0),
            (Band::Dcs1800, 512, 29, Some(3), 16.0),
            (Band::Pcs1900, 512, 30, None, 17.0),
        ] {
            let config = Config { power_class, ..Config::default() };
            assert_eq!(
                with_cell(band, number, info(level), |cell| c1(cell, &config)),
                Some(expected),
                "{band} {level}"
            );
        }
    }

    #[test]
    fn c2_has_its_penalty_only_for_a_while_and_code_31_turns_the_offset_round() {
        let at = |seconds, temporary_offset_db, penalty_seconds| {
            let (mut info, mut parameters) = (info(5), Reselection::default());
            (parameters.offset_db, parameters.temporary_offset_db, parameters.penalty_seconds) =
                (6, temporary_offset_db, penalty_seconds);
            info.reselection = Some(parameters);
            with_cell(Band::Gsm900, 1, info, |cell| {
                cell.strong_since = Some(Duration::ZERO);
                c2(cell, &Config::default(), Duration::from_secs(seconds)).unwrap()
            })
        };
        assert_eq!(
            [at(39, Some(10), Some(40)), at(40, Some(10), Some(40)), at(0, Some(10), None)],
            [16.0, 26.0, 14.0]
        );
        assert_eq!(at(0, None, Some(20)), f32::NEG_INFINITY);
    }
}
