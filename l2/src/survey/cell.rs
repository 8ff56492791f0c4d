//! A cell as a survey gives it.

use campon_phy::{BroadcastMessage, Level, Signal, SignalId};

use crate::CellInfo;
use crate::identity::Lai;

/// The fewest blocks in which a cell can be read.
pub(super) const READ_BLOCKS: u64 = 3;

/// Names one cell for as long as a [`Survey`](crate::Survey) lasts. A signal can be several cells in turn, as on a
/// drive, and each has an id of its own. A cell that moves to another channel keeps its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellId {
    signal: SignalId,
    lai: Lai,
    /// A spot beam has none.
    ci: Option<u16>,
}

/// A signal, and all that is known about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cell {
    /// Its carrier and colour code.
    pub signal: Signal,
    /// What it broadcasts.
    pub info: CellInfo,
    /// The messages that it should be sending but that have not come, by the names that `decode` uses.
    pub missing: Vec<&'static str>,
    /// The messages that a GSM cell should be sending and that have come, SI 4 included.
    pub received: Vec<&'static str>,
    /// Its level, averaged over all the time that it was heard.
    pub level: Option<Level>,
    /// When it was first heard, in seconds.
    pub first_heard: f64,
    /// When it was last heard.
    pub last_heard: f64,
    /// How many of its blocks were decoded.
    pub blocks: u64,
    /// When the last of them came.
    pub(super) last_read: f64,
    levels_seen: f32,
    awaited: Vec<BroadcastMessage>,
    announced_and_read: Vec<BroadcastMessage>,
}

/// What a level changes of a cell.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    level: Option<Level>,
    levels_seen: f32,
    last_heard: f64,
}

impl Cell {
    pub(super) fn new(signal: Signal, time: f64, awaited: Vec<BroadcastMessage>) -> Self {
        Self {
            signal,
            info: CellInfo::default(),
            missing: names(&awaited),
            received: Vec::new(),
            level: None,
            first_heard: time,
            last_heard: time,
            last_read: time,
            blocks: 0,
            levels_seen: 0.0,
            awaited,
            announced_and_read: Vec::new(),
        }
    }

    /// Its id, once its identity has been decoded. Every later stage tells cells apart by this.
    pub fn id(&self) -> Option<CellId> {
        let lai = self.info.lai.filter(|_| self.is_identified())?;
        Some(CellId { signal: self.signal.id, lai, ci: self.info.ci })
    }

    /// The messages that it should be sending but that have not come. [`missing`](Self::missing) has their names.
    pub fn awaited(&self) -> &[BroadcastMessage] {
        &self.awaited
    }

    /// Whether a GSM cell should be sending `message`, and that has come. [`received`](Self::received) has their names.
    pub fn has_received(&self, message: BroadcastMessage) -> bool {
        self.announced_and_read.contains(&message)
    }

    pub(super) fn set_messages(&mut self, awaited: Vec<BroadcastMessage>, received: Vec<BroadcastMessage>) {
        self.missing = names(&awaited);
        self.received = names(&received);
        self.awaited = awaited;
        self.announced_and_read = received;
    }

    /// Whether everything that it announces has been received.
    pub fn is_complete(&self) -> bool {
        self.missing.is_empty()
    }

    pub(super) fn is_identified(&self) -> bool {
        self.info.is_identified()
    }

    pub(super) fn has_identity_of(&self, other: &Self) -> bool {
        self.is_identified() && other.is_identified() && !self.info.contradicts(&other.info)
    }

    /// Whether its SI 1 lists this channel number, unless it lists none.
    pub(super) fn lists_as_own(&self, number: u16) -> Option<bool> {
        self.info.cell_arfcns.as_ref().filter(|own| !own.is_empty()).map(|own| own.contains(&number))
    }

    /// How many decibels it is above `other`, if both have been measured.
    pub(super) fn lead_db(&self, other: &Self) -> Option<f32> {
        self.level.zip(other.level).map(|(own, other)| own.dbfs - other.dbfs)
    }

    /// Adds a level that is the mean of so many.
    pub(super) fn measure(&mut self, latest: Level, count: f32) {
        self.levels_seen += count;
        self.level = Some(self.level.map_or(latest, |mean| mean.blend(latest, count / self.levels_seen)));
    }

    /// Adds what was measured and counted of the same cell at a `later` time.
    pub(super) fn add_counts_of(&mut self, later: &Self) {
        later.level.into_iter().for_each(|level| self.measure(level, later.levels_seen));
        (self.last_heard, self.last_read) = (later.last_heard, later.last_read);
        self.blocks += later.blocks;
    }

    pub(super) fn measured(&self) -> Measured {
        Measured { level: self.level, levels_seen: self.levels_seen, last_heard: self.last_heard }
    }

    pub(super) fn revert_to(&mut self, earlier: Measured) {
        (self.level, self.levels_seen, self.last_heard) =
            (earlier.level, earlier.levels_seen, earlier.last_heard);
    }

    /// Moves it to the channel of `signal`.
    pub(super) fn move_to(&mut self, signal: Signal) {
        self.level.iter_mut().for_each(|level| restate_ppm(level, self.signal, signal));
        self.signal = signal;
    }
}

fn names(messages: &[BroadcastMessage]) -> Vec<&'static str> {
    messages.iter().map(|message| message.name()).collect()
}

/// Makes the crystal error in `level` that for the channel of `to`, in place of that of `from`.
pub(super) fn restate_ppm(level: &mut Level, from: Signal, to: Signal) {
    if let Some((from, to)) = from.carrier.arfcn().zip(to.carrier.arfcn()).filter(|(from, to)| from != to) {
        let ratio = to.downlink_hz() / from.downlink_hz();
        level.ppm = level.ppm.map(|ppm| ((1e6 + f64::from(ppm)) * ratio - 1e6) as f32);
    }
}
