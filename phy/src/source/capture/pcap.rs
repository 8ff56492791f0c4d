//! GSMTAP in pcap and pcapng files.

use std::io::Read;
use std::time::Duration;

use etherparse::{LaxSlicedPacket, TransportSlice};
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};

use super::{Entry, Reader};
use crate::source::gsmtap::{Channel, PORT, Packet};

const PCAPNG_MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
/// With times in microseconds and in nanoseconds.
const PCAP_MAGICS: [u32; 2] = [0xa1b2_c3d4, 0xa1b2_3c4d];

pub(super) fn is_pcap(start: &[u8]) -> bool {
    start.starts_with(&PCAPNG_MAGIC)
        || PCAP_MAGICS
            .iter()
            .any(|magic| start.starts_with(&magic.to_le_bytes()) || start.starts_with(&magic.to_be_bytes()))
}

enum Format<R: Read> {
    Pcap(PcapReader<R>),
    PcapNg(PcapNgReader<R>),
}

struct Packets<R: Read> {
    format: Format<R>,
    first: Option<Duration>,
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("the capture is cut short or damaged ({error}); Wireshark's editcap can save what is readable")
}

pub(super) fn open(start: &[u8], input: impl Read + Send + 'static) -> Result<Box<dyn Reader>, String> {
    let format = match start.starts_with(&PCAPNG_MAGIC) {
        true => Format::PcapNg(PcapNgReader::new(input).map_err(damaged)?),
        false => Format::Pcap(PcapReader::new(input).map_err(damaged)?),
    };
    Ok(Box::new(Packets { format, first: None }))
}

impl<R: Read + Send> Reader for Packets<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        loop {
            let (time, packet) = match &mut self.format {
                Format::Pcap(reader) => {
                    let link = reader.header().datalink;
                    let Some(packet) = reader.next_packet().transpose().map_err(damaged)? else {
                        return Ok(None);
                    };
                    (packet.timestamp(), broadcast_in(link, packet.data()))
                }
                Format::PcapNg(reader) => match reader.next_block().transpose().map_err(damaged)? {
                    None => return Ok(None),
                    Some((Block::EnhancedPacket(packet), state)) => {
                        let link = state
                            .interfaces()
                            .get(packet.interface_id as usize)
                            .map(|interface| interface.linktype);
                        (packet.timestamp, link.and_then(|link| broadcast_in(link, &packet.data)))
                    }
                    Some(_) => continue,
                },
            };
            if let Some(packet) = packet {
                let time = time.saturating_sub(*self.first.get_or_insert(time)).as_secs_f64();
                return Ok(Some(Entry { time, packet, bsic: None }));
            }
        }
    }
}

fn broadcast_in(link: DataLink, frame: &[u8]) -> Option<Packet> {
    let layers = match u32::from(link) {
        1 => LaxSlicedPacket::from_ethernet(frame).ok()?,
        // The headers of BSD loopback, of Linux's two cooked captures, and of raw IP.
        0 | 108 => LaxSlicedPacket::from_ip(frame.get(4..)?).ok()?,
        113 => LaxSlicedPacket::from_ip(frame.get(16..)?).ok()?,
        276 => LaxSlicedPacket::from_ip(frame.get(20..)?).ok()?,
        12 | 101 | 228 | 229 => LaxSlicedPacket::from_ip(frame).ok()?,
        _ => return None,
    };
    let Some(TransportSlice::Udp(udp)) = layers.transport else { return None };
    let packet = Packet::decode(udp.payload())
        .filter(|_| [udp.destination_port(), udp.source_port()].contains(&PORT))?;
    (packet.channel == Channel::Bcch && !packet.uplink).then_some(packet)
}
