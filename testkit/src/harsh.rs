//! Random scenes with what receivers do to samples: clipping, images, swaps, losses, stale retunes and
//! intermodulation; beside LTE, and through repeaters.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use campon::l2::Cell;
use campon::phy::source::{Break, Chunk, Datatype, Source, SourceError, Stream};
use campon::phy::synth::Scene;
use campon::pipeline::{Input, Options, Pipeline};
use fastrand::Rng;

use crate::others::{self, Kind, Other, Product};
use crate::signals::{cell_with, cf32, channel, info};

/// A scene makes this many samples at a time, and is retuned only between them.
const PIECE: usize = 1 << 14;
const NOISE_DBFS: f32 = -55.0;
/// Below this C/I a product of intermodulation is known to pass for a cell at times. Those are counted apart.
const BURIED_DB: f32 = 6.0;

/// A cell that is on the air.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub arfcn: u16,
    pub bsic: u8,
    pub ci: u16,
    pub snr_db: f64,
    /// Its SI 1 has its channel.
    pub names_channel: bool,
    clock: f64,
    doppler_hz: Option<f64>,
    repeater: Option<Repeater>,
}

/// A second way by which a cell arrives.
#[derive(Clone, Copy, Debug)]
struct Repeater {
    delay_seconds: f64,
    /// Against the direct path.
    gain_db: f64,
    /// It is heard until then.
    until: f64,
}

#[derive(Clone, Debug)]
pub struct Harsh {
    pub seed: u64,
    pub cells: Vec<Truth>,
    pub rate: f64,
    pub centre_hz: f64,
    pub seconds: f64,
    pub ppm: f64,
    /// The image of each carrier, against it.
    pub image_db: Option<f32>,
    /// Where I and Q are cut off, against their root mean square.
    pub clipping: Option<f32>,
    pub is_swapped: bool,
    /// After each so many seconds, so many values are lost. An odd number swaps I and Q.
    pub losses: Option<(f64, usize)>,
    /// The centre moves by so many hertz and back in turn, every so many seconds, but that shows so many late.
    pub retunes: Option<(f64, f64, f64)>,
    pub lte: Option<Other>,
    /// It lies on a channel that no cell has.
    pub product: Option<Product>,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

fn random_cells(rng: &mut Rng, low_hz: f64, high_hz: f64) -> Vec<Truth> {
    let mut free: Vec<u16> =
        (1..=124).filter(|&it| (low_hz..high_hz).contains(&channel(it).downlink_hz())).collect();
    rng.shuffle(&mut free);
    let mut cells: Vec<Truth> = Vec::new();
    for arfcn in free.into_iter().take(rng.usize(1..=4)) {
        let mast = cells.last().filter(|_| rng.f64() < 0.4).map(|sector| (sector.bsic, sector.clock));
        let (bsic, clock) = mast.unwrap_or_else(|| (rng.u8(..64), between(rng, 1.0, 12_000.0)));
        cells.push(Truth {
            arfcn,
            bsic,
            ci: 1000 + arfcn,
            snr_db: between(rng, 6.0, 50.0),
            names_channel: rng.f64() < 0.6,
            clock,
            doppler_hz: (rng.f64() < 0.3).then(|| between(rng, 2.0, 80.0)),
            repeater: None,
        });
    }
    cells
}

impl Harsh {
    pub fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let rate = [1e6, 1.2e6, 2e6][rng.usize(..3)];
        let centre_hz = 945.1e6 + if rng.bool() { 0.0 } else { between(rng, -1e5, 1e5) };
        let stride_hz = (0.8 * rate / 2e5_f64).floor() * 2e5;
        let retunes =
            (rng.f64() < 0.2).then(|| (stride_hz, between(rng, 0.4, 0.9), between(rng, 0.01, 0.15)));
        let losses = match rng.u8(..10) {
            0 | 1 => Some((between(rng, 0.1, 1.0), 2 * rng.usize(100..140_000))),
            2 => Some((between(rng, 0.02, 0.1), 2 * rng.usize(2..40))),
            3 => Some((between(rng, 0.3, 1.2), 2 * rng.usize(..500) + 1)),
            _ => None,
        };
        let mut scene = Self {
            seed,
            cells: random_cells(
                rng,
                centre_hz - 0.36 * rate,
                centre_hz + 0.36 * rate + retunes.map_or(0.0, |it| it.0),
            ),
            rate,
            centre_hz,
            seconds: if rng.f64() < 0.15 { between(rng, 0.1, 1.0) } else { between(rng, 1.5, 3.0) },
            ppm: if rng.f64() < 0.2 { between(rng, -150.0, 150.0) } else { between(rng, -70.0, 70.0) },
            image_db: (rng.f64() < 0.4).then(|| between(rng, -35.0, -12.0) as f32),
            clipping: (rng.f64() < 0.35).then(|| between(rng, 0.3, 1.5) as f32),
            is_swapped: rng.f64() < 0.25,
            losses,
            retunes,
            lte: None,
            product: None,
        };
        scene.draw_repeaters(rng);
        scene.lte = (rng.f64() < 0.3).then(|| scene.random_lte(rng));
        scene.product = if rng.f64() < 0.25 { scene.random_product(rng) } else { None };
        scene
    }

    fn draw_repeaters(&mut self, rng: &mut Rng) {
        for cell in &mut self.cells {
            cell.repeater = (rng.f64() < 0.2).then(|| Repeater {
                delay_seconds: between(rng, 10e-6, 64e-6),
                gain_db: between(rng, -6.0, 20.0).min(50.0 - cell.snr_db),
                until: between(rng, 0.0, 2.0 * self.seconds),
            });
        }
    }

    /// A carrier that ends just beside the lowest cell or the highest.
    fn random_lte(&self, rng: &mut Rng) -> Other {
        let kind = Kind::lte([0.0, 0.4, 1.0][rng.usize(..3)]);
        let cells_hz = self.cells.iter().map(|cell| channel(cell.arfcn).downlink_hz());
        let distance_hz = kind.width_hz() / 2.0 + between(rng, 150e3, 500e3);
        let hz = if rng.bool() {
            cells_hz.fold(f64::MIN, f64::max) + distance_hz
        } else {
            cells_hz.fold(f64::MAX, f64::min) - distance_hz
        };
        Other { kind, hz, above_noise_db: between(rng, 10.0, 45.0) as f32 }
    }

    fn random_product(&self, rng: &mut Rng) -> Option<Product> {
        let is_free = |number: &u16| {
            let is_in_view = (channel(*number).downlink_hz() - self.centre_hz).abs() < 0.36 * self.rate;
            is_in_view && self.cells.iter().all(|cell| cell.arfcn != *number)
        };
        let arfcn = rng.choice((1..=124).filter(is_free).collect::<Vec<u16>>())?;
        let bsic = rng.choice(
            (0..64).filter(|&bsic| self.cells.iter().all(|cell| cell.bsic != bsic)).collect::<Vec<u8>>(),
        )?;
        let ci = rng.u16(2000..60_000);
        let cis = [ci, ci + rng.u16(1..=2)];
        Some(Product {
            arfcn,
            bsic,
            cis,
            snr_db: between(rng, 6.0, 30.0),
            clock: between(rng, 1.0, 12_000.0),
        })
    }

    fn blank_scene(&self) -> Scene {
        Scene::new(self.rate, self.centre_hz)
            .datatype(Datatype::CF32)
            .noise_dbfs(NOISE_DBFS)
            .seed(self.seed)
            .ppm(self.ppm)
    }

    fn scene(&self) -> Scene {
        let mut scene = self.blank_scene();
        for cell in &self.cells {
            let mut broadcast = info("001-01", cell.ci);
            broadcast.cell_arfcns = cell.names_channel.then(|| vec![cell.arfcn]);
            let direct =
                cell_with(channel(cell.arfcn), cell.bsic, &broadcast).started_seconds_ago(cell.clock);
            if let Some(Repeater { delay_seconds, gain_db, until }) = cell.repeater {
                let snr_db = cell.snr_db + gain_db;
                let repeated = direct.clone().started_seconds_ago(cell.clock - delay_seconds);
                scene.add(repeated.snr_db_by_time(move |time| if time < until { snr_db } else { -99.0 }));
            }
            let direct = direct.snr_db(cell.snr_db);
            scene.add(cell.doppler_hz.into_iter().fold(direct, |direct, hz| direct.echo(2e-6, -3.0, hz)));
        }
        scene
    }

    fn spoil(&self, values: &mut [f32]) {
        let limit = self
            .clipping
            .map(|share| share * (values.iter().map(|it| it * it).sum::<f32>() / values.len() as f32).sqrt());
        let image = self.image_db.map_or(0.0, |db| 10f32.powf(db / 20.0));
        for sample in values.as_chunks_mut::<2>().0 {
            *sample = [sample[0] * (1.0 + image), sample[1] * (1.0 - image)];
            *sample = sample.map(|value| limit.map_or(value, |limit| value.clamp(-limit, limit)));
            if self.is_swapped {
                sample.reverse();
            }
        }
    }

    fn record(&self) -> Replay {
        let (mut scene, mut bytes, mut chunks) = (self.scene(), vec![0; 8 * PIECE], VecDeque::new());
        let centre_at = |time: f64| match self.retunes {
            Some((stride_hz, period, _)) if time > 0.0 && (time / period) as u32 % 2 == 1 => {
                self.centre_hz + stride_hz
            }
            _ => self.centre_hz,
        };
        let (mut stated_hz, mut values, mut place) = (self.centre_hz, Vec::new(), 0);
        let mut mixer = self.product.map(|product| product.mixer(|| self.blank_scene(), NOISE_DBFS));
        let mut lte_by_centre = BTreeMap::new();
        let (kept, lost) =
            self.losses.map_or((1, 0), |(seconds, lost)| (2 * (seconds * self.rate) as usize, lost));
        for piece in 0..(self.seconds * self.rate) as usize / PIECE {
            let time = (piece * PIECE) as f64 / self.rate;
            if std::mem::replace(&mut stated_hz, centre_at(time)) != stated_hz {
                let mut gap = Break::counted(0.0);
                gap.centre_hz = Some(stated_hz);
                chunks.push_back(Err(gap));
            }
            let centre_hz = centre_at(time - self.retunes.map_or(0.0, |it| it.2));
            scene.tune(centre_hz);
            scene.read(&mut bytes).unwrap();
            let mut fresh: Vec<f32> = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
            if let Some(mixer) = &mut mixer {
                mixer.tune(centre_hz);
                others::add(&mut fresh, &mixer.next(PIECE), 0);
            }
            if let Some(lte) = self.lte {
                let apparent_centre_hz = centre_hz * (1.0 + self.ppm * 1e-6);
                let heard = lte_by_centre
                    .entry(centre_hz as u64)
                    .or_insert_with(|| lte.heard(self.rate, apparent_centre_hz, NOISE_DBFS));
                others::add(&mut fresh, heard, piece * PIECE);
            }
            self.spoil(&mut fresh);
            values.extend(
                fresh.iter().zip(place..).filter(|(_, place)| place % (kept + lost) < kept).map(|it| it.0),
            );
            place += fresh.len();
            let whole: Vec<f32> = values.drain(..values.len() / 2 * 2).collect();
            chunks.push_back(Ok(cf32(&whole)));
        }
        Replay { stream: Stream::new(self.rate, Some(self.centre_hz), Datatype::CF32).unwrap(), chunks }
    }

    /// What campon lists.
    pub fn scan(&self) -> Vec<Cell> {
        let mut options = Options::default();
        options.threads = Some(1);
        Pipeline::start(Input::samples(self.record()), options).unwrap().finish().cells
    }

    pub fn judge(&self, listed: &[Cell]) -> Score {
        let is = |cell: &Cell, truth: &Truth| {
            cell.signal.bsic == Some(truth.bsic) && cell.info.ci.is_none_or(|ci| ci == truth.ci)
        };
        let is_right = |cell: &Cell| {
            self.cells
                .iter()
                .any(|truth| is(cell, truth) && cell.signal.carrier.arfcn() == Some(channel(truth.arfcn)))
        };
        let count = |test: &dyn Fn(&Cell) -> bool| listed.iter().filter(|cell| test(cell)).count();
        // A row without an identity is one too many if its mast has more rows than cells.
        let is_surplus = |cell: &Cell| {
            let bsics =
                self.cells.iter().map(|truth| truth.bsic).chain(self.product.map(|product| product.bsic));
            let sectors = bsics.filter(|&bsic| cell.signal.bsic == Some(bsic)).count();
            cell.info.ci.is_some() && count(&|other| other.info.ci == cell.info.ci) > 1
                || count(&|other| other.signal.bsic == cell.signal.bsic) > sectors
        };
        let is_product =
            |cell: &Cell| self.product.is_some_and(|product| cell.signal.bsic == Some(product.bsic));
        let is_buried = |cell: &Cell| {
            is_product(cell) && cell.level.and_then(|level| level.c_over_i_db) < Some(BURIED_DB)
        };
        let is_wrong_and_certain = |cell: &Cell| !is_right(cell) && cell.signal.is_channel_certain();
        Score {
            scenes: 1,
            products: count(&is_product),
            buried_and_certain: count(&|cell| is_wrong_and_certain(cell) && is_buried(cell)),
            on_air: self.cells.len(),
            right: count(&is_right),
            right_but_doubted: count(&|cell| is_right(cell) && !cell.signal.is_channel_certain()),
            wrong_but_doubted: count(&|cell| !is_right(cell) && !cell.signal.is_channel_certain()),
            wrong_and_certain: count(&|cell| is_wrong_and_certain(cell) && !is_buried(cell)),
            listed_twice: count(&is_surplus),
        }
    }
}

impl fmt::Display for Harsh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            seed, rate, centre_hz, seconds, ppm, image_db, clipping, is_swapped, losses, retunes, ..
        } = self;
        write!(
            f,
            "seed {seed}: {seconds:.2} s at {rate} S/s, {centre_hz:.0} Hz, {ppm:.0} ppm; swapped {is_swapped}, "
        )?;
        write!(
            f,
            "image {image_db:.0?}, clipping {clipping:.1?}, losses {losses:.3?}, retunes {retunes:.2?}"
        )?;
        if let Some(lte) = self.lte {
            write!(f, "\n  {lte:.0?}")?;
        }
        if let Some(product) = self.product {
            write!(f, "\n  {product:.0?}")?;
        }
        for Truth { arfcn, bsic, snr_db, names_channel, doppler_hz, repeater, .. } in &self.cells {
            write!(f, "\n  on air: {arfcn}, BSIC {bsic}, {snr_db:.0} dB, in SI 1 {names_channel}, ")?;
            write!(f, "fading {doppler_hz:.0?}, {repeater:.6?}")?;
        }
        Ok(())
    }
}

/// Counts of cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub scenes: usize,
    pub on_air: usize,
    pub right: usize,
    pub right_but_doubted: usize,
    pub wrong_but_doubted: usize,
    pub wrong_and_certain: usize,
    pub listed_twice: usize,
    /// Products of intermodulation that are listed, and those that are certain with too little C/I to be told.
    pub products: usize,
    pub buried_and_certain: usize,
}

impl Score {
    pub fn has_fault(&self) -> bool {
        self.wrong_and_certain + self.listed_twice > 0
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            scenes: self.scenes + other.scenes,
            on_air: self.on_air + other.on_air,
            right: self.right + other.right,
            right_but_doubted: self.right_but_doubted + other.right_but_doubted,
            wrong_but_doubted: self.wrong_but_doubted + other.wrong_but_doubted,
            wrong_and_certain: self.wrong_and_certain + other.wrong_and_certain,
            listed_twice: self.listed_twice + other.listed_twice,
            products: self.products + other.products,
            buried_and_certain: self.buried_and_certain + other.buried_and_certain,
        }
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} scenes with {} cells", self.scenes, self.on_air)?;
        writeln!(f, "{} on their channel, {} of them in doubt", self.right, self.right_but_doubted)?;
        writeln!(f, "{} on a wrong one and in doubt", self.wrong_but_doubted)?;
        writeln!(
            f,
            "{} products of intermodulation, {} of them buried and certain",
            self.products, self.buried_and_certain
        )?;
        write!(
            f,
            "{} others on a wrong one and certain; {} listed twice",
            self.wrong_and_certain, self.listed_twice
        )
    }
}

/// Runs of samples, and the breaks between them.
struct Replay {
    stream: Stream,
    chunks: VecDeque<Result<Vec<u8>, Break>>,
}

impl Source for Replay {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        Ok(match self.chunks.pop_front() {
            None => Chunk::End,
            Some(Err(gap)) => Chunk::Break(gap),
            Some(Ok(mut bytes)) => {
                let rest = bytes.split_off(bytes.len().min(buffer.len()));
                buffer[..bytes.len()].copy_from_slice(&bytes);
                if !rest.is_empty() {
                    self.chunks.push_front(Ok(rest));
                }
                Chunk::Bytes(bytes.len())
            }
        })
    }
}
