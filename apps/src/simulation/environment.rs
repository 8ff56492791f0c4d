//! The simulated cells, and the receiver that hears them.

use std::sync::Arc;
use std::time::Duration;

use campon_l2::{CellInfo, EncodeError, Survey};
use campon_l3::{Downlink, Input, PagingGroup};
use campon_phy::{Arfcn, Band, Block, Observation, Report, Signal, SignalId};

use super::cell_keys::{CellSpec, Neighbour};
use super::group_calls;

/// Nothing weaker is decoded. It is also the least level that a cell can ask for.
const SENSITIVITY_DBM: f32 = -110.0;
/// What is measured on an empty channel.
const NOISE_DBM: f32 = -115.0;
/// Neighbours that are measured each second, as in a terminal that wakes for its paging block (TS 45.008
/// clause 6.6.1).
const MEASURED_A_SECOND: usize = 7;
/// As many neighbours as SI 2, 2bis and 2ter always hold.
const SURE_TO_FIT: usize = 48;

struct Station {
    spec: CellSpec,
    /// Its broadcast as layer 2 reads it, once somebody has asked.
    decoded: Option<Arc<CellInfo>>,
    /// It has changed since the terminal was last told.
    changed: bool,
}

pub(super) struct Environment {
    stations: Vec<Station>,
    beam_floor_dbm: f32,
    /// The terminal notices a change at once, not when it next reads the cell.
    reads_continuously: bool,
    serving: Option<(SignalId, Option<PagingGroup>)>,
    neighbours: Vec<Arfcn>,
    /// The stations on those channels, and which is measured next.
    measured: Vec<usize>,
    turn: usize,
    rng: fastrand::Rng,
}

impl Environment {
    pub(super) fn new(
        cells: Vec<CellSpec>,
        beam_floor_dbm: f32,
        reads_continuously: bool,
        seed: u64,
    ) -> Self {
        let stations =
            cells.into_iter().map(|spec| Station { spec, decoded: None, changed: false }).collect();
        let rng = fastrand::Rng::with_seed(!seed);
        Self {
            stations,
            beam_floor_dbm,
            reads_continuously,
            serving: None,
            neighbours: Vec::new(),
            measured: Vec::new(),
            turn: 0,
            rng,
        }
    }

    pub(super) fn cell(&self, signal: SignalId) -> Option<&CellSpec> {
        self.stations.get(signal.0 as usize).map(|station| &station.spec)
    }

    pub(super) fn audible_cell(&self, signal: SignalId) -> Option<&CellSpec> {
        self.cell(signal).filter(|cell| cell.on && cell.level_dbm >= SENSITIVITY_DBM)
    }

    pub(super) fn hears(&self, signal: SignalId) -> bool {
        self.audible_cell(signal).is_some()
    }

    pub(super) fn hears_serving(&self) -> bool {
        self.serving.is_some_and(|serving| self.hears(serving.0))
    }

    fn signal(&self, index: usize, with_bsic: bool) -> Signal {
        let cell = &self.stations[index].spec;
        Signal::new(SignalId(index as u32), cell.arfcn, (with_bsic && !cell.is_beam()).then_some(cell.bsic))
    }

    pub(super) fn change(&mut self, index: usize, spec: CellSpec, inputs: &mut Vec<Input>) {
        let old = std::mem::replace(&mut self.stations[index].spec, spec.clone());
        let moved = (old.plmn, old.arfcn) != (spec.plmn, spec.arfcn);
        // A terminal that missed the release in a fade would find the channel gone.
        if self.serving.is_some_and(|serving| serving.0.0 as usize == index) {
            let ended =
                old.group_calls.references.iter().filter(|call| !spec.group_calls.references.contains(call));
            inputs.extend(ended.map(|&call| Input::Downlink(Downlink::GroupRelease(call))));
        }
        let rewritten = CellSpec { level_dbm: spec.level_dbm, on: spec.on, ..old } != spec;
        for (_, station) in
            self.stations.iter_mut().enumerate().filter(|(other, _)| moved || (*other == index && rewritten))
        {
            (station.decoded, station.changed) = (None, true);
        }
        if moved {
            let neighbours = std::mem::take(&mut self.neighbours);
            self.follow(self.serving, neighbours);
        }
        if rewritten
            && self.reads_continuously
            && self.serving.is_some_and(|serving| serving.0.0 as usize == index)
        {
            self.read(SignalId(index as u32), inputs);
        }
    }

    pub(super) fn follow(
        &mut self,
        serving: Option<(SignalId, Option<PagingGroup>)>,
        neighbours: Vec<Arfcn>,
    ) {
        let others = (0..self.stations.len())
            .filter(|&index| serving.is_some_and(|serving| serving.0.0 as usize != index));
        self.measured =
            others.filter(|&index| neighbours.contains(&self.stations[index].spec.arfcn)).collect();
        (self.serving, self.neighbours) = (serving, neighbours);
    }

    /// One second's measurements.
    pub(super) fn measure(&mut self, inputs: &mut Vec<Input>) {
        let Some((serving, _)) = self.serving else { return };
        let dbm =
            self.cell(serving).filter(|cell| cell.on).map_or(NOISE_DBM, |cell| cell.level_dbm.max(NOISE_DBM));
        self.report_level(serving.0 as usize, dbm, inputs);
        for _ in 0..self.measured.len().min(MEASURED_A_SECOND) {
            self.turn = (self.turn + 1) % self.measured.len();
            let signal = SignalId(self.measured[self.turn] as u32);
            match self.audible_cell(signal) {
                Some(cell) => self.report_level(signal.0 as usize, cell.level_dbm, inputs),
                None => inputs.push(Input::Lost(signal)),
            }
        }
    }

    /// One second's notifications in the serving cell, and the SI 10 on its calls' channels.
    pub(super) fn notify(&self, inputs: &mut Vec<Input>) {
        let serving = self.serving.and_then(|serving| self.audible_cell(serving.0));
        let Some(cell) = serving.filter(|cell| !cell.group_calls.references.is_empty()) else { return };
        inputs.extend(cell.group_calls.notifications().map(Input::Downlink));
        if cell.group_calls.sends_si10 {
            let cells: Vec<_> =
                self.measured.iter().map(|&index| self.stations[index].spec.as_neighbour_of(cell)).collect();
            let list: Vec<u16> = self.neighbours.iter().map(|arfcn| arfcn.number()).collect();
            inputs.push(Input::Downlink(group_calls::si10(&cells, &list)));
        }
    }

    fn report_level(&mut self, index: usize, dbm: f32, inputs: &mut Vec<Input>) {
        let signal = self.signal(index, self.reads_continuously);
        inputs.push(Input::Level { signal, dbm });
        if self.reads_continuously && self.stations[index].changed {
            self.read(signal.id, inputs);
        }
    }

    /// Whether the terminal's paging block was decoded, and when the next comes.
    pub(super) fn paging_block(&mut self) -> Option<(bool, Duration)> {
        let (serving, paging) = self.serving?;
        let draw = self.rng.f64();
        Some((self.audible_cell(serving).is_some_and(|cell| draw >= cell.paging_loss), paging?.period()))
    }

    pub(super) fn search(&mut self, numbers: &[u16], inputs: &mut Vec<Input>) {
        for signal in (0..self.stations.len() as u32).map(SignalId) {
            let wanted = self.cell(signal).is_some_and(|cell| {
                numbers.is_empty() || (!cell.is_beam() && numbers.contains(&cell.arfcn.number()))
            });
            if wanted && self.hears(signal) {
                self.check_bsic(signal, inputs);
                self.read(signal, inputs);
            } else if wanted && self.serving.is_none_or(|serving| serving.0 != signal) {
                inputs.push(Input::Lost(signal));
            }
        }
        inputs.push(Input::SearchDone);
    }

    pub(super) fn check_bsic(&self, id: SignalId, inputs: &mut Vec<Input>) {
        inputs.extend(
            self.audible_cell(id)
                .map(|cell| Input::Level { signal: self.signal(id.0 as usize, true), dbm: cell.level_dbm }),
        );
    }

    pub(super) fn read(&mut self, id: SignalId, inputs: &mut Vec<Input>) {
        if self.hears(id) {
            let (index, signal) = (id.0 as usize, self.signal(id.0 as usize, true));
            let info = self.stations[index].decoded.clone().unwrap_or_else(|| Arc::new(self.decode(index)));
            (self.stations[index].decoded, self.stations[index].changed) = (Some(info.clone()), false);
            inputs.push(Input::SystemInformation { signal, info });
        }
    }

    /// Encodes a cell's system information and has layer 2 read it. The scenario has checked that it encodes.
    fn decode(&self, index: usize) -> CellInfo {
        let (cell, signal, mut survey) =
            (&self.stations[index].spec, self.signal(index, true), Survey::default());
        let neighbours = self.neighbours_of(cell);
        // DCS and PCS share channel numbers. The band indicator follows the cell's own band, or its neighbours'.
        let is_pcs = |spec: &CellSpec| spec.arfcn.band() == Band::Pcs1900;
        let mut listed = self.stations.iter().filter(|other| neighbours.contains(&other.spec.arfcn.number()));
        let pcs =
            is_pcs(cell) || (cell.arfcn.band() != Band::Dcs1800 && listed.any(|other| is_pcs(&other.spec)));
        let blocks = match cell.broadcast(&neighbours, pcs, self.beam_floor_dbm) {
            Err(EncodeError::OutOfRange("neighbours")) => {
                cell.broadcast(&neighbours[..SURE_TO_FIT], pcs, self.beam_floor_dbm)
            }
            result => result,
        };
        for octets in blocks.unwrap_or_default() {
            survey
                .handle(Report::new(0.0, signal, Observation::Block(Block::new(octets, None))))
                .for_each(drop);
        }
        let mut info = survey.cell(signal.id).map(|cell| cell.info.clone()).unwrap_or_default();
        // The broadcast has no way to say that a centre is unknown.
        info.beam.iter_mut().for_each(|beam| beam.centre = cell.centre.and(beam.centre));
        info
    }

    /// The channels that a cell lists: by default those of the others of its network and system, strongest
    /// first.
    fn neighbours_of(&self, cell: &CellSpec) -> Vec<u16> {
        let mut others: Vec<&CellSpec> = self
            .stations
            .iter()
            .map(|station| &station.spec)
            .filter(|other| other.name != cell.name)
            .collect();
        let Some(listed) = &cell.neighbours else {
            others.retain(|other| other.plmn == cell.plmn && other.is_beam() == cell.is_beam());
            others.sort_by(|a, b| b.level_dbm.total_cmp(&a.level_dbm));
            return others.iter().map(|other| other.arfcn.number()).collect();
        };
        let number = |neighbour: &Neighbour| match neighbour {
            Neighbour::Number(number) => Some(*number),
            Neighbour::Name(name) => others
                .iter()
                .find(|other| other.name == *name && other.is_beam() == cell.is_beam())
                .map(|other| other.arfcn.number()),
        };
        listed.iter().filter_map(number).collect()
    }
}
