//! What a phone would do about a cell: the idle-mode engine is run on it and on the cells around it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use campon_l2::{Cell, CellInfo};
use campon_l3::{Camping, Command, Config, Engine, Input, Output, RadioRequest, Rules, Sim};
use campon_phy::Signal;

use crate::record::PhoneVerdict;
use crate::survey::levels::Reading;
use crate::survey::stored_cell::CellNumber;

/// A phone measures six neighbours.
const MOST_CELLS: usize = 7;
/// A cell that was not heard within this long takes no part.
const RECENT_SECONDS: f64 = 90.0;
/// The phone is given this long to settle on an honest cell, and then the longest penalty time and a little.
const SETTLING_SECONDS: u64 = 30;
const TRIAL_SECONDS: u64 = 700;
/// Stands in where a capture gives no level.
const NOMINAL_DBM: f32 = -70.0;

/// A cell that this run is following, and that is in the store.
pub(in crate::survey) struct HeardCell<'a> {
    pub(in crate::survey) number: CellNumber,
    pub(in crate::survey) cell: &'a Cell,
    pub(in crate::survey) recent: Option<Reading>,
}

#[derive(Clone)]
struct Player {
    signal: Signal,
    info: Arc<CellInfo>,
    dbm: f32,
}

impl Player {
    fn of(heard: &HeardCell) -> Self {
        let dbm = heard.recent.map_or(NOMINAL_DBM, |reading| reading.dbm);
        Self { signal: heard.cell.signal, info: Arc::new(heard.cell.info.clone()), dbm }
    }

    fn with(&self, change: impl FnOnce(&mut CellInfo)) -> Self {
        let mut changed = self.clone();
        change(Arc::make_mut(&mut changed.info));
        changed
    }
}

/// Whether a subscriber of the suspect's network camps on it within `seconds`, if it comes up after `delay`.
fn is_taken(suspect: &Player, honest: &[Player], delay: u64, seconds: u64) -> bool {
    let Some(plmn) = suspect.info.lai.map(|lai| lai.plmn()) else { return false };
    let Ok(mut sim) = format!("{:0<15}", plmn.mcc_text() + &plmn.mnc_text()).parse().map(Sim::new) else {
        return false;
    };
    let mut config = Config::default();
    (sim.mnc_length, config.rules, config.assume_registration) =
        (Some(plmn.mnc_length()), Rules::ThreeGpp, true);
    let mut engine = Engine::new(config, Some(sim));
    engine.handle(Input::Command(Command::SwitchOn), Duration::ZERO);
    (0..seconds).any(|second| {
        let now = Duration::from_secs(second);
        let outputs: Vec<Output> = std::iter::from_fn(|| engine.poll_output()).collect();
        for Player { signal, info, dbm } in honest.iter().chain((second >= delay).then_some(suspect)).cloned()
        {
            engine.handle(Input::Level { signal, dbm }, now);
            engine.handle(Input::SystemInformation { signal, info }, now);
        }
        let is_searching =
            outputs.iter().any(|output| matches!(output, Output::Radio(RadioRequest::Search(_))));
        engine.handle(if is_searching { Input::SearchDone } else { Input::Tick }, now);
        engine.status().serving.is_some_and(|(cell, camping)| {
            cell.signal.id == suspect.signal.id && camping == Camping::Suitable
        })
    })
}

/// What a phone would do about the cell with this `number`, among the `heard` cells of its network that are no
/// `suspects`.
pub(in crate::survey) fn phone_verdict(
    number: CellNumber,
    heard: &[HeardCell],
    suspects: &BTreeSet<CellNumber>,
    now: f64,
) -> PhoneVerdict {
    let own = heard.iter().rfind(|heard| heard.number == number);
    let Some(own) = own.filter(|own| own.cell.signal.carrier.arfcn().is_some() && own.recent.is_some())
    else {
        let reason = "what a phone would do cannot be told without its channel and level";
        return PhoneVerdict { taken: None, parameter: None, reason: reason.into() };
    };
    let network = |heard: &HeardCell| heard.cell.info.lai.map(|lai| lai.plmn());
    let mut honest = Vec::new();
    for other in heard {
        let last_heard = other.recent.map_or(other.cell.last_heard, |reading| reading.seconds);
        let is_suspect = other.number == number || suspects.contains(&other.number);
        if !is_suspect && now - last_heard < RECENT_SECONDS && network(other) == network(own) {
            honest.push(Player::of(other));
        }
    }
    honest.sort_by(|a, b| b.dbm.total_cmp(&a.dbm));
    honest.truncate(MOST_CELLS);
    let suspect = Player::of(own);
    let mut verdict = judge(&suspect, &honest);
    if verdict.taken == Some(true) && honest.first().is_some_and(|best| best.info.lai != suspect.info.lai) {
        verdict.reason += ", and make a location update there";
    }
    verdict
}

fn verdict(taken: bool, parameter: Option<&str>, reason: impl Into<String>) -> PhoneVerdict {
    PhoneVerdict { taken: Some(taken), parameter: parameter.map(String::from), reason: reason.into() }
}

/// Whether a phone that has settled on an honest cell leaves it for the suspect.
fn is_reselected(suspect: &Player, honest: &[Player]) -> bool {
    is_taken(suspect, honest, SETTLING_SECONDS, TRIAL_SECONDS)
}

/// Whether a phone that is switched on here camps on the suspect.
fn is_selected(suspect: &Player, honest: &[Player]) -> bool {
    is_taken(suspect, honest, 0, SETTLING_SECONDS)
}

/// The `honest` cells come strongest first.
fn judge(suspect: &Player, honest: &[Player]) -> PhoneVerdict {
    let Some(best) = honest.first() else {
        if is_selected(suspect, &[]) {
            return verdict(
                true,
                Some("plmn"),
                "a phone of its network would camp on it, having no other cell here",
            );
        }
        return verdict(false, None, "a phone here would not take it: it is barred or too weak");
    };
    let channel = suspect.signal.carrier.arfcn().map(|arfcn| arfcn.number());
    let listing_it: Vec<Player> = honest
        .iter()
        .map(|cell| cell.with(|info| info.neighbours.get_or_insert_default().extend(channel)))
        .collect();
    // The parameter that does it is the first without which it would lose.
    let plain = suspect.with(|info| info.reselection = best.info.reselection);
    let (parameter, words) = if !is_reselected(&plain, &listing_it) {
        ("reselect_offset_db", "its reselect offset")
    } else if !is_reselected(&plain.with(|info| info.selection = best.info.selection), &listing_it) {
        ("rxlev_access_min_dbm", "its least level")
    } else {
        ("level_dbm", "its level")
    };
    let serving = format!(
        "ARFCN {}",
        best.signal.carrier.arfcn().map_or("?".into(), |arfcn| arfcn.number().to_string())
    );
    let against = match best.dbm - suspect.dbm {
        lead if lead >= 1.0 => format!("{serving}, which is {lead:.0} dB stronger,"),
        _ => serving,
    };
    let leaving = format!("would leave {against} for it because of {words}");
    if is_reselected(suspect, honest) {
        verdict(true, Some(parameter), format!("a phone here {leaving}"))
    } else if is_selected(suspect, honest) {
        let reason = "a phone that is switched on here would camp on it, as its network's strongest cell";
        verdict(true, Some("level_dbm"), reason)
    } else if is_reselected(suspect, &listing_it) {
        let reason = format!("a phone here does not measure its channel; if that were listed, it {leaving}");
        verdict(false, Some(parameter), reason)
    } else {
        let reason = format!(
            "a phone here would keep to {}; nearer to this cell it may not",
            against.trim_end_matches(',')
        );
        verdict(false, None, reason)
    }
}
