//! Layer 2's stage: from reports to cells.

use std::collections::BTreeSet;

use campon_l2::{Cell, Survey, Update};
use campon_phy::{
    Arfcn, ChannelUse, CrystalError, Observation, Occupant, Report, Settings, Signal, SignalId, System,
};
use crossbeam_channel::{Receiver, SendError, Sender};

use super::heard::Heard;
use super::levels::{Calibration, Scale, ScaleKeeper};
use super::message::{Message, Outcome};
use super::options::Options;
use super::rereading::Rereading;
use super::stage::{Stage, join};
use super::steering::Request;

pub(super) struct Assembler {
    survey: Survey,
    scale: ScaleKeeper,
    /// The channels that were asked for. A cell's channel is known only here.
    settings: Settings,
    is_quick: bool,
    requests: Sender<Request>,
    /// Kept only where a radio has to be sent back for messages.
    rereading: Option<Rereading>,
    /// Complete cells that have not been announced as read, and those that have.
    complete: BTreeSet<SignalId>,
    announced: BTreeSet<SignalId>,
    /// Signals whose reports have been passed on.
    shown: BTreeSet<SignalId>,
    /// Those whose system information came while they seemed to be on an unwanted channel.
    withheld: BTreeSet<SignalId>,
}

impl Assembler {
    pub(super) fn new(
        calibration: Calibration,
        options: &Options,
        is_radio: bool,
        requests: Sender<Request>,
    ) -> Self {
        Self {
            survey: Survey::default(),
            scale: ScaleKeeper::new(calibration),
            settings: options.settings.clone(),
            is_quick: options.quick,
            requests,
            rereading: (is_radio && options.survey).then(Rereading::default),
            complete: BTreeSet::new(),
            announced: BTreeSet::new(),
            shown: BTreeSet::new(),
            withheld: BTreeSet::new(),
        }
    }

    pub(super) fn run(mut self, heard: Receiver<Heard>, out: Sender<Message>, before: Stage) -> Outcome {
        let _ = heard.into_iter().try_for_each(|heard| self.take(heard, &out));
        drop(out);
        let mut outcome = join(before);
        outcome.cells = self.survey.cells();
        self.mark_cells(&mut outcome.overview.channels, &outcome.cells);
        outcome.cells.retain(|cell| self.wants(cell.signal));
        if let Some(scale) = self.scale.scale() {
            outcome.dbm_offset = Some(scale.dbm_offset);
            outcome.are_levels_lower_bounds = scale.is_lower_bound;
        }
        outcome.overview.crystal.iter_mut().for_each(|error| self.correct(error));
        outcome
    }

    /// Moves the `channels` as the cells' lists have moved the cells, and marks those that one of the `cells` is on.
    fn mark_cells(&self, channels: &mut [ChannelUse], cells: &[Cell]) {
        let shift = self.survey.channel_shift().map_or(0, |(shift, _)| shift);
        for channel in channels {
            if shift != 0 && channel.arfcn.is_some() {
                channel.hz += f64::from(shift) * System::Gsm.spacing_hz();
                channel.arfcn = Arfcn::at(channel.hz).filter(|&arfcn| self.settings.wants(arfcn));
            }
            if channel.arfcn.is_some()
                && cells.iter().any(|cell| cell.signal.carrier.arfcn() == channel.arfcn)
            {
                channel.occupant = Occupant::Bcch;
            }
        }
    }

    /// A cell whose channel is unknown could be any of those asked for.
    fn wants(&self, signal: Signal) -> bool {
        signal.carrier.arfcn().is_none_or(|arfcn| self.settings.wants(arfcn))
    }

    fn is_read(&self, cell: &Cell) -> bool {
        if self.is_quick {
            cell.info.is_identified() && cell.info.barring.is_some()
        } else {
            cell.is_complete()
        }
    }

    /// Brings the receiver's crystal error into line with the channels that the cells' lists have chosen.
    fn correct(&self, error: &mut CrystalError) {
        if let Some((shift, is_certain)) = self.survey.channel_shift() {
            let timing_ppm = error.timing_ppm.or((shift != 0 && error.channel_certain).then_some(error.ppm));
            error.ppm += f64::from(shift) * error.ppm_per_channel;
            error.timing_ppm =
                timing_ppm.filter(|ppm| shift == 0 || (ppm - error.ppm).abs() > error.ppm_per_channel / 20.0);
            error.channel_certain = is_certain;
        }
    }

    fn take(&mut self, heard: Heard, out: &Sender<Message>) -> Result<(), SendError<Message>> {
        match heard {
            Heard::Report(report) => self.assemble(report, out),
            Heard::OwnNoise(noise) => send_scale(self.scale.note_own_noise(noise), out),
            Heard::SweepDone => out.send(Message::SweepDone),
            Heard::Listened(channels, seconds) => out.send(Message::Listened(channels, seconds)),
            Heard::Progress(progress) => {
                // Until every tuning has been looked at, and what it held named, a copy's original may be unknown.
                if progress.sweep.is_none_or(|(looked, all)| looked == all && !progress.holding_back) {
                    self.announce(out)?;
                }
                out.send(Message::Progress(progress))
            }
        }
    }

    fn assemble(&mut self, report: Report, out: &Sender<Message>) -> Result<(), SendError<Message>> {
        let observation = match &report.observation {
            Observation::Provisional(observation) => observation,
            observation => observation,
        };
        let (id, is_block) = (report.signal.id, matches!(observation, Observation::Block(_)));
        let (time, is_level) = (report.time, matches!(observation, Observation::Level(_)));
        if let Observation::Level(level) | Observation::LocalLevel { level, .. } = observation {
            send_scale(self.scale.note_level(level), out)?;
        }
        for update in self.survey.handle(report) {
            match update {
                Update::Report(report) => self.pass_on(report, out)?,
                Update::Cell { cell, .. } if self.wants(cell.signal) => {
                    let _ = self
                        .requests
                        .try_send(Request::Expect(cell.info.neighbours.clone().unwrap_or_default()));
                    out.send(Message::Cell(cell))?;
                }
                Update::Cell { cell, .. } => _ = self.withheld.insert(cell.signal.id),
                _ => {}
            }
        }
        let due = self.rereading.as_ref().map_or(Vec::new(), |rereading| rereading.due(id, time));
        if let Some(cell) = self.survey.cell(id).filter(|_| is_block || (is_level && !due.is_empty())) {
            let missing = if self.is_quick && self.is_read(cell) { &[] } else { cell.awaited() };
            let needed = if self.survey.is_proven_copy(id) { Vec::new() } else { [missing, &due].concat() };
            let _ = self.requests.try_send(Request::Need(id, needed));
            if self.is_read(cell) && !self.announced.contains(&id) {
                self.complete.insert(id);
            }
        }
        Ok(())
    }

    /// Passes on a report of a wanted channel. A signal that has turned out to be on another is withdrawn.
    fn pass_on(&mut self, mut report: Report, out: &Sender<Message>) -> Result<(), SendError<Message>> {
        let (id, is_wanted) = (report.signal.id, self.wants(report.signal));
        self.rereading.iter_mut().for_each(|rereading| rereading.note(&report));
        if is_wanted {
            self.shown.insert(id);
        } else if self.shown.remove(&id) {
            report.observation = Observation::Withdrawn;
            self.withheld.insert(id);
        } else {
            return Ok(());
        }
        let is_owed = is_wanted && report.observation != Observation::Withdrawn && self.withheld.remove(&id);
        out.send(Message::Report(report, self.scale.scale().map_or(0.0, |scale| scale.dbm_offset)))?;
        let owed = self.survey.cell(id).filter(|_| is_owed);
        owed.map_or(Ok(()), |cell| out.send(Message::Cell(Box::new(cell.clone()))))
    }

    fn announce(&mut self, out: &Sender<Message>) -> Result<(), SendError<Message>> {
        let certain = self
            .complete
            .iter()
            .filter_map(|&id| self.survey.cell(id))
            .filter(|cell| self.is_read(cell) && cell.signal.doubt.is_none() && self.wants(cell.signal))
            .filter(|cell| !self.survey.is_in_doubt(cell));
        for cell in certain.cloned().collect::<Vec<_>>() {
            self.announced.insert(cell.signal.id);
            out.send(Message::CellRead(Box::new(cell)))?;
        }
        self.complete.retain(|id| !self.announced.contains(id));
        Ok(())
    }
}

fn send_scale(changed: Option<Scale>, out: &Sender<Message>) -> Result<(), SendError<Message>> {
    changed.map_or(Ok(()), |scale| out.send(Message::Scale(scale)))
}
