//! The signs of a false cell. Each is judged against the cell's own network at this place, and has innocent causes.

use campon_phy::{Arfcn, Band};

use super::case::Case;
use super::profile::Profile;
use crate::record::Sign;
use crate::survey::rules::presence::Watch;
use crate::survey::stored_cell::StoredCell;

/// The weight at which there is an alert. No sign has as much alone.
const ALERT_WEIGHT: u8 = 3;
/// What honest cells seldom show.
const STRONG: u8 = 2;
/// What they show now and then.
const WEAK: u8 = 1;
/// What every new cell shows for a while.
const TOKEN: u8 = 0;

/// How far a cell's advantage in C2 may exceed that of its network's other cells in its band.
const USUAL_LEAD_DB: i32 = 14;
/// The same against a lower band, since operators favour DCS 1800 by up to 30 dB.
const USUAL_HIGH_BAND_LEAD_DB: i32 = 32;
/// The advantage of a cell that has no offset, and takes the weakest terminals that there are.
const PLAIN_ADVANTAGE_DB: i32 = 110;
/// The fewest other cells from which a network's habits can be told.
const FEWEST_PEERS: usize = 2;
const SHORT_T3212_MINUTES: u16 = 12;
/// How many of the [`HABITS`] must differ.
const ODD_HABITS: usize = 3;
/// No cell is heard at two places that are further apart.
const REACH_KM: f64 = 100.0;
/// A cell that was known so much earlier than its twin is taken for the original.
const SENIOR_SECONDS: f64 = 30.0;
/// Ten times what TS 45.010 clause 5.1 allows the smallest BTS, and more than twice what Doppler does at 500 km/h.
const RASTER_PPM: f32 = 1.0;
/// A carrier's frequency is compared only if it is this far above the noise,
const CLEAR_SNR_DB: f32 = 10.0;
/// and with those that were measured within this time.
const SAME_TIME_SECONDS: f64 = 10.0;
/// A cell's stay is brief if it is shorter than this,
const VISIT_SECONDS: f64 = 1800.0;
/// at a place that had been watched for this long before.
const WATCHED_SECONDS: f64 = 600.0;

/// A parameter that a network's cells mostly have in common.
struct Habit {
    name: &'static str,
    of: fn(&Profile) -> Option<u16>,
}

const HABITS: [Habit; 9] = [
    Habit { name: "t3212_minutes", of: |cell| cell.gsm.t3212_minutes },
    Habit { name: "attach", of: |cell| cell.broadcast().attach.map(u16::from) },
    Habit { name: "gprs", of: |cell| cell.gsm.gprs.map(u16::from) },
    Habit { name: "ccch_combined", of: |cell| cell.gsm.ccch_combined.map(u16::from) },
    Habit { name: "max_retrans", of: |cell| cell.broadcast().max_retrans.map(u16::from) },
    Habit { name: "tx_integer", of: |cell| cell.broadcast().tx_integer.map(u16::from) },
    Habit { name: "paging_multiframes", of: |cell| cell.gsm.paging_multiframes.map(u16::from) },
    Habit { name: "ms_txpwr_max_cch", of: |cell| cell.gsm.ms_txpwr_max_cch.map(u16::from) },
    Habit { name: "hysteresis_db", of: |cell| cell.gsm.hysteresis_db.map(u16::from) },
];

/// That a cell shows a sign.
pub(super) struct Shown {
    pub(super) weight: u8,
    reason: String,
}

pub(super) struct Rule {
    pub(super) name: &'static str,
    pub(super) test: fn(&Case) -> Option<Shown>,
    innocent: &'static str,
}

pub(super) const RULES: [Rule; 12] = [
    Rule {
        name: "large_offset",
        test: large_offset,
        innocent: "an operator who favours one band or an indoor cell",
    },
    Rule { name: "lone_area", test: lone_area, innocent: "a border between areas" },
    Rule { name: "no_neighbours", test: no_neighbours, innocent: "an isolated or private cell" },
    Rule {
        name: "absent_neighbours",
        test: absent_neighbours,
        innocent: "neighbours that are too far to be heard",
    },
    Rule { name: "unlisted_channel", test: unlisted_channel, innocent: "a cell that is being commissioned" },
    Rule {
        name: "identity_elsewhere",
        test: identity_elsewhere,
        innocent: "a new frequency plan, or a repeater that shifts frequency",
    },
    Rule {
        name: "far_from_its_place",
        test: far_from_its_place,
        innocent: "a cell on a train or a ship, or one that was moved",
    },
    Rule { name: "short_t3212", test: short_t3212, innocent: "another vendor's equipment" },
    Rule { name: "unlike_its_network", test: unlike_its_network, innocent: "another vendor's equipment" },
    Rule { name: "foreign_network", test: foreign_network, innocent: "a border, a ship or a lab" },
    Rule { name: "off_raster", test: off_raster, innocent: "a faulty clock" },
    Rule { name: "brief_visit", test: brief_visit, innocent: "a cell under test, or one on a train" },
];

/// The signs that `cell` shows among those `nearby`, if they call for an alert. Its `namesakes` are the stored cells of
/// its network with its CI, wherever they were heard.
pub(in crate::survey) fn signs_for_alert(
    cell: &Profile,
    nearby: &[Profile],
    namesakes: &[StoredCell],
    watch: &Watch,
) -> Option<Vec<Sign>> {
    let case = Case::new(cell, nearby, namesakes, watch);
    let mut signs = Vec::new();
    let mut total_weight = 0;
    for rule in &RULES {
        if let Some(Shown { weight, reason }) = (rule.test)(&case) {
            total_weight += weight;
            signs.push(Sign { name: rule.name.into(), reason, innocent: rule.innocent.into() });
        }
    }
    (total_weight >= ALERT_WEIGHT).then_some(signs)
}

fn median<T: PartialOrd>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut values: Vec<T> = values.collect();
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let middle = values.len() / 2;
    values.into_iter().nth(middle)
}

fn is_in_high_band(cell: &Profile) -> Option<bool> {
    let arfcn = cell.stored.cell().channel.to_arfcn()?;
    Some(matches!(arfcn.band(), Band::Dcs1800 | Band::Pcs1900))
}

/// A reselect offset, or an RXLEV_ACCESS_MIN, with which it wins against far stronger cells.
fn large_offset(Case { cell, peers, .. }: &Case) -> Option<Shown> {
    let is_high = is_in_high_band(cell);
    let (alike, unlike): (Vec<&Profile>, Vec<&Profile>) =
        peers.iter().partition(|peer| is_in_high_band(peer) == is_high);
    let (usual_db, allowed_db, than) =
        if let Some(usual_db) = median(alike.into_iter().filter_map(Profile::advantage_db)) {
            (usual_db, USUAL_LEAD_DB, "its network's other cells in this band")
        } else if let Some(usual_db) = median(unlike.into_iter().filter_map(Profile::advantage_db)) {
            let allowed_db = if is_high == Some(false) { USUAL_LEAD_DB } else { USUAL_HIGH_BAND_LEAD_DB };
            (usual_db, allowed_db, "its network's cells in other bands")
        } else {
            (PLAIN_ADVANTAGE_DB, USUAL_HIGH_BAND_LEAD_DB, "a cell with no offset")
        };
    let lead = cell.advantage_db()? - usual_db;
    let offset = cell.gsm.reselect_offset_db.unwrap_or(0);
    let least = cell.gsm.rxlev_access_min_dbm?;
    let reason = format!(
        "its reselect offset of {offset} dB and least level of {least} dBm put it {lead} dB ahead of {than}"
    );
    (lead > allowed_db).then_some(Shown { weight: STRONG, reason })
}

/// A location area of its own forces an update, in which a phone gives its identity.
fn lone_area(case @ Case { cell, peers, .. }: &Case) -> Option<Shown> {
    let peers_in_area_of =
        |of: &Profile| peers.iter().filter(|peer| peer.broadcast().lac == of.broadcast().lac).count();
    let is_alone = peers.len() >= FEWEST_PEERS && peers_in_area_of(cell) == 0;
    if !is_alone || !case.mostly(|peer| Some(peers_in_area_of(peer) > 1))? {
        return None;
    }
    let lac = cell.broadcast().lac?;
    let reason =
        format!("none of its network's {} other cells here has its location area {lac}", peers.len());
    Some(Shown { weight: WEAK, reason })
}

/// With no neighbours to measure, phones stay.
fn no_neighbours(case @ Case { cell, .. }: &Case) -> Option<Shown> {
    let is_habit = case.mostly(|peer| Some(peer.neighbours()?.is_empty()));
    if !cell.neighbours()?.is_empty() || is_habit == Some(true) {
        return None;
    }
    let unlike = if is_habit.is_some() { ", unlike its network's other cells" } else { "" };
    Some(Shown { weight: STRONG, reason: format!("it lists no neighbours{unlike}, so phones stay on it") })
}

/// Its neighbours are none of the cells that are here, while those list one another.
fn absent_neighbours(case @ Case { cell, peers, watch, .. }: &Case) -> Option<Shown> {
    let lists_a_cell_here =
        |of: &Profile| peers.iter().any(|peer| of.lists(peer.arfcn())) || of.lists(cell.arfcn());
    let listed = cell.neighbours()?;
    let is_odd = !listed.is_empty()
        && !lists_a_cell_here(cell)
        && case.mostly(|peer| peer.neighbours().map(|_| lists_a_cell_here(peer)))?;
    let is_pcs = cell.gsm.band_indicator == Some(Band::Pcs1900);
    let mut channels = listed.iter().filter_map(|&number| Arfcn::gsm(number, is_pcs));
    let are_searched = channels.all(|arfcn| watch.has_searched(Some(arfcn)));
    let is_from_samples = cell.reading.is_some_and(|reading| reading.level.snr_db.is_some());
    let on_air = peers.iter().filter(|peer| peer.is_on_air).count();
    if !is_odd || on_air < FEWEST_PEERS || !(are_searched || is_from_samples) {
        return None;
    }
    Some(Shown {
        weight: if are_searched && watch.is_still() { STRONG } else { WEAK },
        reason: format!(
            "its {} neighbours include none of its network's {on_air} other cells on the air here",
            listed.len()
        ),
    })
}

fn unlisted_channel(case @ Case { cell, peers, .. }: &Case) -> Option<Shown> {
    let listing = peers.iter().filter(|peer| peer.neighbours().is_some_and(|all| !all.is_empty())).count();
    let number = cell.arfcn()?;
    if !cell.stored.cell().channel.is_certain()
        || listing < FEWEST_PEERS
        || case.is_listed_by_a_peer(Some(number))
    {
        return None;
    }
    Some(Shown {
        weight: TOKEN,
        reason: format!("none of its network's {listing} other cells here lists ARFCN {number}"),
    })
}

fn is_senior(cell: &StoredCell, other: &StoredCell) -> bool {
    cell.first_run < other.first_run || cell.first_heard + SENIOR_SECONDS < other.first_heard
}

/// Of two cells with one identity, the original is the one that was known first, or else the one that its network
/// lists.
fn is_original_of(twin: &StoredCell, case: &Case) -> bool {
    let own = &case.cell.stored;
    let is_listed = |cell: &StoredCell| case.is_listed_by_a_peer(cell.cell().channel.arfcn);
    is_senior(own, twin) || (!is_senior(twin, own) && is_listed(own) && !is_listed(twin))
}

fn identity_elsewhere(case: &Case) -> Option<Shown> {
    let possible_originals = case.twins.iter().filter(|twin| !is_original_of(twin.stored, case));
    let twin = possible_originals.max_by_key(|twin| twin.is_on_air)?;
    let (weight, when) = if twin.is_on_air { (STRONG, "is on the air") } else { (WEAK, "has been heard") };
    let arfcn = twin.stored.cell().channel.arfcn?;
    Some(Shown { weight, reason: format!("a cell with its identity {when} on ARFCN {arfcn}") })
}

fn far_from_its_place(Case { cell, .. }: &Case) -> Option<Shown> {
    let km = cell.presence.farthest_leap_km;
    (km > REACH_KM)
        .then(|| Shown { weight: STRONG, reason: format!("it was last heard {km:.0} km from here") })
}

/// Frequent updates tell which phones are still there.
fn short_t3212(case @ Case { cell, .. }: &Case) -> Option<Shown> {
    let is_short = |of: &Profile| Some((1..=SHORT_T3212_MINUTES).contains(&of.gsm.t3212_minutes?));
    if !is_short(cell)? || case.mostly(is_short) == Some(true) {
        return None;
    }
    Some(Shown {
        weight: WEAK,
        reason: format!("it has phones report every {} minutes", cell.gsm.t3212_minutes?),
    })
}

/// Whether the peers all agree on `habit`, and the cell is known to differ.
fn breaks(habit: &Habit, Case { cell, peers, .. }: &Case) -> bool {
    let (Some(own), Some(usual)) = ((habit.of)(cell), peers.first().and_then(|peer| (habit.of)(peer))) else {
        return false;
    };
    own != usual && peers.iter().all(|peer| (habit.of)(peer) == Some(usual))
}

fn unlike_its_network(case: &Case) -> Option<Shown> {
    let odd: Vec<&str> = HABITS.iter().filter(|habit| breaks(habit, case)).map(|habit| habit.name).collect();
    if case.peers.len() < FEWEST_PEERS || odd.len() < ODD_HABITS {
        return None;
    }
    Some(Shown {
        weight: WEAK,
        reason: format!("its network's other cells here agree on {}, and it differs", odd.join(", ")),
    })
}

fn foreign_network(Case { cell, others, peers, .. }: &Case) -> Option<Shown> {
    let plmn = cell.plmn()?;
    let is_compatriot = |other: &&Profile| other.plmn().is_some_and(|other| other.mcc() == plmn.mcc());
    let is_alone = peers.is_empty() && others.len() > FEWEST_PEERS && !others.iter().any(is_compatriot);
    let is_strong = cell.reading?.dbm >= median(others.iter().filter_map(|other| Some(other.reading?.dbm)))?;
    let kind = if matches!(plmn.mcc(), 1 | 999) { "a test or private" } else { "a foreign" };
    let reason = format!("it is the only cell here of {kind} network, {plmn}, and is strong");
    (is_alone && is_strong).then_some(Shown { weight: WEAK, reason })
}

/// The crystal error that `cell` shows, if it was clearly heard at about these `seconds`.
fn clear_ppm(cell: &Profile, seconds: f64) -> Option<f32> {
    let reading = cell.reading?;
    let is_clear = reading.level.snr_db.is_some_and(|db| db >= CLEAR_SNR_DB);
    if is_clear && (reading.seconds - seconds).abs() < SAME_TIME_SECONDS { reading.level.ppm } else { None }
}

/// The other cells show the receiver's own error.
fn off_raster(Case { cell, others, .. }: &Case) -> Option<Shown> {
    let seconds = cell.reading?.seconds;
    let references: Vec<f32> = others.iter().filter_map(|other| clear_ppm(other, seconds)).collect();
    let error = (clear_ppm(cell, seconds)? - median(references.iter().copied())?).abs();
    let reason = format!("its carrier is {error:.1} ppm off those of the other cells");
    (references.len() > FEWEST_PEERS && error > RASTER_PPM).then_some(Shown { weight: WEAK, reason })
}

fn brief_visit(Case { cell, others, .. }: &Case) -> Option<Shown> {
    let came = cell.presence.first_heard;
    let stay = cell.presence.last_heard - came;
    let was_watched =
        others.iter().any(|other| other.is_on_air && other.presence.first_heard < came - WATCHED_SECONDS);
    let reason = format!("it was on the air for only {:.0} min", (stay / 60.0).ceil());
    (cell.presence.is_gone && was_watched && stay < VISIT_SECONDS).then_some(Shown { weight: WEAK, reason })
}
