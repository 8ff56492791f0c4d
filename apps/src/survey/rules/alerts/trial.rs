//! What a phone would do about a cell: the idle-mode engine is run on it and on the cells around it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use campon_l2::CellInfo;
use campon_l3::{Camping, Command, Config, Engine, Input, Output, RadioRequest, Rules, Sim};
use campon_phy::Signal;
use serde_json::{Value, json};

use crate::survey::attribution::Attribution;

/// A phone measures six neighbours.
const MOST_CELLS: usize = 7;
/// A cell that was not heard within this long takes no part.
const RECENT_SECONDS: f64 = 90.0;
/// The phone is given this long to settle on an honest cell, and then the longest penalty time and a little.
const SETTLING_SECONDS: u64 = 30;
const TRIAL_SECONDS: u64 = 700;
/// Stands in where a capture gives no level.
const NOMINAL_DBM: f32 = -70.0;

#[derive(Clone)]
struct Player {
    signal: Signal,
    info: Arc<CellInfo>,
    dbm: f32,
}

impl Player {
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

/// Whether a phone here would be `taken` by the cell in `row`, by which `parameter`, and the `reason` in words.
pub(super) fn verdict(row: i64, attribution: &Attribution, suspects: &BTreeSet<i64>, now: f64) -> Value {
    let (mut suspect, mut honest, mut is_assumed) = (None, Vec::new(), false);
    for followed in attribution.present() {
        let (Some(own_row), Some(cell), recent) = (followed.row, &followed.cell, followed.recent()) else {
            continue;
        };
        let player = Player {
            signal: cell.signal,
            info: Arc::new(cell.info.clone()),
            dbm: recent.map_or(NOMINAL_DBM, |it| it.dbm),
        };
        if own_row == row {
            (suspect, is_assumed) = (Some(player), recent.is_none());
        } else if !suspects.contains(&own_row)
            && now - recent.map_or(cell.last_heard, |it| it.seconds) < RECENT_SECONDS
        {
            honest.push(player);
        }
    }
    let Some(suspect) = suspect.filter(|it| it.signal.carrier.arfcn().is_some() && !is_assumed) else {
        return json!({"taken": null, "parameter": null, "reason": "what a phone would do cannot be told without its channel and level"});
    };
    let network = |player: &Player| player.info.lai.map(|lai| lai.plmn());
    honest.retain(|player| network(player) == network(&suspect));
    honest.sort_by(|a, b| b.dbm.total_cmp(&a.dbm));
    honest.truncate(MOST_CELLS);
    let (taken, parameter, mut reason) = judge(&suspect, &honest);
    if taken && honest.first().is_some_and(|best| best.info.lai != suspect.info.lai) {
        reason += ", and make a location update there";
    }
    json!({"taken": taken, "parameter": parameter, "reason": reason})
}

fn judge(suspect: &Player, honest: &[Player]) -> (bool, Option<&'static str>, String) {
    let reselects =
        |suspect: &Player, honest: &[Player]| is_taken(suspect, honest, SETTLING_SECONDS, TRIAL_SECONDS);
    let Some(best) = honest.first() else {
        return match is_taken(suspect, &[], 0, SETTLING_SECONDS) {
            true => (
                true,
                Some("plmn"),
                "a phone of its network would camp on it, having no other cell here".into(),
            ),
            false => (false, None, "a phone here would not take it: it is barred or too weak".into()),
        };
    };
    let listing = |player: &Player| {
        player.with(|info| {
            info.neighbours
                .get_or_insert_default()
                .extend(suspect.signal.carrier.arfcn().map(|it| it.number()))
        })
    };
    let listing: Vec<Player> = honest.iter().map(listing).collect();
    // The parameter that does it is the first without which it would lose.
    let plain = suspect.with(|info| info.reselection = best.info.reselection);
    let (parameter, words) = if !reselects(&plain, &listing) {
        ("reselect_offset_db", "its reselect offset")
    } else if !reselects(&plain.with(|info| info.selection = best.info.selection), &listing) {
        ("rxlev_access_min_dbm", "its least level")
    } else {
        ("level_dbm", "its level")
    };
    let serving =
        format!("ARFCN {}", best.signal.carrier.arfcn().map_or("?".into(), |it| it.number().to_string()));
    let against = match best.dbm - suspect.dbm {
        lead if lead >= 1.0 => format!("{serving}, which is {lead:.0} dB stronger,"),
        _ => serving,
    };
    if reselects(suspect, honest) {
        (true, Some(parameter), format!("a phone here would leave {against} for it because of {words}"))
    } else if is_taken(suspect, honest, 0, SETTLING_SECONDS) {
        (
            true,
            Some("level_dbm"),
            "a phone that is switched on here would camp on it, as its network's strongest cell".into(),
        )
    } else if reselects(suspect, &listing) {
        let reason = format!(
            "a phone here does not measure its channel; if that were listed, it would leave {against} for it because of {words}"
        );
        (false, Some(parameter), reason)
    } else {
        (
            false,
            None,
            format!(
                "a phone here would keep to {}; nearer to this cell it may not",
                against.trim_end_matches(',')
            ),
        )
    }
}
