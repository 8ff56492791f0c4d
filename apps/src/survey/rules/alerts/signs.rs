//! The signs of a false cell. Each is judged against the cell's own network at this place, and has innocent causes.

use campon_phy::{Arfcn, Band};
use serde_json::{Value, json};

use super::profile::Profile;
use crate::survey::rules::presence::Watch;
use crate::survey::store::cells::{Stored, is_certain};

/// The weight at which there is an alert. No sign has as much alone.
const ALERT_WEIGHT: u8 = 3;
/// What honest cells seldom show, what they show now and then, and what every new cell shows for a while.
const STRONG: u8 = 2;
const WEAK: u8 = 1;
const TOKEN: u8 = 0;

/// How far a cell's advantage in C2 may exceed that of its network's other cells in its band; and in another band, since
/// operators favour DCS 1800 by up to 30 dB.
const USUAL_LEAD_DB: [i64; 2] = [14, 32];
/// The advantage of a cell that has no offset, and takes the weakest terminals that there are.
const PLAIN_ADVANTAGE_DB: i64 = 110;
/// The fewest other cells from which a network's habits can be told.
const FEWEST_PEERS: usize = 2;
const SHORT_T3212_MINUTES: i64 = 12;
/// What a network's cells mostly have in common, and how many of these must differ.
const HABITS: [&str; 9] = [
    "t3212_minutes",
    "attach",
    "gprs",
    "ccch_combined",
    "max_retrans",
    "tx_integer",
    "paging_multiframes",
    "ms_txpwr_max_cch",
    "hysteresis_db",
];
const ODD_HABITS: usize = 3;
/// No cell is heard at two places that are further apart.
const REACH_KM: f64 = 100.0;
/// A cell that was known so much earlier than its twin is taken for the original.
const SENIOR_SECONDS: f64 = 30.0;
/// Ten times what TS 45.010 clause 5.1 allows the smallest BTS, and more than twice what Doppler does at 500 km/h.
const RASTER_PPM: f32 = 1.0;
/// A carrier's frequency is compared if it is this far above the noise, with those measured within so many seconds.
const CLEAR_SNR_DB: f32 = 10.0;
const SAME_TIME_SECONDS: f64 = 10.0;
/// A visit is no longer than this, at a place that had been watched for so long before.
const VISIT_SECONDS: f64 = 1800.0;
const WATCHED_SECONDS: f64 = 600.0;

pub(super) struct Sign {
    name: &'static str,
    weight: u8,
    reason: String,
    innocent: &'static str,
}

impl Sign {
    pub(super) fn describe(&self) -> Value {
        json!({"sign": self.name, "reason": self.reason, "innocent": self.innocent})
    }
}

pub(super) fn call_for_alert(signs: &[Sign]) -> bool {
    signs.iter().map(|sign| sign.weight).sum::<u8>() >= ALERT_WEIGHT
}

/// A sign's weight and reason, if a cell shows it.
type Finding = Option<(u8, String)>;
type Rule = (&'static str, fn(&Case) -> Finding, &'static str);

/// Each with its innocent causes.
const RULES: [Rule; 12] = [
    ("large_offset", large_offset, "an operator who favours one band or an indoor cell"),
    ("lone_area", lone_area, "a border between areas"),
    ("no_neighbours", no_neighbours, "an isolated or private cell"),
    ("absent_neighbours", absent_neighbours, "neighbours that are too far to be heard"),
    ("unlisted_channel", unlisted_channel, "a cell that is being commissioned"),
    ("identity_elsewhere", identity_elsewhere, "a new frequency plan, or a repeater that shifts frequency"),
    ("far_from_its_place", far_from_its_place, "a cell on a train or a ship, or one that was moved"),
    ("short_t3212", short_t3212, "another vendor's equipment"),
    ("unlike_its_network", unlike_its_network, "another vendor's equipment"),
    ("foreign_network", foreign_network, "a border, a ship or a lab"),
    ("off_raster", off_raster, "a faulty clock"),
    ("brief_visit", brief_visit, "a cell under test, or one on a train"),
];

/// A cell, and what it is held against.
pub(super) struct Case<'a> {
    cell: &'a Profile<'a>,
    /// The other cells of this place that have raised no alert, and those of them in its network.
    others: Vec<&'a Profile<'a>>,
    peers: Vec<&'a Profile<'a>>,
    /// The cells that have its identity on other channels, each with whether it is on the air.
    twins: Vec<(&'a Stored, bool)>,
    watch: &'a Watch,
    is_still: bool,
}

impl<'a> Case<'a> {
    pub(super) fn new(
        cell: &'a Profile,
        nearby: &'a [Profile],
        namesakes: &'a [Stored],
        watch: &'a Watch,
        is_still: bool,
    ) -> Self {
        let own = &cell.stored.description;
        let has_identity = |other: &Value| ["plmn", "lac", "ci"].iter().all(|&key| own[key] == other[key]);
        let others: Vec<&Profile> =
            nearby.iter().filter(|it| !has_identity(&it.stored.description) && !it.is_suspect()).collect();
        let peers = others.iter().copied().filter(|other| *other.field("plmn") == own["plmn"]).collect();
        let is_twin = |other: &&Stored| {
            let are_certain = is_certain(own) && is_certain(&other.description);
            has_identity(&other.description)
                && other.id != cell.stored.id
                && are_certain
                && (!other.has_alerted || other.is_known)
        };
        let is_on_air =
            |twin: &Stored| nearby.iter().any(|other| other.stored.id == twin.id && other.is_on_air);
        let twins = namesakes.iter().filter(is_twin).map(|twin| (twin, is_on_air(twin))).collect();
        Self { cell, others, peers, twins, watch, is_still }
    }

    pub(super) fn signs(&self) -> Vec<Sign> {
        let apply = |&(name, rule, innocent): &Rule| {
            rule(self).map(|(weight, reason)| Sign { name, weight, reason, innocent })
        };
        RULES.iter().filter_map(apply).collect()
    }

    /// Whether more than half of the peers of which `question` can be answered say yes, if there are any.
    fn mostly(&self, question: impl Fn(&Profile) -> Option<bool>) -> Option<bool> {
        let answers: Vec<bool> = self.peers.iter().filter_map(|peer| question(peer)).collect();
        (!answers.is_empty()).then(|| 2 * answers.iter().filter(|&&yes| yes).count() > answers.len())
    }

    fn is_listed(&self, channel: Option<i64>) -> bool {
        self.peers.iter().any(|peer| peer.lists(channel))
    }
}

fn median<T: PartialOrd>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut values: Vec<T> = values.collect();
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let middle = values.len() / 2;
    values.into_iter().nth(middle)
}

/// A reselect offset, or a least level, with which it wins against far stronger cells.
fn large_offset(Case { cell, peers, .. }: &Case) -> Finding {
    let is_high = |cell: &Profile| cell.channel.map(|it| matches!(it.band(), Band::Dcs1800 | Band::Pcs1900));
    let usual = |is_alike: bool| {
        median(
            peers
                .iter()
                .filter(|peer| (is_high(peer) == is_high(cell)) == is_alike)
                .filter_map(|peer| peer.advantage_db()),
        )
    };
    let (usual, allowed, than) = match (usual(true), usual(false)) {
        (Some(usual), _) => (usual, USUAL_LEAD_DB[0], "its network's other cells in this band"),
        (None, Some(usual)) => (
            usual,
            USUAL_LEAD_DB[usize::from(is_high(cell) != Some(false))],
            "its network's cells in other bands",
        ),
        (None, None) => (PLAIN_ADVANTAGE_DB, USUAL_LEAD_DB[1], "a cell with no offset"),
    };
    let lead = cell.advantage_db()?.checked_sub(usual).filter(|&lead| lead > allowed)?;
    let (offset, least) =
        (cell.number("reselect_offset_db").unwrap_or(0), cell.number("rxlev_access_min_dbm")?);
    Some((
        STRONG,
        format!(
            "its reselect offset of {offset} dB and least level of {least} dBm put it {lead} dB ahead of {than}"
        ),
    ))
}

/// A location area of its own forces an update, in which a phone gives its identity.
fn lone_area(case @ Case { cell, peers, .. }: &Case) -> Finding {
    let sharers = |of: &Profile| peers.iter().filter(|peer| peer.field("lac") == of.field("lac")).count();
    let is_odd =
        peers.len() >= FEWEST_PEERS && sharers(cell) == 0 && case.mostly(|peer| Some(sharers(peer) > 1))?;
    is_odd.then(|| {
        (
            WEAK,
            format!(
                "none of its network's {} other cells here has its location area {}",
                peers.len(),
                cell.field("lac")
            ),
        )
    })
}

/// With no neighbours to measure, phones stay.
fn no_neighbours(case @ Case { cell, .. }: &Case) -> Finding {
    let is_habit = case.mostly(|peer| Some(peer.neighbours()?.is_empty()));
    let unlike = if is_habit.is_some() { ", unlike its network's other cells" } else { "" };
    (cell.neighbours()?.is_empty() && is_habit != Some(true))
        .then(|| (STRONG, format!("it lists no neighbours{unlike}, so phones stay on it")))
}

fn absent_neighbours(case @ Case { cell, peers, watch, .. }: &Case) -> Finding {
    let names_one = |of: &Profile| {
        peers.iter().any(|peer| of.lists(peer.number("arfcn"))) || of.lists(cell.number("arfcn"))
    };
    let (listed, is_pcs) = (cell.neighbours()?, cell.field("band_indicator") == Band::Pcs1900.name());
    let are_searched =
        listed.iter().all(|&number| Arfcn::gsm(number, is_pcs).is_none_or(|arfcn| watch.has_searched(arfcn)));
    let is_odd = !listed.is_empty()
        && !names_one(cell)
        && case.mostly(|peer| peer.neighbours().map(|_| names_one(peer)))?;
    let weight = if are_searched && case.is_still { STRONG } else { WEAK };
    let on_air = peers.iter().filter(|peer| peer.is_on_air).count();
    (is_odd
        && on_air >= FEWEST_PEERS
        && (are_searched || cell.reading.is_some_and(|it| it.level.snr_db.is_some())))
    .then(|| {
        (
            weight,
            format!(
                "its {} neighbours include none of its network's {on_air} other cells on the air here",
                listed.len()
            ),
        )
    })
}

fn unlisted_channel(case @ Case { cell, peers, .. }: &Case) -> Finding {
    let listing = peers.iter().filter(|peer| peer.neighbours().is_some_and(|all| !all.is_empty())).count();
    let number = cell.number("arfcn").filter(|_| is_certain(&cell.stored.description))?;
    (listing >= FEWEST_PEERS && !case.is_listed(Some(number)))
        .then(|| (TOKEN, format!("none of its network's {listing} other cells here lists ARFCN {number}")))
}

fn identity_elsewhere(case @ Case { cell, twins, .. }: &Case) -> Finding {
    let is_original_of = |twin: &Stored| {
        let (own, is_listed) =
            (&cell.stored, [&cell.stored, twin].map(|it| case.is_listed(it.description["arfcn"].as_i64())));
        let is_senior = |a: &Stored, b: &Stored| {
            a.first_run < b.first_run || a.first_heard + SENIOR_SECONDS < b.first_heard
        };
        is_senior(own, twin) || (!is_senior(twin, own) && is_listed == [true, false])
    };
    let (twin, is_on_air) = twins.iter().filter(|twin| !is_original_of(twin.0)).max_by_key(|twin| twin.1)?;
    let (weight, when) = if *is_on_air { (STRONG, "is on the air") } else { (WEAK, "has been heard") };
    Some((weight, format!("a cell with its identity {when} on ARFCN {}", twin.description["arfcn"])))
}

fn far_from_its_place(Case { cell, .. }: &Case) -> Finding {
    let km = cell.presence.farthest_leap_km;
    (km > REACH_KM).then(|| (STRONG, format!("it was last heard {km:.0} km from here")))
}

/// Frequent updates tell which phones are still there.
fn short_t3212(case @ Case { cell, .. }: &Case) -> Finding {
    let is_short = |of: &Profile| Some((1..=SHORT_T3212_MINUTES).contains(&of.number("t3212_minutes")?));
    (is_short(cell)? && case.mostly(is_short) != Some(true))
        .then(|| (WEAK, format!("it has phones report every {} minutes", cell.field("t3212_minutes"))))
}

fn unlike_its_network(Case { cell, peers, .. }: &Case) -> Finding {
    let is_odd = |key: &&&str| {
        let usual = peers[0].field(key);
        !usual.is_null()
            && !cell.field(key).is_null()
            && cell.field(key) != usual
            && peers.iter().all(|peer| peer.field(key) == usual)
    };
    let odd: Vec<&str> =
        HABITS.iter().filter(|_| peers.len() >= FEWEST_PEERS).filter(is_odd).copied().collect();
    (odd.len() >= ODD_HABITS).then(|| {
        (WEAK, format!("its network's other cells here agree on {}, and it differs", odd.join(", ")))
    })
}

fn foreign_network(Case { cell, others, peers, .. }: &Case) -> Finding {
    let (country, level) = (cell.field("mcc"), cell.reading?.dbm);
    let is_alone = peers.is_empty()
        && others.len() > FEWEST_PEERS
        && others.iter().all(|other| other.field("mcc") != country);
    let is_strong = level >= median(others.iter().filter_map(|other| Some(other.reading?.dbm)))?;
    let kind = if ["001", "999"].contains(&country.as_str()?) { "a test or private" } else { "a foreign" };
    (is_alone && is_strong).then(|| {
        (
            WEAK,
            format!(
                "it is the only cell here of {kind} network, {}, and is strong",
                cell.field("plmn").as_str().unwrap_or("?")
            ),
        )
    })
}

/// The other cells show the receiver's own error.
fn off_raster(Case { cell, others, .. }: &Case) -> Finding {
    let seconds = cell.reading?.seconds;
    let ppm = |of: &Profile| {
        of.reading
            .filter(|it| {
                it.level.snr_db >= Some(CLEAR_SNR_DB) && (it.seconds - seconds).abs() < SAME_TIME_SECONDS
            })?
            .level
            .ppm
    };
    let references: Vec<f32> = others.iter().filter_map(|other| ppm(other)).collect();
    let error = (ppm(cell)? - median(references.iter().copied())?).abs();
    (references.len() > FEWEST_PEERS && error > RASTER_PPM)
        .then(|| (WEAK, format!("its carrier is {error:.1} ppm off those of the other cells")))
}

fn brief_visit(Case { cell, others, .. }: &Case) -> Finding {
    let (came, went) = (cell.presence.first_heard, cell.presence.last_heard);
    let was_watched =
        others.iter().any(|other| other.is_on_air && other.presence.first_heard < came - WATCHED_SECONDS);
    (cell.presence.is_gone && was_watched && went - came < VISIT_SECONDS)
        .then(|| (WEAK, format!("it was on the air for only {:.0} min", ((went - came) / 60.0).ceil())))
}
