//! A broadcast carrier as a base station sends it: the multiframe's bursts, in GMSK (TS 45.004 clause 2).

use std::f64::consts::{FRAC_PI_2, LN_2, PI};
use std::sync::LazyLock;

use super::burst::{BURST_BITS, Bits, DUMMY, Format};
use super::channel_map::{ChannelMap, Side};
use super::coding::{BURST_CODED_BITS, Octets, Sch, encode_block, interleave};
use crate::SideChannels;
use crate::dsp::C32;
use crate::multiplex::frame::{FRAME_SYMBOLS, FrameNumber, MULTIFRAME, SYMBOL_RATE, Slot};
use crate::synth::Waveform;

/// Symbols that shape the phase at any instant.
const SPAN: usize = 4;
/// Instants tabulated within a symbol.
const FRACTIONS: usize = 256;

/// A paging request that pages nobody.
const EMPTY_PAGE: Octets = {
    let mut page = [0x2b; 23];
    (page[0], page[1], page[2], page[3], page[4], page[5]) = (0x15, 0x06, 0x21, 0x00, 0x01, 0xf0);
    page
};

/// What a CBCH sends when it has nothing to say (TS 44.012 clause 3.4).
const NULL_MESSAGE: Octets = {
    let mut block = [0x2b; 23];
    block[0] = 0x2f;
    block
};

/// The signal within a symbol, for each value of the last five bits, leaving out the quarter turn a symbol.
///
/// Differential encoding makes the phase after bit k exactly k quarter turns, plus a half turn if the bit
/// is 1. So any instant can be computed without the past.
static SHAPES: LazyLock<Vec<[C32; FRACTIONS]>> = LazyLock::new(|| {
    let deviation = LN_2.sqrt() / (2.0 * PI * 0.3);
    // A rectangle of one symbol through the Gaussian filter, integrated: the share of its quarter turn that
    // a symbol has made, `age` symbols after its middle.
    let turned = |age: f64| {
        let weights = (-40..=40).map(|step| f64::from(step) / 10.0).map(|x| (x, (-x * x / 2.0).exp()));
        let (sum, total) = weights.fold((0.0, 0.0), |(sum, total), (x, weight)| {
            (sum + weight * (age + 0.5 - x * deviation).clamp(0.0, 1.0), total + weight)
        });
        sum / total
    };
    let shares: Vec<[f64; SPAN]> = (0..FRACTIONS)
        .map(|fraction| {
            std::array::from_fn(|back| turned((fraction as f64 + 0.5) / FRACTIONS as f64 + back as f64 - 2.0))
        })
        .collect();
    let shape = |bits: usize| {
        let direction = |back: usize| 1.0 - 2.0 * ((bits >> back ^ bits >> (back + 1)) & 1) as f64;
        std::array::from_fn(|fraction| {
            let turning: f64 = (0..SPAN).map(|back| direction(back) * shares[fraction][back]).sum();
            C32::cis((PI * (bits >> SPAN) as f64 + FRAC_PI_2 * turning) as f32)
        })
    };
    (0..2 << SPAN).map(shape).collect()
});

/// One cell's broadcast carrier.
pub(crate) struct Downlink {
    bsic: u8,
    /// The blocks of BCCH Norm and of BCCH Ext, each repeating from TC 0.
    cycles: [Vec<Octets>; 2],
    map: ChannelMap,
    /// Makes its traffic differ from that of other sectors with the same BSIC.
    traffic_seed: u64,
    /// The blocks of its CBCH, four to every eight multiframes, and of its NCH, one to each.
    pub(crate) cell_broadcast: Vec<Octets>,
    pub(crate) notifications: Vec<Octets>,
}

impl Downlink {
    pub(crate) fn new(bsic: u8, cycles: [Vec<Octets>; 2]) -> Self {
        let mut map = ChannelMap::new(SideChannels {
            cell_broadcast: true,
            notifications: true,
            ..SideChannels::default()
        });
        cycles[0].iter().for_each(|octets| map.learn(octets));
        let traffic_seed = crc32fast::hash(cycles[0].as_flattened()).into();
        Self {
            bsic: bsic & 63,
            cycles,
            map,
            traffic_seed,
            cell_broadcast: Vec::new(),
            notifications: Vec::new(),
        }
    }

    /// The burst of a side channel, if there is one here that has anything to send.
    fn side_burst(&self, frame: FrameNumber, timeslot: usize) -> Option<Bits> {
        let place = self.map.places(frame.get()).find(|place| usize::from(place.timeslot) == timeslot)?;
        let multiframe = (frame.get() / MULTIFRAME) as usize;
        let octets = match place.side {
            Side::CellBroadcast if multiframe % 8 >= 4 => &NULL_MESSAGE,
            Side::CellBroadcast => {
                &self.cell_broadcast
                    [(multiframe / 8 * 4 + multiframe % 8).checked_rem(self.cell_broadcast.len())?]
            }
            _ => &self.notifications[multiframe.checked_rem(self.notifications.len())?],
        };
        let format = Format::normal(place.cbch.map_or(self.bsic, |cbch| cbch.training));
        Some(format.build(&interleave(&encode_block(octets))[place.burst]))
    }

    fn burst(&self, frame: FrameNumber, timeslot: usize) -> Bits {
        if let Some(burst) = self.side_burst(frame, timeslot) {
            return burst;
        }
        let normal = Format::normal(self.bsic);
        if timeslot > 0 {
            let mut rng = fastrand::Rng::with_seed(
                self.traffic_seed << 32
                    | u64::from(frame.get()) << 9
                    | (timeslot as u64) << 6
                    | u64::from(self.bsic),
            );
            let traffic: [u8; BURST_CODED_BITS] = std::array::from_fn(|_| rng.u8(..2));
            return if timeslot.is_multiple_of(3) { DUMMY } else { normal.build(&traffic) };
        }
        match frame.slot() {
            Slot::Fcch => [0; BURST_BITS],
            Slot::Sch => Format::SYNCHRONISATION.build(&Sch { bsic: self.bsic, frame }.encode()),
            Slot::Idle => DUMMY,
            Slot::Block { block, burst } => {
                let cycle = self.cycles.get(block).filter(|cycle| !cycle.is_empty());
                let octets = cycle
                    .map_or(&EMPTY_PAGE, |cycle| &cycle[(frame.get() / MULTIFRAME) as usize % cycle.len()]);
                normal.build(&interleave(&encode_block(octets))[burst])
            }
        }
    }

    /// A frame's bits. Timeslots last 157, 156, 156 and 156 symbols, and guard periods are ones.
    fn frame_bits(&self, frame: i64) -> [u8; FRAME_SYMBOLS] {
        let mut bits = [1; FRAME_SYMBOLS];
        for timeslot in 0..8usize {
            let start = 156 * timeslot + timeslot.div_ceil(4);
            bits[start..start + BURST_BITS].copy_from_slice(&self.burst(FrameNumber::new(frame), timeslot));
        }
        bits
    }
}

impl Waveform for Downlink {
    fn render(&self, start: f64, step: f64, out: &mut [C32]) {
        let (first, stride) = (start * SYMBOL_RATE, step * SYMBOL_RATE);
        let frame_at = |symbol: f64| (symbol / FRAME_SYMBOLS as f64).floor() as i64;
        let first_frame = frame_at(first - SPAN as f64);
        let frames = first_frame..=frame_at(first + stride * out.len() as f64);
        let patterns: Vec<u8> = (frames.flat_map(|frame| self.frame_bits(frame)))
            .scan(0, |pattern, bit| {
                *pattern = (*pattern << 1 | bit) & 31;
                Some(*pattern)
            })
            .collect();

        let (shapes, origin) = (&*SHAPES, first_frame * FRAME_SYMBOLS as i64);
        let first = first - origin as f64;
        for (index, sample) in out.iter_mut().enumerate() {
            let position = ((first + stride * index as f64) * FRACTIONS as f64) as usize;
            let symbol = position / FRACTIONS;
            let turn = [C32::ONE, C32::I, -C32::ONE, -C32::I][((origin + symbol as i64) & 3) as usize];
            *sample = shapes[usize::from(patterns[symbol])][position % FRACTIONS] * turn;
        }
    }
}
