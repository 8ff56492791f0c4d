//! Tuning a radio as the planner says, and telling the planner what the layers above want.

use campon_phy::scan::{Planner, Step};
use campon_phy::source::{Radio, Source};
use campon_phy::{Arfcn, Band, Receiver, Settings, SignalId};
use crossbeam_channel::Sender;

use super::{Error, Options, Task};

/// What the layers above want to hear.
pub(super) enum Request {
    /// These messages, by name, from this signal.
    Need(SignalId, Vec<&'static str>),
    /// Every cell on these channel numbers, or on all.
    Sweep(Vec<u16>),
    /// The levels of these channels.
    Follow(Vec<Arfcn>),
}

pub(super) struct Steering {
    planner: Planner,
    tunings: Sender<f64>,
    requests: crossbeam_channel::Receiver<Request>,
    sweeping: bool,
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

impl Steering {
    /// Plans the first sweep, checks that the radio can make it, and tunes to its start. Returns too the
    /// settings that keep the receiver to the same channels.
    pub(super) fn new(
        radio: &mut Radio,
        options: &Options,
        tunings: Sender<f64>,
        requests: crossbeam_channel::Receiver<Request>,
    ) -> Result<(Self, Settings), Error> {
        let (channels, mut settings) =
            (channels(&options.settings, options.fixed_hz.is_some()), options.settings.clone());
        let reach = options.fixed_hz.map_or(radio.reach(), |hz| radio.reach().fixed_at(hz));
        let mut planner = Planner::new(&channels, reach, options.deep);
        if matches!(options.task, Task::Monitor) {
            planner.monitor();
        }
        if options.fixed_hz.is_none() {
            for arfcn in &channels {
                let beyond = |error| {
                    Error::Unsuitable(format!(
                        "{} is out of range: {error}. Choose another --band",
                        arfcn.band()
                    ))
                };
                radio.check_frequency(arfcn.downlink_hz()).map_err(beyond)?;
            }
            settings.bands = channels.iter().map(|arfcn| arfcn.band()).collect();
            settings.bands.dedup();
        }
        let first_hz = options.fixed_hz.or(planner.first_tuning_hz());
        let first_hz = first_hz.ok_or(Error::Unsuitable(
            "no channel has those numbers in those bands; check --arfcn and --band".into(),
        ))?;
        radio.check_frequency(first_hz)?;
        radio.tune(first_hz)?;
        if settings.system_of(radio.stream()) == campon_phy::System::Gsm && radio.stream().rate() < 225e3 {
            return Err(Error::Unsuitable(
                "GSM needs a sample rate of at least 225 kS/s; raise --rate".into(),
            ));
        }
        Ok((Self { planner, tunings, requests, sweeping: true }, settings))
    }

    pub(super) fn progress(&self) -> Option<(usize, usize)> {
        self.sweeping.then(|| self.planner.progress())
    }

    /// Retunes if it is time, and says whether a sweep has just ended.
    pub(super) fn steer(&mut self, receiver: &Receiver) -> bool {
        for request in self.requests.try_iter() {
            match request {
                Request::Need(signal, missing) => self.planner.need(signal, &missing),
                Request::Follow(channels) => self.planner.follow(channels),
                Request::Sweep(numbers) => {
                    self.planner.sweep(&numbers);
                    self.sweeping = true;
                }
            }
        }
        match self.planner.poll(receiver) {
            Some(Step::Tune(hz)) => drop(self.tunings.try_send(hz)),
            Some(Step::SweepDone) => return std::mem::take(&mut self.sweeping),
            _ => {}
        }
        false
    }
}
