//! Tuning a radio as the planner says, and telling the planner what the layers above want.

use std::collections::BTreeSet;

use campon_phy::scan::{Planner, Reach, Step};
use campon_phy::source::{Radio, Source};
use campon_phy::{Arfcn, Band, BroadcastMessage, Receiver, Settings, SignalId};
use crossbeam_channel::Sender;

use super::message::Error;
use super::options::{Options, Task};
use super::reader::Retune;

/// What the layers above want to hear.
pub(super) enum Request {
    /// These messages from this signal.
    Need(SignalId, Vec<BroadcastMessage>),
    /// Another look at these channel numbers, which a cell lists as its neighbours.
    Expect(Vec<u16>),
    /// Every cell on these channel numbers, or on all.
    Sweep(Vec<u16>),
    /// The levels of these channels.
    Follow(Vec<Arfcn>),
}

pub(super) struct Steering {
    planner: Planner,
    tunings: Sender<Retune>,
    requests: crossbeam_channel::Receiver<Request>,
    sweeping: bool,
    /// The seconds of the radio's stream before the receiver's time began.
    pub(super) skipped_seconds: f64,
    /// What the user should know about the sweep.
    pub(super) notes: Vec<String>,
}

/// The channels that the settings name. Bare numbers are GSM's, with 512 to 810 in DCS 1800.
fn channels(settings: &Settings, fixed: bool) -> Vec<Arfcn> {
    let bands = match (&settings.bands[..], &settings.arfcns[..]) {
        ([], _) if fixed => Band::ALL,
        ([], []) => &[Band::Gsm900],
        ([], numbers) => return numbers.iter().filter_map(|&number| Arfcn::gsm(number, false)).collect(),
        (bands, _) => bands,
    };
    bands.iter().flat_map(|band| band.channels()).filter(|&arfcn| settings.wants(arfcn)).collect()
}

/// Says which of the `wanted` channels the sweep leaves out. It is an error to ask for a band and hear none of it.
fn beyond_reach(radio: &Radio, wanted: &[Arfcn], planner: &Planner) -> Result<Vec<String>, Error> {
    let covered: BTreeSet<Arfcn> = planner.channels().collect();
    let mut notes = Vec::new();
    for band in wanted.iter().map(|arfcn| arfcn.band()).collect::<BTreeSet<_>>() {
        let (heard, mut unheard): (Vec<Arfcn>, Vec<Arfcn>) =
            wanted.iter().filter(|arfcn| arfcn.band() == band).partition(|arfcn| covered.contains(arfcn));
        if heard.is_empty() {
            let limits = radio.limits();
            return Err(Error::Unsuitable(format!(
                "{band} is out of range: {limits}. Choose another --band"
            )));
        }
        unheard.sort_by(|a, b| a.downlink_hz().total_cmp(&b.downlink_hz()));
        let place = |arfcn: &Arfcn| format!("{} ({} MHz)", arfcn.number(), arfcn.downlink_hz() / 1e6);
        let which = match &unheard[..] {
            [] => continue,
            [only] => format!("ARFCN {} is", place(only)),
            [first, .., last] => {
                format!("{} channels from ARFCN {} to {} are", unheard.len(), place(first), place(last))
            }
        };
        notes.push(format!("{band} is only partly swept: {}, so {which} left out", radio.limits()));
    }
    Ok(notes)
}

/// Says which antenna port serves which band, where there is a choice.
fn antennas(radio: &Radio, channels: impl Iterator<Item = Arfcn>) -> Option<String> {
    let uses: BTreeSet<(Band, String)> =
        channels.filter_map(|arfcn| Some((arfcn.band(), radio.antenna_at(arfcn.downlink_hz())?))).collect();
    let uses: Vec<String> = uses.iter().map(|(band, port)| format!("{port} for {band}")).collect();
    (!uses.is_empty()).then(|| format!("using antenna {}", uses.join(", ")))
}

impl Steering {
    /// Plans the first sweep, checks that the radio can make it, and tunes to its start. Returns too the
    /// settings that keep the receiver to the same channels.
    pub(super) fn new(
        radio: &mut Radio,
        options: &Options,
        tunings: Sender<Retune>,
        requests: crossbeam_channel::Receiver<Request>,
    ) -> Result<(Self, Settings), Error> {
        let (channels, mut settings) =
            (channels(&options.settings, options.fixed_hz.is_some()), options.settings.clone());
        let reach = options.fixed_hz.into_iter().fold(radio.reach_ahead(), Reach::fixed_at);
        let mut planner = Planner::within(&radio.tuning_ranges(), &channels, reach, options.deep);
        if options.quick {
            planner.be_quick();
        }
        if options.survey {
            planner.survey();
        } else if matches!(options.task, Task::Monitor) {
            planner.monitor();
        }
        let mut notes = Vec::from_iter(antennas(radio, planner.channels()));
        if options.fixed_hz.is_none() {
            notes.extend(beyond_reach(radio, &channels, &planner)?);
            settings.bands = channels.iter().map(|arfcn| arfcn.band()).collect();
            settings.bands.dedup();
        }
        let first_hz = options.fixed_hz.or(planner.first_tuning_hz());
        let first_hz = first_hz.ok_or(Error::Unsuitable(
            "no channel has those numbers in those bands; check --arfcn and --band".into(),
        ))?;
        radio.tune(first_hz)?;
        if settings.system_of(radio.stream()) == campon_phy::System::Gsm && radio.stream().rate() < 225e3 {
            return Err(Error::Unsuitable(
                "GSM needs a sample rate of at least 225 kS/s; raise --rate".into(),
            ));
        }
        Ok((Self { planner, tunings, requests, sweeping: true, skipped_seconds: 0.0, notes }, settings))
    }

    pub(super) fn progress(&self) -> Option<(usize, usize)> {
        self.sweeping.then(|| self.planner.progress())
    }

    pub(super) fn look_again(&mut self, reach: Reach) {
        self.planner.look_again(reach);
    }

    /// Retunes if it is time, and says whether a sweep has just ended.
    pub(super) fn steer(&mut self, receiver: &Receiver) -> bool {
        for request in self.requests.try_iter() {
            match request {
                Request::Need(signal, missing) => self.planner.need_messages(signal, &missing),
                Request::Expect(numbers) => self.planner.expect(&numbers),
                Request::Follow(channels) => self.planner.follow(channels),
                Request::Sweep(numbers) => {
                    self.planner.sweep(&numbers);
                    self.sweeping = true;
                }
            }
        }
        loop {
            match self.planner.poll(receiver) {
                Some(Step::TuneAfter { seconds, hz }) => {
                    let _ = self.tunings.try_send(Retune { seconds: seconds + self.skipped_seconds, hz });
                }
                Some(Step::SweepDone) => return std::mem::take(&mut self.sweeping),
                _ => return false,
            }
        }
    }
}
