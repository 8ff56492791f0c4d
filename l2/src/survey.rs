//! Every cell heard so far.

use std::collections::BTreeMap;

use campon_phy::{Block, Level, Observation, Report, Signal, SignalId, System};

use crate::{CellInfo, gmr1, gsm};

/// How many cells are kept after their signal has been taken over by another.
const MOST_FORMER: usize = 10_000;

/// An alias is at least this much weaker than its original.
const ALIAS_DB: f32 = 12.0;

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
    /// Its level, averaged over all the time that it was heard.
    pub level: Option<Level>,
    /// When it was first heard, in seconds.
    pub first_heard: f64,
    /// When it was last heard.
    pub last_heard: f64,
    /// How many of its blocks were decoded.
    pub blocks: u64,
    levels_seen: f32,
}

impl Cell {
    fn new(signal: Signal, time: f64, missing: Vec<&'static str>) -> Self {
        let info = CellInfo::default();
        Self {
            signal,
            info,
            missing,
            level: None,
            first_heard: time,
            last_heard: time,
            blocks: 0,
            levels_seen: 0.0,
        }
    }

    /// Whether everything that it announces has been received.
    pub fn is_complete(&self) -> bool {
        self.missing.is_empty()
    }

    fn measure(&mut self, latest: Level) {
        self.levels_seen += 1.0;
        let mean = self.level.get_or_insert(latest);
        let blend = |mean: &mut f32, latest: f32| {
            let ratio = 10f32.powf((latest - *mean) / 10.0);
            *mean += 10.0 * (1.0 + (ratio - 1.0) / self.levels_seen).log10();
        };
        blend(&mut mean.dbfs, latest.dbfs);
        let others = [
            (&mut mean.snr_db, latest.snr_db),
            (&mut mean.sinr_db, latest.sinr_db),
            (&mut mean.noise_dbfs_per_hz, latest.noise_dbfs_per_hz),
        ];
        for (mean, latest) in others.into_iter().filter_map(|(mean, latest)| Some((mean, latest?))) {
            blend(mean.get_or_insert(latest), latest);
        }
        mean.ppm = latest.ppm;
    }

    /// Whether it could be `other` folded onto another channel by the receiver: far weaker, and no different
    /// as far as is known.
    fn may_be_alias_of(&self, other: &Self) -> bool {
        let weaker = self.level.zip(other.level).is_some_and(|(own, other)| own.dbfs < other.dbfs - ALIAS_DB);
        let alike = self.signal.bsic == other.signal.bsic && !self.info.contradicts(&other.info);
        weaker
            && alike
            && self.signal.carrier != other.signal.carrier
            && self.signal.carrier.system() == other.signal.carrier.system()
    }

    fn is_identified(&self) -> bool {
        self.info.lai.is_some() && (self.info.ci.is_some() || self.info.beam.is_some())
    }

    fn is_same_as(&self, other: &Self) -> bool {
        let place = |cell: &Self| (cell.signal.carrier, cell.signal.bsic, cell.info.lai, cell.info.ci);
        self.info.lai.is_some() && place(self) == place(other)
    }
}

/// What a report changed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Update {
    /// The report itself. A GMR-1 block has gained its frame number, once the beam has told it.
    Report(Report),
    /// More is known about a cell, or it has changed what it broadcasts.
    #[non_exhaustive]
    Cell {
        /// The cell as it now stands.
        cell: Box<Cell>,
        /// Whether something that was known before no longer holds.
        changed: bool,
    },
}

/// What a block meant for the cell that is being assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum News {
    Nothing,
    Addition,
    Change,
}

/// Gathers one signal's blocks.
pub(crate) trait Assembly: Send {
    fn add(&mut self, time: f64, block: &mut Block) -> News;
    fn info(&self) -> CellInfo;
    fn missing(&self) -> Vec<&'static str>;
}

/// Assembles the physical layer's reports into cells.
#[derive(Default)]
pub struct Survey {
    current: BTreeMap<SignalId, (Cell, Box<dyn Assembly>)>,
    /// Cells whose carrier and colour code another has since been heard with, as happens on a drive.
    former: Vec<Cell>,
}

impl Survey {
    /// Takes in a report, and returns it followed by the cell if that has news.
    pub fn handle(&mut self, mut report: Report) -> impl Iterator<Item = Update> + use<> {
        let (signal, time) = (report.signal, report.time);
        let (cell, assembly) = self.current.entry(signal.id).or_insert_with(|| {
            let assembly: Box<dyn Assembly> = match signal.carrier.system() {
                System::Gmr1 => Box::new(gmr1::BeamAssembly::default()),
                _ => Box::new(gsm::CellAssembly::default()),
            };
            (Cell::new(signal, time, assembly.missing()), assembly)
        });
        let mut news = News::Nothing;
        match &mut report.observation {
            Observation::Level(level) => cell.measure(*level),
            Observation::Block(block) => {
                news = assembly.add(time, block);
                if news != News::Nothing {
                    let info = assembly.info();
                    if info.contradicts(&cell.info) {
                        let old = std::mem::replace(cell, Cell::new(signal, time, Vec::new()));
                        cell.level = old.level;
                        self.former.retain(|former| !former.is_same_as(&old));
                        self.former.extend((self.former.len() < MOST_FORMER).then_some(old));
                    }
                    (cell.info, cell.missing) = (info, assembly.missing());
                }
                cell.blocks += 1;
            }
            _ => {}
        }
        if report.observation != Observation::Lost {
            (cell.signal, cell.last_heard) = (signal, time);
        }
        let update = (news != News::Nothing)
            .then(|| Update::Cell { cell: Box::new(cell.clone()), changed: news == News::Change });
        if report.observation == Observation::Withdrawn {
            self.current.remove(&signal.id);
        }
        [Update::Report(report)].into_iter().chain(update)
    }

    /// The cell that a signal now belongs to.
    pub fn cell(&self, id: SignalId) -> Option<&Cell> {
        self.current.get(&id).map(|entry| &entry.0)
    }

    fn all(&self) -> impl Iterator<Item = &Cell> {
        self.current.values().map(|entry| &entry.0).chain(&self.former)
    }

    /// Whether a stronger cell has been heard that `cell` is, or may yet turn out to be, an alias of.
    pub fn is_in_doubt(&self, cell: &Cell) -> bool {
        self.all().any(|other| cell.may_be_alias_of(other))
    }

    /// Every cell once, aliases left out, in order of frequency and then of strength.
    pub fn cells(&self) -> Vec<Cell> {
        let mut all: Vec<&Cell> = self.all().collect();
        all.sort_by_key(|cell| std::cmp::Reverse(cell.blocks));
        let mut cells: Vec<Cell> = Vec::new();
        for cell in all {
            let is_alias = cell.is_identified()
                && self.all().any(|other| other.is_identified() && cell.may_be_alias_of(other));
            if !is_alias && !cells.iter().any(|listed| listed.is_same_as(cell)) {
                cells.push(cell.clone());
            }
        }
        cells.sort_by_key(|cell| {
            let hz = cell.signal.carrier.arfcn().map(|arfcn| arfcn.downlink_hz() as u64);
            (hz, cell.signal.carrier, cell.level.map(|level| (-100.0 * level.dbfs) as i32))
        });
        cells
    }
}
