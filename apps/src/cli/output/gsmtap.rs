//! Blocks for Wireshark: in a pcap file, or live over UDP.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufWriter;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use campon::l2::Cell;
use campon::phy::source::gsmtap::{Channel, PORT, Packet, PcapFile};
use campon::phy::{Arfcn, Band, Block, Cbch, Level, Observation, Report, SignalId, System};

use crate::args::CopyArgs;
use crate::failure::{Failure, Result};

/// A beam sends a block every eight frames.
const BEAM_PERIOD_SECONDS: f64 = 0.32;
const MOST_HELD: usize = 32;

pub(crate) struct Tap {
    file: Option<(PcapFile<BufWriter<File>>, PathBuf)>,
    socket: Option<(UdpSocket, SocketAddr)>,
    /// The time since 1970 at which the input began, if that is known.
    start: Option<Duration>,
    /// A pcap cannot leave out a packet's time. So inputs with no date follow each other from the start of 1970: this is
    /// when the present one began, and when its latest packet came.
    undated: Range<Duration>,
    /// Where GMR-1 beams have said that their bursts are.
    timeslots: BTreeMap<SignalId, u8>,
    /// Where GSM cells have said that their cell broadcast is.
    cbchs: BTreeMap<SignalId, Cbch>,
    /// A beam's first blocks, with their times. Only timeslot and frame number tell the beams of a carrier
    /// apart, so they wait until the beam has told both.
    held: BTreeMap<SignalId, Vec<(f64, Packet)>>,
}

fn connect(address: &str) -> Result<(UdpSocket, SocketAddr)> {
    let failed = |error| {
        Failure::Problem(format!("cannot send GSMTAP to {address}: {error}; give --gsmtap=HOST:PORT"))
    };
    let mut targets = address
        .to_socket_addrs()
        .or_else(|_| (address.trim_matches(['[', ']']), PORT).to_socket_addrs())
        .map_err(failed)?;
    let target = targets.next().ok_or_else(|| failed(std::io::ErrorKind::AddrNotAvailable.into()))?;
    let local: IpAddr = match target.ip() {
        ip if ip.is_loopback() => ip,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    Ok((UdpSocket::bind((local, 0)).map_err(failed)?, target))
}

impl Tap {
    pub(crate) fn open(args: &CopyArgs) -> Result<Self> {
        let create = |path: &PathBuf| {
            let file = File::create(path).and_then(|file| PcapFile::new(BufWriter::new(file)));
            file.map(|file| (file, path.clone())).map_err(Failure::writing(Some(path)))
        };
        Ok(Self {
            socket: args.gsmtap.as_deref().map(connect).transpose()?,
            file: args.pcap.as_ref().map(create).transpose()?,
            start: None,
            undated: Range::default(),
            timeslots: BTreeMap::new(),
            cbchs: BTreeMap::new(),
            held: BTreeMap::new(),
        })
    }

    /// Each input has signals of its own, and may have a `start`.
    pub(crate) fn begin_input(&mut self, start: Option<SystemTime>) {
        self.timeslots.clear();
        self.cbchs.clear();
        self.start = start.and_then(|start| start.duration_since(SystemTime::UNIX_EPOCH).ok());
        self.undated.start = self.undated.end;
    }

    pub(crate) fn learn(&mut self, cell: &Cell) {
        self.cbchs.extend(cell.info.cbch.map(|cbch| (cell.signal.id, cbch)));
        self.timeslots
            .extend(cell.info.beam.as_ref().and_then(|beam| Some((cell.signal.id, beam.timeslot?))));
    }

    pub(crate) fn block(&mut self, report: &Report, block: &Block, level: Option<&(Level, f32)>) -> Result {
        // GSMTAP has no way to say that the channel is unknown; other tools write 0.
        let unknown = Arfcn::new(
            if report.signal.carrier.system() == System::Gmr1 { Band::Gmr1L } else { Band::Gsm900 },
            0,
        );
        let Some(arfcn) = report.signal.carrier.arfcn().or(unknown) else { return Ok(()) };
        let mut packet =
            Packet::new(arfcn, Channel::Bcch, block.frame_number.unwrap_or(0), block.octets.clone());
        packet.level_dbm = level.map(|(level, offset)| (level.dbfs + offset).round() as i8);
        packet.snr_db = level.and_then(|level| level.0.snr_db).map(|snr| snr.round() as i8);
        match (&report.observation, self.cbchs.get(&report.signal.id)) {
            (Observation::CellBroadcast(_), cbch) => {
                let carrier = cbch.and_then(|cbch| Arfcn::gsm(cbch.arfcn?, arfcn.band() == Band::Pcs1900));
                (packet.channel, packet.timeslot) = (Channel::Cbch, cbch.map_or(0, |cbch| cbch.timeslot));
                packet.arfcn = carrier.filter(|_| report.signal.is_channel_certain()).unwrap_or(arfcn);
            }
            (Observation::Notification(_), _) => packet.channel = Channel::Ccch,
            _ => {}
        }
        if arfcn.band() != Band::Gmr1L {
            return self.packet(report.time, &packet);
        }
        let (timeslot, held) =
            (self.timeslots.get(&report.signal.id).copied(), self.held.entry(report.signal.id).or_default());
        held.push((report.time, packet));
        let known = timeslot.zip(block.frame_number);
        if known.is_none() && held.len() < MOST_HELD {
            return Ok(());
        }
        std::mem::take(held).into_iter().try_for_each(|(time, mut packet)| {
            if let Some((timeslot, frame_number)) = known {
                let periods = ((report.time - time) / BEAM_PERIOD_SECONDS).round() as u32;
                (packet.timeslot, packet.frame_number) =
                    (timeslot, frame_number.checked_sub(8 * periods).unwrap_or(frame_number % 8));
            }
            self.packet(time, &packet)
        })
    }

    /// Writes what is still being held.
    pub(crate) fn flush(&mut self) -> Result {
        std::mem::take(&mut self.held)
            .into_values()
            .flatten()
            .try_for_each(|(time, packet)| self.packet(time, &packet))
    }

    pub(crate) fn packet(&mut self, seconds: f64, packet: &Packet) -> Result {
        if let Some((socket, target)) = &self.socket {
            // Nobody need be listening.
            let _ = socket.send_to(&packet.encode(), target);
        }
        let time = self.start.unwrap_or(self.undated.start)
            + Duration::try_from_secs_f64(seconds).unwrap_or_default();
        if self.start.is_none() {
            self.undated.end = time;
        }
        self.file
            .as_mut()
            .map_or(Ok(()), |(file, path)| file.write(packet, time).map_err(Failure::writing(Some(path))))
    }
}
