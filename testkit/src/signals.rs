//! Cells, and samples of them.

use campon::l2::CellInfo;
use campon::l2::identity::Lai;
use campon::phy::source::{Chunk, Datatype, Source};
use campon::phy::synth::{Scene, Transmitter};
use campon::phy::{Arfcn, Band};

pub fn channel(number: u16) -> Arfcn {
    Arfcn::gsm(number, false).unwrap()
}

/// What a cell of `plmn` broadcasts, with LAC 7 and three neighbours.
pub fn info(plmn: &str, ci: u16) -> CellInfo {
    let mut info = CellInfo::default();
    (info.lai, info.ci) = (Some(Lai::new(plmn.parse().unwrap(), 7)), Some(ci));
    info.neighbours = Some(vec![5, 60, 120]);
    info
}

/// A cell that is out of step with all others.
pub fn cell_with(arfcn: Arfcn, bsic: u8, info: &CellInfo) -> Transmitter {
    let lead = 13.717 * f64::from(arfcn.number()) + 0.313 * f64::from(bsic);
    campon::demo::transmitter(arfcn, bsic, info).unwrap().started_seconds_ago(lead)
}

/// A cell of 001-01 whose CI and BSIC follow from its channel.
pub fn cell(number: u16) -> Transmitter {
    cell_with(channel(number), (number % 64) as u8, &info("001-01", number))
}

/// A beam of 901-05.
pub fn beam(number: u16, id: u16, bias_symbols: f64) -> Transmitter {
    let mut info = CellInfo::default();
    info.lai = Lai::of_beam("901-05".parse().unwrap(), 1, id).ok();
    let length = campon::l2::gmr1::broadcast_cycle(&info, 0).unwrap().len() as u64;
    let block = move |period: u64| {
        campon::l2::gmr1::broadcast_cycle(&info, 8 * (period - period % length) as u32).unwrap()
            [(period % length) as usize]
    };
    Transmitter::gmr1(Arfcn::new(Band::Gmr1L, number).unwrap(), bias_symbols, block)
        .started_seconds_ago(f64::from(id) * 1.37)
}

pub fn with(mut scene: Scene, transmitters: impl IntoIterator<Item = Transmitter>) -> Scene {
    transmitters.into_iter().for_each(|transmitter| scene.add(transmitter));
    scene
}

pub fn bytes_of(mut source: impl Source) -> Vec<u8> {
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while let Chunk::Bytes(count) = source.read(&mut buffer).unwrap() {
        bytes.extend(&buffer[..count]);
    }
    bytes
}

/// I and Q in turn.
pub fn values_of(scene: Scene) -> Vec<f32> {
    bytes_of(scene.datatype(Datatype::CF32)).as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
}

pub fn cf32(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
