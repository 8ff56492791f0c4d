//! GSMTAP in pcap and pcapng files.

use std::collections::BTreeSet;
use std::error::Error;
use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use etherparse::{LaxSlicedPacket, TransportSlice, UdpSlice};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::{Block, PcapNgReader};

use super::entry::{Entry, Reader};
use crate::SideChannels;
use crate::source::contents::Contents;
use crate::source::date;
use crate::source::gsmtap::{self, Channel, PORT, Packet};

/// A longer step between two packets is a clock being set, as a phone's is when it first finds a network.
const LONGEST_PAUSE: Duration = Duration::from_secs(30 * 86_400);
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

struct Packets {
    format: Format<Contents>,
    wanted: SideChannels,
    /// The first block's time, and how far the latest has been from it.
    first: Option<Duration>,
    seconds: f64,
    /// The other systems that it has held GSMTAP of.
    others: BTreeSet<&'static str>,
}

fn damaged(error: impl Error + 'static) -> String {
    let mut causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    match causes.find_map(|cause| cause.downcast_ref::<io::Error>()) {
        Some(cause) if cause.kind() == io::ErrorKind::Other || cause.raw_os_error().is_some() => {
            cause.to_string()
        }
        _ => "the capture is cut short or damaged; Wireshark's editcap can save what is readable".into(),
    }
}

pub(super) fn open(mut contents: Contents, wanted: SideChannels) -> Result<Box<dyn Reader>, String> {
    let format = match contents.peek(PCAPNG_MAGIC.len()) == PCAPNG_MAGIC {
        true => Format::PcapNg(PcapNgReader::new(contents).map_err(damaged)?),
        false => Format::Pcap(PcapReader::new(contents).map_err(damaged)?),
    };
    Ok(Box::new(Packets { format, wanted, first: None, seconds: 0.0, others: BTreeSet::new() }))
}

impl Reader for Packets {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        loop {
            let mut take = |link, frame: &[u8]| {
                let udp = udp_in(link, frame)?;
                if [udp.destination_port(), udp.source_port()].contains(&PORT) {
                    self.others.extend(gsmtap::other_system(udp.payload()));
                }
                // Tools can send to any port, and nothing else looks like GSMTAP with a broadcast block in it.
                let packet = Packet::decode(udp.payload())?;
                (!packet.uplink && is_wanted(packet.channel, self.wanted))
                    .then(|| (packet, udp.destination_port()))
            };
            let (time, packet) = match &mut self.format {
                Format::Pcap(reader) => {
                    let header = reader.header();
                    // Phones' tools write fractions of more than a second, and packets beyond their own limit.
                    let Some(packet) = reader.next_raw_packet().transpose().map_err(damaged)? else {
                        return Ok(None);
                    };
                    let unit = if header.ts_resolution == PcapTsResolution::MicroSecond { 1000 } else { 1 };
                    let fraction = Duration::from_nanos(unit * u64::from(packet.ts_frac));
                    (
                        Duration::from_secs(packet.ts_sec.into()) + fraction,
                        take(header.datalink, &packet.data),
                    )
                }
                Format::PcapNg(reader) => match reader.next_block().transpose().map_err(damaged)? {
                    None => return Ok(None),
                    Some((Block::EnhancedPacket(packet), state)) => {
                        let interface = state.interfaces().get(packet.interface_id as usize);
                        (packet.timestamp, interface.and_then(|it| take(it.linktype, &packet.data)))
                    }
                    Some(_) => continue,
                },
            };
            if let Some((packet, port)) = packet {
                let (first, so_far) = (self.first.get_or_insert(time), Duration::from_secs_f64(self.seconds));
                if time.abs_diff(first.saturating_add(so_far)) > LONGEST_PAUSE {
                    *first = time.saturating_sub(so_far);
                }
                // A phone's log is in order, but its times are not quite.
                self.seconds = self.seconds.max(time.saturating_sub(*first).as_secs_f64());
                return Ok(Some(Entry { time: self.seconds, packet, bsic: None, port: Some(port) }));
            }
        }
    }

    fn start(&self) -> Option<SystemTime> {
        self.first.and_then(date::since_1970)
    }

    fn instead(&self) -> String {
        match Vec::from_iter(self.others.iter().copied()).join(" and ") {
            none if none.is_empty() => none,
            others => {
                format!(", though it has {others} signalling. Set the phone to 2G only, and capture again")
            }
        }
    }
}

fn is_wanted(channel: Channel, wanted: SideChannels) -> bool {
    match channel {
        Channel::Cbch => wanted.cell_broadcast,
        Channel::Ccch => wanted.notifications,
        _ => true,
    }
}

fn udp_in(link: DataLink, frame: &[u8]) -> Option<UdpSlice<'_>> {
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
    Some(udp)
}
