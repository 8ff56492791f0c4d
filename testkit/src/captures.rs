//! GSMTAP captures of made-up cells.

use std::ops::Range;
use std::time::Duration;

use campon::l2::CellInfo;
use campon::l2::gsm::broadcast_cycle;
use campon::phy::source::gsmtap::{Channel, Packet, PcapFile};

use crate::signals::channel;

/// Noon on 1 May 2026, in seconds since 1970.
pub const NOON: f64 = 1_777_636_800.0;
pub const MULTIFRAME_SECONDS: f64 = 51.0 * 0.06 / 13.0;
pub const PCAP_HEADER_BYTES: usize = 24;

#[derive(Clone)]
pub struct Captured {
    /// Since [`NOON`].
    pub seconds: f64,
    pub packet: Packet,
}

/// A cell's blocks in these multiframes since noon, at -70 dBm.
pub fn blocks(arfcn: u16, info: &CellInfo, multiframes: Range<u32>) -> Vec<Captured> {
    let cycle = broadcast_cycle(info).unwrap();
    let block = |multiframe: u32| {
        let octets = cycle[multiframe as usize % cycle.len()].into();
        let mut packet = Packet::new(channel(arfcn), Channel::Bcch, 51 * multiframe + 2, octets);
        packet.level_dbm = Some(-70);
        Captured { seconds: f64::from(multiframe) * MULTIFRAME_SECONDS, packet }
    };
    multiframes.map(block).collect()
}

/// A pcap file of them, in order of time.
pub fn pcap(mut blocks: Vec<Captured>) -> Vec<u8> {
    blocks.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let mut bytes = Vec::new();
    let mut file = PcapFile::new(&mut bytes).unwrap();
    for Captured { seconds, packet } in blocks {
        file.write(&packet, Duration::from_secs_f64(NOON + seconds)).unwrap();
    }
    bytes
}
