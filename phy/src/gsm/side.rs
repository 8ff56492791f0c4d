//! Reading a cell's side channels from samples, with the timing and the channel that its track has found.

use super::bcch::BlockReader;
use super::burst::{BURST_BITS, Format};
use super::channel::Propagation;
use super::channel_map::{ChannelMap, Place, Side};
use super::coding::Octets;
use super::downconverter::{Downconverter, HALF_WIDTH_HZ, SLOTS_AN_INTERFERER};
use super::wanted_burst::WantedBurst;
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::frame::{FRAME_SECONDS, FrameNumber, SLOT_SECONDS, SYMBOL_SECONDS};
use crate::tracking::{Finding, Interferers, Lock, Tuning};
use crate::{Arfcn, Band, Observation};

/// What a track lends.
pub(super) struct Borrowed<'a> {
    pub(super) lock: &'a mut Lock,
    pub(super) ddc: &'a mut Downconverter,
    pub(super) propagation: &'a Propagation,
    pub(super) doppler_variance: f64,
    /// The frame from which its timing counts.
    pub(super) origin: FrameNumber,
}

/// One side channel's block, under one guess at when its timeslot starts.
struct Attempt {
    side: Side,
    training: u8,
    seconds: f64,
    reader: BlockReader,
}

pub(super) struct SideReader {
    pub(super) map: ChannelMap,
    bsic: u8,
    /// The next frame to look at.
    frame: i64,
    attempts: Vec<Attempt>,
    /// Whether a paging block has ever decoded.
    has_paged: bool,
}

/// How long after timeslot 0 another starts: all last 156.25 symbols, or else 0 and 4 have 157 and the others 156 (TS
/// 45.010 clause 5.7).
fn starts_of(timeslot: u8) -> Vec<f64> {
    let whole = 156 * u32::from(timeslot) + u32::from(timeslot).div_ceil(4);
    let even = f64::from(timeslot) * SLOT_SECONDS;
    if timeslot.is_multiple_of(4) { vec![even] } else { vec![even, f64::from(whole) * SYMBOL_SECONDS] }
}

/// Where `place` appears. A signal whose own channel is unknown is taken to have its CBCH on the same carrier.
fn tuning_of(place: Place, lock: &Lock) -> Option<Tuning> {
    let (Some(number), Some(own)) = (place.cbch.and_then(|cbch| cbch.arfcn), lock.channel) else {
        return Some(lock.tuning());
    };
    let other = Arfcn::gsm(number, own.band() == Band::Pcs1900)?;
    Some(Tuning { hz: lock.hz.value * other.downlink_hz() / own.downlink_hz(), ..lock.tuning() })
}

impl SideReader {
    pub(super) fn new(map: ChannelMap, bsic: u8) -> Self {
        Self { map, bsic, frame: i64::MIN, attempts: Vec::new(), has_paged: false }
    }

    /// Works through the bursts that the latest batch completed, of which none is before frame `earliest`.
    pub(super) fn follow(&mut self, spectrogram: &Spectrogram, earliest: i64, mut track: Borrowed) {
        if self.frame < earliest {
            self.frame = earliest;
            self.attempts.iter_mut().for_each(|attempt| attempt.reader.discard());
        }
        loop {
            let time = track.lock.clock.timing.arrival(self.frame as f64 * FRAME_SECONDS).value;
            let frame = track.origin.plus(self.frame);
            let slots = self.map.places(frame.get()).map(|place| place.timeslot).max().unwrap_or(0);
            let spare_slots = f64::from(slots) + SLOTS_AN_INTERFERER * track.lock.interferers.len() as f64;
            if time + spare_slots * SLOT_SECONDS + (BURST_BITS + 1) as f64 * SYMBOL_SECONDS >= spectrogram.end
            {
                return;
            }
            for place in self.map.places(frame.get()) {
                if let Some(octets) = self.read(spectrogram, place, time, &mut track) {
                    let observation = self.conclude(place.side, octets, frame.plus(-3), track.lock);
                    track.lock.findings.extend(observation.map(|it| (time, Finding::Other(it))));
                }
            }
            self.frame += 1;
        }
    }

    /// Reads one burst. With the last of a block that was listened to whole, gives what that decodes to.
    fn read(
        &mut self,
        spectrogram: &Spectrogram,
        place: Place,
        time: f64,
        track: &mut Borrowed,
    ) -> Option<Option<Octets>> {
        let tuning = tuning_of(place, track.lock)
            .filter(|it| spectrogram.covers(it.place_hz(spectrogram), HALF_WIDTH_HZ))?;
        let (side, training, starts) =
            (place.side, place.cbch.map_or(self.bsic, |it| it.training), starts_of(place.timeslot));
        if !self.attempts.iter().any(|it| (it.side, it.training, it.seconds) == (side, training, starts[0])) {
            self.attempts.retain(|attempt| attempt.side != side);
            let attempt = |seconds| Attempt { side, training, seconds, reader: BlockReader::new(training) };
            self.attempts.extend(starts.into_iter().map(attempt));
        }
        let (format, is_own) =
            (Format::normal(training), (tuning.hz - track.lock.hz.value).abs() < HALF_WIDTH_HZ);
        track.ddc.interferers = if is_own { track.lock.interferers } else { Interferers::default() };
        let mut decoded = None;
        for attempt in self.attempts.iter_mut().filter(|it| it.side == side && it.reader.wants(place.burst)) {
            let time = time + attempt.seconds;
            track.ddc.wanted = Some(WantedBurst { time, format, symbols: format.training_symbols() });
            attempt.reader.add(
                place.burst,
                track.ddc.read_burst(spectrogram, tuning, time),
                track.propagation,
            );
            if place.burst == 3 && decoded.flatten().is_none() {
                decoded = Some(attempt.reader.decode_alone(track.propagation, track.doppler_variance));
            }
        }
        decoded
    }

    /// A test transmitter may fill its paging channel with anything, so a loss counts only in a cell that is known to page,
    /// or that is not heard at all. That is our own policy.
    fn conclude(
        &mut self,
        side: Side,
        octets: Option<Octets>,
        first: FrameNumber,
        lock: &Lock,
    ) -> Option<Observation> {
        self.has_paged |= side == Side::Paging && octets.is_some();
        // A page can look like a part of a cell broadcast, and is in its place after an unmarked loss of whole frames.
        side.observation(octets.filter(|_| side != Side::CellBroadcast || lock.misses == 0), first.get())
            .filter(|_| side != Side::Paging || self.has_paged || lock.misses > 0)
    }
}
