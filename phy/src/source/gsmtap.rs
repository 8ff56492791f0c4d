//! GSMTAP, the header with which Wireshark and the Osmocom tools pass blocks around.
//!
//! ```
//! use campon_phy::source::gsmtap::{Channel, Packet};
//! use campon_phy::{Arfcn, Band};
//!
//! let packet = Packet::new(Arfcn::new(Band::Pcs1900, 661).unwrap(), Channel::Bcch, 2, vec![0x2b; 23]);
//! assert_eq!(packet.encode()[4..6], [0x82, 0x95]);
//! ```

use std::io::{self, Write};
use std::time::Duration;

use etherparse::PacketBuilder;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

use crate::gsm::channel_map::Side;
use crate::gsm::is_system_information;
use crate::multiplex::cbch::SUBCHANNEL;
use crate::{Arfcn, Band, System};

/// The UDP port on which Wireshark expects it.
pub const PORT: u16 = 4729;
pub(super) const HEADER_BYTES: usize = 16;

const VERSION: u8 = 2;
const GSM_BLOCK: u8 = 0x01;
/// A message of layer 3, which is what phones' diagnostic ports give.
const GSM_MESSAGE: u8 = 0x02;
const GMR1_BLOCK: u8 = 0x0a;
/// The channel types of a CBCH in a 51-frame and in a 52-frame multiframe.
const CBCH: u8 = 0x0f;
const PACKET_CBCH: u8 = 0x0c;
const PCS: u16 = 0x8000;
const UPLINK: u16 = 0x4000;

/// The logical channel that a block was on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// Broadcast.
    Bcch,
    /// Paging and access grants.
    Ccch,
    /// Random access.
    Rach,
    /// This one of four dedicated channels beside the CCCH.
    Sdcch4(u8),
    /// This one of eight on a timeslot of their own.
    Sdcch8(u8),
    /// Cell broadcast.
    Cbch,
}

/// A block and where it was.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// The carrier, which also says which system it is.
    pub arfcn: Arfcn,
    /// The logical channel.
    pub channel: Channel,
    /// Whether the terminal sent it.
    pub uplink: bool,
    /// Its timeslot.
    pub timeslot: u8,
    /// The frame of its first burst.
    pub frame_number: u32,
    /// Its level.
    pub level_dbm: Option<i8>,
    /// Its signal-to-noise ratio.
    pub snr_db: Option<i8>,
    /// The block.
    pub octets: Vec<u8>,
}

impl Packet {
    /// A downlink block on timeslot 0, of unknown level.
    pub fn new(arfcn: Arfcn, channel: Channel, frame_number: u32, octets: Vec<u8>) -> Self {
        Self {
            arfcn,
            channel,
            uplink: false,
            timeslot: 0,
            frame_number,
            level_dbm: None,
            snr_db: None,
            octets,
        }
    }

    /// The payload of its UDP datagram.
    pub fn encode(&self) -> Vec<u8> {
        let kind = if self.arfcn.band().system() == System::Gmr1 { GMR1_BLOCK } else { GSM_BLOCK };
        let flags =
            if self.arfcn.band() == Band::Pcs1900 { PCS } else { 0 } | if self.uplink { UPLINK } else { 0 };
        let (channel, subslot) = match self.channel {
            Channel::Bcch => (1, 0),
            Channel::Ccch => (2, 0),
            Channel::Rach => (3, 0),
            Channel::Sdcch4(subslot) => (7, subslot),
            Channel::Sdcch8(subslot) => (8, subslot),
            Channel::Cbch => (CBCH, SUBCHANNEL),
        };
        let levels = [self.level_dbm, self.snr_db].map(|level| level.unwrap_or(0) as u8);
        let start = [VERSION, HEADER_BYTES as u8 / 4, kind, self.timeslot];
        let arfcn = (self.arfcn.number() | flags).to_be_bytes();
        [
            &start[..],
            &arfcn,
            &levels,
            &self.frame_number.to_be_bytes(),
            &[channel, 0, subslot, 0],
            &self.octets,
        ]
        .concat()
    }

    /// Reads a datagram, if it holds what is meant for everybody: system information, a notification or cell broadcast.
    pub(super) fn decode(datagram: &[u8]) -> Option<Self> {
        let &[VERSION, words, kind @ (GSM_BLOCK | GSM_MESSAGE | GMR1_BLOCK), ..] = datagram else {
            return None;
        };
        let (header, octets) = datagram.split_at_checked(4 * usize::from(words))?;
        let whole = octets.try_into().ok().filter(|_| kind != GMR1_BLOCK).map(with_pseudo_length);
        let octets = whole.as_ref().map_or(octets, |block| block);
        let packet = Self { octets: octets.into(), ..Self::decode_header(header, kind == GMR1_BLOCK)? };
        let block = <&[u8; 23]>::try_from(octets).ok().filter(|_| kind != GMR1_BLOCK);
        let channel = match (block, header[12]) {
            (None, 1) if kind == GMR1_BLOCK && octets.len() == 24 => Channel::Bcch,
            // Some tools label BCCH Ext, or the whole of timeslot 0, as CCCH, and a CBCH as the SDCCH that it replaces.
            (Some(block), 0..=2) if is_system_information(block) => Channel::Bcch,
            (Some(block), 0..=5) if Side::Notifications.is_public(block) => Channel::Ccch,
            (Some(block), 6..=8 | CBCH | PACKET_CBCH)
                if whole.is_none() && Side::CellBroadcast.is_public(block) =>
            {
                Channel::Cbch
            }
            _ => return None,
        };
        Some(Self { channel, ..packet })
    }

    pub(super) fn decode_header(header: &[u8], gmr1: bool) -> Option<Self> {
        let &[_, _, _, timeslot, high, low, level, snr, f0, f1, f2, f3, _, _, _, _, ..] = header else {
            return None;
        };
        let (field, stated) =
            (u16::from_be_bytes([high, low]), |byte: u8| Some(byte as i8).filter(|&value| value != 0));
        let number = field & !(PCS | UPLINK);
        let arfcn =
            if gmr1 { Arfcn::new(Band::Gmr1L, number) } else { Arfcn::gsm(number, field & PCS != 0) }?;
        let packet = Self::new(arfcn, Channel::Bcch, u32::from_be_bytes([f0, f1, f2, f3]), Vec::new());
        Some(Self {
            uplink: field & UPLINK != 0,
            timeslot,
            level_dbm: stated(level),
            snr_db: stated(snr),
            ..packet
        })
    }
}

/// The block that a GSM broadcast `message` was sent in. Phones log it without its first octet, the pseudo length, which
/// follows from the rest (TS 44.018 clauses 9.1.31 to 9.1.43a).
pub fn with_pseudo_length(message: &[u8; 22]) -> [u8; 23] {
    const CBCH_DESCRIPTION: u8 = 0x64;
    const CBCH_ALLOCATION: u8 = 0x72;
    let length = match (message[1], &message[12..]) {
        // SI 13; SI 1 and 2bis; SI 2; SI 2ter and 3; and SI 4, which may describe a CBCH.
        (0x00, _) => 0,
        (0x19 | 0x02, _) => 21,
        (0x1a, _) => 22,
        (0x03 | 0x1b, _) => 18,
        (0x1c, &[CBCH_DESCRIPTION, _, _, _, CBCH_ALLOCATION, octets, ..]) => 18 + octets.min(4),
        (0x1c, [CBCH_DESCRIPTION, ..]) => 16,
        (0x1c, _) => 12,
        _ => 1,
    };
    let mut block = [length << 2 | 1; 23];
    block[1..].copy_from_slice(message);
    block
}

/// The name of the system that a datagram is of, if that is a later one.
pub(super) fn other_system(datagram: &[u8]) -> Option<&'static str> {
    match datagram {
        [VERSION, _, 0x0b | 0x0c, ..] => Some("UMTS"),
        [VERSION, _, 0x0d..=0x0f | 0x12, ..] => Some("LTE"),
        _ => None,
    }
}

/// Writes packets to a pcap file, as UDP on the loopback address.
pub struct PcapFile<W: Write>(PcapWriter<W>);

fn failed(error: impl std::error::Error + 'static) -> io::Error {
    let cause = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
    let kind = cause
        .and_then(|cause| cause.downcast_ref::<io::Error>())
        .map_or(io::ErrorKind::Other, io::Error::kind);
    io::Error::new(kind, cause.map_or(String::new(), ToString::to_string))
}

impl<W: Write> PcapFile<W> {
    /// Writes the file's header.
    pub fn new(output: W) -> io::Result<Self> {
        PcapWriter::with_header(output, PcapHeader { datalink: DataLink::RAW, ..PcapHeader::default() })
            .map(Self)
            .map_err(failed)
    }

    /// Writes one packet, with its time since 1970.
    pub fn write(&mut self, packet: &Packet, time: Duration) -> io::Result<()> {
        const LOOPBACK: [u8; 4] = [127, 0, 0, 1];
        let mut frame = Vec::new();
        PacketBuilder::ipv4(LOOPBACK, LOOPBACK, 64)
            .udp(PORT, PORT)
            .write(&mut frame, &packet.encode())
            .map_err(failed)?;
        self.0
            .write_packet(&PcapPacket::new(time, frame.len() as u32, frame).map_err(failed)?)
            .map_err(failed)?;
        self.0.flush().map_err(failed)
    }
}
