//! Made-up signals: transmitters as a receiver with an imperfect crystal would record them.
//!
//! A [`Scene`] is a [`Source`], so it runs through the same receiver as a recording. It only ever
//! produces numbers; nothing here can reach a radio.
//!
//! ```
//! use campon_phy::source::Source;
//! use campon_phy::synth::{Scene, Transmitter};
//! use campon_phy::Arfcn;
//!
//! let cell = Transmitter::gsm(Arfcn::gsm(40, false).unwrap(), 21, vec![[0x2b; 23]]);
//! let mut scene = Scene::new(1e6, 943.1e6).seconds(0.5).ppm(20.0);
//! scene.add(cell.snr_db(12.0).echo(5e-6, -6.0, 30.0));
//! assert_eq!(scene.stream().seconds(), Some(0.5));
//! ```

use std::sync::Arc;

use crate::dsp::{C32, convert, gaussian, rotate};
use crate::source::{Chunk, Datatype, Source, SourceError, Stream};
use crate::{Arfcn, gmr1, gsm};

/// Samples that are made at a time. A fixed number keeps the signal the same however it is read.
const CHUNK_SAMPLES: usize = 1 << 14;
/// Noise is drawn from a table this long, at random places.
const NOISE_TABLE: usize = 1 << 16;

/// A transmitter's baseband signal of unit power, which can be computed for any time.
pub(crate) trait Waveform: Send + Sync {
    /// Fills `out` with the signal at `start` and every `step` seconds after.
    fn render(&self, start: f64, step: f64, out: &mut [C32]);
}

/// One carrier in a [`Scene`].
#[derive(Clone)]
pub struct Transmitter {
    arfcn: Arfcn,
    waveform: Arc<dyn Waveform>,
    symbol_rate: f64,
    /// Es/N0 in decibels, by time.
    snr_db: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    /// Each path's delay in seconds, amplitude and Doppler shift.
    paths: Vec<(f64, f32, f64)>,
    lead_seconds: f64,
}

impl Transmitter {
    /// A GSM cell that repeats `cycle` on BCCH Norm, starting from TC 0.
    pub fn gsm(arfcn: Arfcn, bsic: u8, cycle: Vec<[u8; 23]>) -> Self {
        Self::gsm_with_ext(arfcn, bsic, cycle, Vec::new())
    }

    /// A GSM cell that also repeats `ext` on BCCH Ext.
    pub fn gsm_with_ext(arfcn: Arfcn, bsic: u8, cycle: Vec<[u8; 23]>, ext: Vec<[u8; 23]>) -> Self {
        Self::new(arfcn, gsm::Downlink::new(bsic, [cycle, ext]), gsm::AIR.symbol_rate)
    }

    /// A GSM cell that also repeats the blocks of `cell_broadcast` and of `notifications`, in the timeslots and frames
    /// that its SI 4 and SI 1 give. Both are on its own carrier, whatever SI 4 says.
    pub fn gsm_with_side_channels(
        arfcn: Arfcn,
        bsic: u8,
        cycle: Vec<[u8; 23]>,
        cell_broadcast: Vec<[u8; 23]>,
        notifications: Vec<[u8; 23]>,
    ) -> Self {
        let mut downlink = gsm::Downlink::new(bsic, [cycle, Vec::new()]);
        (downlink.cell_broadcast, downlink.notifications) = (cell_broadcast, notifications);
        Self::new(arfcn, downlink, gsm::AIR.symbol_rate)
    }

    /// A GMR-1 spot beam that sends `block(n)` in its broadcast period `n`, with its BCCH bursts
    /// `bias_symbols` later than its FCCH would suggest.
    pub fn gmr1(
        arfcn: Arfcn,
        bias_symbols: f64,
        block: impl Fn(u64) -> [u8; 24] + Send + Sync + 'static,
    ) -> Self {
        Self::new(arfcn, gmr1::Downlink { block: Box::new(block), bias_symbols }, gmr1::AIR.symbol_rate)
    }

    fn new(arfcn: Arfcn, waveform: impl Waveform + 'static, symbol_rate: f64) -> Self {
        let (waveform, paths) = (Arc::new(waveform), vec![(0.0, 1.0, 0.0)]);
        Self { arfcn, waveform, symbol_rate, snr_db: Arc::new(|_| 20.0), paths, lead_seconds: 0.0 }
    }

    /// Sets the energy per symbol over the noise density, which is 20 dB unless set.
    pub fn snr_db(self, snr_db: f64) -> Self {
        self.snr_db_by_time(move |_| snr_db)
    }

    /// Makes the level a function of the time in seconds.
    pub fn snr_db_by_time(mut self, snr_db: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.snr_db = Arc::new(snr_db);
        self
    }

    /// Sets how long before time zero the transmitter sent its frame 0.
    pub fn started_seconds_ago(mut self, seconds: f64) -> Self {
        self.lead_seconds = seconds;
        self
    }

    /// Adds a reflection. One with a Doppler shift makes the signal fade.
    pub fn echo(mut self, delay_seconds: f64, gain_db: f32, doppler_hz: f64) -> Self {
        self.paths.push((delay_seconds, 10f32.powf(gain_db / 20.0), doppler_hz));
        self
    }
}

/// Transmitters and noise, as a receiver tuned to one frequency records them.
pub struct Scene {
    stream: Stream,
    transmitters: Vec<Transmitter>,
    /// The crystal error in ppm, by time.
    ppm: Box<dyn Fn(f64) -> f64 + Send>,
    noise_dbfs: f32,
    dc: C32,
    rng: fastrand::Rng,
    noise: Vec<C32>,
    samples_made: u64,
    /// The true time, which the crystal error sets apart from the count of samples.
    time: f64,
    /// The tuner's phase, in turns, beyond what it would be with a perfect crystal.
    phase_error: f64,
    unread: Vec<u8>,
}

impl Scene {
    /// An endless scene of noise alone, at -30 dBFS, in 16-bit samples.
    ///
    /// # Panics
    ///
    /// If [`Stream::new`] would refuse the rate or the frequency.
    pub fn new(rate: f64, centre_hz: f64) -> Self {
        let mut rng = fastrand::Rng::with_seed(0);
        Self {
            stream: Stream::new(rate, Some(centre_hz), Datatype::CI16)
                .expect("a scene needs a usable rate and frequency"),
            transmitters: Vec::new(),
            ppm: Box::new(|_| 0.0),
            noise_dbfs: -30.0,
            dc: C32::ZERO,
            noise: (0..NOISE_TABLE).map(|_| gaussian(&mut rng)).collect(),
            rng,
            samples_made: 0,
            time: 0.0,
            phase_error: 0.0,
            unread: Vec::new(),
        }
    }

    /// Ends the scene after this long.
    pub fn seconds(mut self, seconds: f64) -> Self {
        self.stream.samples = Some((seconds * self.stream.rate()) as u64);
        self
    }

    /// Gives the receiver a crystal error, in tuner and sampler alike. Positive is fast.
    pub fn ppm(self, ppm: f64) -> Self {
        self.ppm_by_time(move |_| ppm)
    }

    /// Makes the crystal error a function of the time in seconds.
    pub fn ppm_by_time(mut self, ppm: impl Fn(f64) -> f64 + Send + 'static) -> Self {
        self.ppm = Box::new(ppm);
        self
    }

    /// Sets the power of the noise over the whole sampled band, and with it that of every signal.
    pub fn noise_dbfs(mut self, dbfs: f32) -> Self {
        self.noise_dbfs = dbfs;
        self
    }

    /// Adds a spike at the centre frequency.
    pub fn dc_offset(mut self, offset: f32) -> Self {
        self.dc = C32::new(offset, -offset);
        self
    }

    /// Sets how samples are stored.
    pub fn datatype(mut self, datatype: Datatype) -> Self {
        self.stream.datatype = datatype;
        self
    }

    /// Chooses other noise.
    pub fn seed(mut self, seed: u64) -> Self {
        self.rng = fastrand::Rng::with_seed(seed);
        self
    }

    /// Adds a transmitter. It is heard while its carrier lies within the sampled band.
    pub fn add(&mut self, transmitter: Transmitter) {
        self.transmitters.push(transmitter);
    }

    /// Tunes elsewhere, from the next samples that are made. Time runs on.
    pub fn tune(&mut self, centre_hz: f64) {
        self.stream.centre_hz = Some(centre_hz);
    }

    fn make(&mut self, count: usize) {
        let (rate, centre_hz) = (self.stream.rate(), self.stream.centre_hz().unwrap_or_default());
        let error = (self.ppm)(self.time) * 1e-6;
        let step = 1.0 / (rate * (1.0 + error));
        let noise_amplitude = 10f32.powf(self.noise_dbfs / 20.0);
        let draw = |_| self.dc + self.noise[self.rng.u16(..) as usize] * noise_amplitude;
        let mut sum: Vec<C32> = (0..count).map(draw).collect();

        let mut path = vec![C32::ZERO; count];
        for transmitter in &self.transmitters {
            let offset_hz = transmitter.arfcn.downlink_hz() - centre_hz;
            if (offset_hz - centre_hz * error).abs() > rate / 2.0 {
                continue;
            }
            let power = 10f64.powf((transmitter.snr_db)(self.time) / 10.0) * transmitter.symbol_rate / rate;
            let spread: f32 = transmitter.paths.iter().map(|path| path.1 * path.1).sum();
            let amplitude = noise_amplitude * (power as f32 / spread).sqrt();
            for &(delay, gain, doppler_hz) in &transmitter.paths {
                transmitter.waveform.render(self.time + transmitter.lead_seconds - delay, step, &mut path);
                let hz = offset_hz + doppler_hz;
                rotate(&mut path, hz * self.time - self.phase_error, (hz - centre_hz * error) * step);
                sum.iter_mut().zip(&path).for_each(|(sum, sample)| *sum += sample * (amplitude * gain));
            }
        }
        convert::from_complex(self.stream.datatype(), &sum, &mut self.unread);
        self.samples_made += count as u64;
        self.time += step * count as f64;
        self.phase_error = (self.phase_error + centre_hz * error * step * count as f64).fract();
    }
}

impl Source for Scene {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        if self.unread.is_empty() {
            let left = self.stream.samples.map_or(u64::MAX, |samples| samples - self.samples_made);
            if left == 0 {
                return Ok(Chunk::End);
            }
            self.make(left.min(CHUNK_SAMPLES as u64) as usize);
        }
        let count = buffer.len().min(self.unread.len());
        buffer[..count].copy_from_slice(&self.unread[..count]);
        self.unread.drain(..count);
        Ok(Chunk::Bytes(count))
    }
}
