//! Standing in for the transceiver under osmo-bts-trx, on this machine only.
//!
//! The BTS sends whole bursts over UDP and expects a clock, so there are no samples and no radio here.

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use super::SourceError;
use crate::bursts::{BURST_BITS, HYPERFRAME};
use crate::multiplex::frame::FRAME_SECONDS;
use crate::{Arfcn, System};

const BASE_PORT: u16 = 5700;
/// The BTS's ports lie this far above the transceiver's.
const BTS_PORTS_ABOVE: u16 = 100;
/// The BTS gives up after 400 frames without a clock.
const CLOCK_FRAMES: u64 = 51;
/// What the BTS is told of its own power, and of each uplink burst's level.
const NOMINAL_POWER_DBM: &str = "23";
const UPLINK_MINUS_DBM: u8 = 60;
const HEADER_BYTES: usize = 6;

/// A burst on the carrier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Burst {
    /// 0 to 7.
    pub timeslot: u8,
    /// The frame that it belongs to.
    pub frame_number: u32,
    /// Each 0 or 1.
    pub bits: [u8; BURST_BITS],
}

/// The transceiver's three sockets: clock, control (TRXC) and data (TRXD, version 0).
pub struct Transceiver {
    clock: UdpSocket,
    control: UdpSocket,
    data: UdpSocket,
    bts_port: u16,
    /// The BTS's address, which may be another on the loopback network than ours.
    bts: IpAddr,
    arfcn: Option<Arfcn>,
    /// When the BTS switched it on, which is frame zero.
    powered: Option<Instant>,
    next_indication: u64,
}

impl Transceiver {
    /// Listens at `HOST` or `HOST:PORT`, which must be a loopback address. The port is 5700 unless given.
    pub fn bind(address: &str) -> Result<Self, SourceError> {
        let address =
            address.trim_end_matches('/').replacen("localhost", &Ipv4Addr::LOCALHOST.to_string(), 1);
        let with_port = || Some(SocketAddr::new(address.trim_matches(['[', ']']).parse().ok()?, BASE_PORT));
        let local = address
            .parse()
            .ok()
            .or_else(with_port)
            .filter(|local| local.ip().is_loopback() && (1..65_000).contains(&local.port()));
        let local = local.ok_or_else(|| {
            SourceError::Radio(format!(
                "{address:?} is not a loopback address; campon talks only to a BTS on \
                 this machine, such as osmo-bts://127.0.0.1"
            ))
        })?;
        let open = |offset: u16| {
            let socket = UdpSocket::bind((local.ip(), local.port() + offset))
                .and_then(|socket| socket.set_nonblocking(offset < 2).map(|()| socket));
            socket.map_err(|error| {
                SourceError::Radio(format!(
                    "cannot listen on UDP port {}: {error}. Is osmo-trx or another campon running?",
                    local.port() + offset
                ))
            })
        };
        let (clock, control, data, bts_port) = (open(0)?, open(1)?, open(2)?, local.port() + BTS_PORTS_ABOVE);
        Ok(Self {
            clock,
            control,
            data,
            bts_port,
            bts: local.ip(),
            arfcn: None,
            powered: None,
            next_indication: 0,
        })
    }

    /// The carrier that the BTS has tuned to.
    pub fn arfcn(&self) -> Option<Arfcn> {
        self.arfcn
    }

    fn frames(&self) -> Option<u64> {
        self.powered.map(|since| (since.elapsed().as_secs_f64() / FRAME_SECONDS) as u64)
    }

    /// The frame that is on the air now, while the BTS has the transceiver on. Downlink bursts come a few
    /// frames early.
    pub fn frame_number(&self) -> Option<u32> {
        self.frames().map(|frames| (frames % u64::from(HYPERFRAME)) as u32)
    }

    /// Answers the BTS's commands, keeps its clock going, and waits up to `timeout` for a downlink burst, which
    /// comes with its attenuation in dB. It must be called every few milliseconds. Malformed datagrams are
    /// dropped.
    pub fn receive(&mut self, timeout: Duration) -> Result<Option<(Burst, u8)>, SourceError> {
        let mut datagram = [0; 512];
        if let Ok((length, from)) = self.control.recv_from(&mut datagram)
            && from.ip().is_loopback()
            && let Some(response) = self.obey(&String::from_utf8_lossy(&datagram[..length]))
        {
            self.bts = from.ip();
            let _ = self.control.send_to(response.as_bytes(), from);
        }
        if let Some(frames) = self.frames().filter(|&frames| frames >= self.next_indication) {
            let indication = format!("IND CLOCK {}\0", frames % u64::from(HYPERFRAME));
            // A BTS that is gone shows by its silence.
            let _ = self.clock.send_to(indication.as_bytes(), (self.bts, self.bts_port));
            self.next_indication = frames + CLOCK_FRAMES;
        }
        match self.data.set_read_timeout(Some(timeout)).and_then(|()| self.data.recv_from(&mut datagram)) {
            Ok((length, from)) => Ok(parse_burst(&datagram[..length]).filter(|_| from.ip().is_loopback())),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock
                        | ErrorKind::TimedOut
                        | ErrorKind::Interrupted
                        | ErrorKind::ConnectionReset
                ) =>
            {
                Ok(None)
            }
            Err(error) => Err(SourceError::Radio(format!("the link to the BTS failed: {error}"))),
        }
    }

    /// Carries a command out and returns the response.
    fn obey(&mut self, command: &str) -> Option<String> {
        let mut words = command.trim_end_matches('\0').strip_prefix("CMD ")?.split_whitespace();
        let (verb, mut arguments) = (words.next()?, words.collect::<Vec<_>>());
        match verb {
            "POWERON" if self.powered.is_none() => {
                (self.powered, self.next_indication) = (Some(Instant::now()), 0)
            }
            "POWEROFF" => self.powered = None,
            "TXTUNE" => {
                self.arfcn = Arfcn::at(1e3 * arguments.first()?.parse::<f64>().ok()?)
                    .filter(|arfcn| arfcn.band().system() == System::Gsm)
            }
            "NOMTXPOWER" => arguments = vec![NOMINAL_POWER_DBM],
            _ => {}
        }
        // For SETFORMAT the status is the version to use, and that is 0 too.
        Some(format!("{}\0", [&["RSP", verb, "0"][..], &arguments].concat().join(" ")))
    }

    /// Hands the BTS an uplink burst, received without error and on time.
    pub fn send(&self, burst: &Burst) {
        let mut datagram = vec![burst.timeslot & 7];
        datagram.extend(burst.frame_number.to_be_bytes());
        datagram.extend([UPLINK_MINUS_DBM, 0, 0]);
        datagram.extend(burst.bits.map(|bit| if bit == 0 { 0 } else { 254 }));
        datagram.extend([0, 0]);
        let _ = self.data.send_to(&datagram, (self.bts, self.bts_port + 2));
    }
}

fn parse_burst(datagram: &[u8]) -> Option<(Burst, u8)> {
    let (&[timeslot, a, b, c, d, attenuation], bits) = datagram.split_first_chunk::<HEADER_BYTES>()?;
    let burst =
        Burst { timeslot, frame_number: u32::from_be_bytes([a, b, c, d]), bits: bits.try_into().ok()? };
    (timeslot < 8 && burst.frame_number < HYPERFRAME && bits.iter().all(|&bit| bit < 2))
        .then_some((burst, attenuation))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_addresses_are_taken() {
        for address in ["192.0.2.1", "0.0.0.0", "[2001:db8::1]:5700", "localhost.example", "bts.example", ""]
        {
            assert!(
                Transceiver::bind(address).is_err_and(|error| error.to_string().contains("loopback")),
                "{address}"
            );
        }
    }
}
