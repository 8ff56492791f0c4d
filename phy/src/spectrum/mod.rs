//! What the spectrum shows besides the cells: the receiver's own noise, and what each channel holds.
//!
//! The spectrum of each tuning is averaged in a [`View`]. Its [`floor`] is evidence of the [`own_noise`]. A [`probe`]
//! looks for the time structure of other systems. When a tuning ends, its view joins the [`panorama`], from which
//! each channel's [`occupancy`] is judged.

mod floor;
mod mean;
mod occupancy;
mod own_noise;
mod panorama;
mod probe;
mod view;

use self::floor::Floor;
pub use self::occupancy::{ChannelUse, Occupant};
pub use self::own_noise::OwnNoise;
use self::own_noise::OwnNoiseMeter;
use self::panorama::Panorama;
use self::probe::Probe;
use self::view::View;
use crate::chain::Chain;
use crate::source::Stream;
use crate::workers::Workers;
use crate::{Arfcn, Settings, System};

/// The floor is taken from the mean of this many batches, which is a third of a second of GSM.
const WINDOW_BATCHES: u32 = 16;
/// Until there is a whole window, the floor is guessed after so many batches.
const GUESSING_BATCHES: [u32; 2] = [1, 4];
/// Where channels are asked for, this many batches are probed at the start of a tuning, and then one in each window.
const FIRST_PROBED_BATCHES: u32 = 4;

/// Watches the spectrum over a whole run.
pub(crate) struct SpectrumWatch {
    usable_hz: f64,
    is_tuned: bool,
    wants_channels: bool,
    view: View,
    own_noise: OwnNoiseMeter,
    panorama: Panorama,
    /// It is made when it is first needed, for GSM's layout.
    probe: Option<Probe>,
}

impl SpectrumWatch {
    pub(crate) fn new(stream: &Stream, wants_channels: bool) -> Self {
        Self {
            usable_hz: stream.usable_hz(),
            is_tuned: stream.centre_hz().is_some(),
            wants_channels,
            view: View::default(),
            own_noise: OwnNoiseMeter::default(),
            panorama: Panorama::default(),
            probe: None,
        }
    }

    pub(crate) fn own_noise(&self) -> Option<OwnNoise> {
        self.own_noise.estimate()
    }

    /// Takes in the batch that `chain` has just been given, if its spectrum was measured.
    pub(crate) fn add(&mut self, chain: &Chain, workers: &dyn Workers) {
        let Some(cells) = chain.noise_floor.latest() else { return };
        self.view.whole.add(cells);
        self.view.window.add(cells);
        let batches = self.view.window.batches();
        if batches == WINDOW_BATCHES {
            self.close_window(chain);
        } else if GUESSING_BATCHES.contains(&batches)
            && self.own_noise.has_no_evidence()
            && let Some(floor) = floor::of_window(&self.view.window, chain)
        {
            self.own_noise.guess(floor);
        }
        let is_due = self.view.whole.batches() <= FIRST_PROBED_BATCHES || batches == WINDOW_BATCHES;
        if self.wants_channels && is_due {
            self.probe_view(chain, workers);
        }
    }

    /// Ends the present tuning. While `has_found_nothing`, its last samples are probed, to be able to say why.
    pub(crate) fn end_view(
        &mut self,
        chain: &Chain,
        is_swapped: bool,
        has_found_nothing: bool,
        workers: &dyn Workers,
    ) {
        self.close_window(chain);
        self.own_noise.end_tuning();
        if has_found_nothing {
            self.probe_view(chain, workers);
        }
        self.panorama.add(std::mem::take(&mut self.view), chain, self.usable_hz, is_swapped);
    }

    /// Frequency by the receiver's crystal, and power in dBFS a hertz, from the lowest frequency up.
    pub(crate) fn spectrum(&self) -> Vec<(f64, f32)> {
        self.panorama.spectrum()
    }

    /// What each channel in view holds, given the crystal's `error` as a fraction if that is known.
    pub(crate) fn channels(&self, error: Option<f64>, settings: &Settings) -> Vec<ChannelUse> {
        let Some(own_noise) = self.own_noise() else { return Vec::new() };
        let mut channels = occupancy::judge(&self.panorama, own_noise, error);
        if self.is_tuned {
            for channel in &mut channels {
                channel.arfcn = Arfcn::at(channel.hz).filter(|&arfcn| settings.wants(arfcn));
            }
        }
        channels
    }

    fn close_window(&mut self, chain: &Chain) {
        if let Some(mut floor) = floor::of_window(&self.view.window, chain) {
            // Probing costs more than all the rest, so it is kept for a floor that could change the estimate.
            if floor.is_noise && self.own_noise.would_adopt(floor) {
                floor.is_noise = !self.is_floor_a_carrier(floor, chain);
            }
            self.own_noise.add(floor);
            self.view.note_floor(floor.density);
        }
        self.view.window.clear();
    }

    /// Whether a flat floor is really the top of a carrier that is wider than the view.
    fn is_floor_a_carrier(&mut self, floor: Floor, chain: &Chain) -> bool {
        let Some(hz) = floor::quietest_channel_hz(&self.view.window, floor, chain) else { return false };
        let Some(probe) = probe_for(&mut self.probe, chain) else { return false };
        let structure = probe.examine(&chain.spectrogram, hz);
        let fills_view = floor::fills_view(&self.view.window, floor, chain);
        let Some(structure) = self.view.floor_structure(floor.density, structure) else { return false };
        structure.is_mostly_ofdm() || fills_view && structure.repeats_in_frames()
    }

    fn probe_view(&mut self, chain: &Chain, workers: &dyn Workers) {
        let own_noise = self.own_noise();
        if let Some(probe) = probe_for(&mut self.probe, chain) {
            self.view.probe(probe, chain, self.usable_hz, own_noise, workers);
        }
    }
}

/// The systems that a probe knows share their bands only with GSM.
fn probe_for<'a>(probe: &'a mut Option<Probe>, chain: &Chain) -> Option<&'a mut Probe> {
    (chain.air.system == System::Gsm)
        .then(|| probe.get_or_insert_with(|| Probe::new(chain.spectrogram.layout)))
}
