//! The client of an rtl_tcp server.
//!
//! The server acknowledges nothing, and neither retunes nor losses leave a mark in its stream.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::driver::{Delivery, Driver, Facts};
use super::rtl::TUNERS;
use crate::source::Datatype;

const DEFAULT_PORT: u16 = 1234;
const TIMEOUT: Duration = Duration::from_secs(3);
/// The server sends whole USB transfers, of this many samples.
const TRANSFER_SAMPLES: usize = 131_072;
/// No read waits longer, so that a retune is not held up until the next transfer comes.
const LONGEST_READ: Duration = Duration::from_millis(2);
/// A socket's timeouts are as coarse as the system's ticks, so a wait that must end on time within this is a sleep.
const COARSE_TIMEOUT: Duration = Duration::from_millis(12);

#[derive(Clone, Copy)]
enum Command {
    Frequency = 1,
    Rate = 2,
    ManualGain = 3,
    Gain = 4,
    DigitalAgc = 8,
    BiasTee = 14,
}

struct RtlTcp {
    socket: TcpStream,
    facts: Facts,
    /// An I whose Q has not come yet.
    half_sample: Option<u8>,
    powering: bool,
}

/// The server that `device` names, in our way or in gr-osmosdr's, which may add options after a comma.
pub(super) fn address_in(device: &str) -> Option<&str> {
    let rest = device.strip_prefix("rtl_tcp")?;
    let address = ["://", "=", ":"].iter().find_map(|mark| rest.strip_prefix(mark));
    address.and_then(|it| it.split(',').next()).or(rest.is_empty().then_some("127.0.0.1"))
}

pub(super) fn connect(address: &str) -> Result<Box<dyn Driver>, String> {
    Ok(Box::new(RtlTcp::connect(address)?))
}

impl RtlTcp {
    fn connect(address: &str) -> Result<Self, String> {
        let address = address.trim_end_matches('/');
        let failed = |error: std::io::Error| {
            format!("cannot connect to rtl_tcp at {address}: {error}. Is the server running, and free?")
        };
        let with_port = || (address.trim_matches(['[', ']']), DEFAULT_PORT).to_socket_addrs();
        let mut socket = Err(ErrorKind::AddrNotAvailable.into());
        for target in address.to_socket_addrs().or_else(|_| with_port()).map_err(failed)? {
            socket = socket.or_else(|_| TcpStream::connect_timeout(&target, TIMEOUT));
        }
        let mut socket = socket.map_err(failed)?;
        socket
            .set_read_timeout(Some(TIMEOUT))
            .and(socket.set_write_timeout(Some(TIMEOUT)))
            .and(socket.set_nodelay(true))
            .map_err(failed)?;

        let mut greeting = [0; 12];
        if socket.read_exact(&mut greeting).is_err() || !greeting.starts_with(b"RTL0") {
            return Err(format!(
                "{address} did not greet as rtl_tcp does; check the port, and that no other client is connected"
            ));
        }
        let tuner = TUNERS.get(usize::from(greeting[7])).unwrap_or(&TUNERS[0]);
        let facts = Facts {
            label: format!("the {} tuner at rtl_tcp://{address}", tuner.name),
            driver: "rtl_tcp".into(),
            hardware: tuner.name.into(),
            frequencies: vec![tuner.range_hz],
            rates: vec![[225_001.0, 300e3], [900_001.0, 3.2e6]],
            stages: vec![("TUNER".into(), tuner.gain_db)],
            gain_range: tuner.gain_db,
            is_remote: true,
            queues_commands: true,
            ..Facts::default()
        };
        let mut client = Self { socket, facts, half_sample: None, powering: false };
        client
            .send(Command::ManualGain, 1)
            .and_then(|()| client.send(Command::DigitalAgc, 0))
            .map(|()| client)
    }

    fn read_within(&mut self, buffer: &mut [u8], timeout: Duration) -> std::io::Result<usize> {
        // On Windows, a socket whose timeout has expired may have lost data.
        if timeout >= COARSE_TIMEOUT && !cfg!(windows) {
            self.socket.set_read_timeout(Some(LONGEST_READ))?;
            return self.socket.read(buffer);
        }
        self.socket.set_nonblocking(true)?;
        let result = self.socket.read(buffer);
        self.socket.set_nonblocking(false)?;
        if result.is_err() {
            std::thread::sleep(timeout.min(LONGEST_READ / 2));
        }
        result
    }

    fn send(&mut self, command: Command, value: u32) -> Result<(), String> {
        let [a, b, c, d] = value.to_be_bytes();
        self.socket
            .write_all(&[command as u8, a, b, c, d])
            .map_err(|error| format!("the connection was lost ({error})"))
    }
}

impl Driver for RtlTcp {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn datatype(&self) -> Datatype {
        Datatype::CU8
    }

    fn set_rate(&mut self, rate: f64) -> Result<f64, String> {
        self.send(Command::Rate, rate.round() as u32).map(|()| rate.round())
    }

    fn tune(&mut self, hz: f64) -> Result<(), String> {
        self.send(Command::Frequency, hz.round() as u32)
    }

    fn set_gain(&mut self, _: Option<&str>, db: f64) -> Result<(), String> {
        self.send(Command::Gain, (10.0 * db).round() as i32 as u32)
    }

    fn power_antenna(&mut self, _: &str) -> Result<bool, String> {
        self.powering = true;
        self.send(Command::BiasTee, 1).map(|()| true)
    }

    /// The server streams from the moment of connection.
    fn start(&mut self, _: &str) -> Result<usize, String> {
        Ok(TRANSFER_SAMPLES)
    }

    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<Delivery, String> {
        let held = self.half_sample.map_or(0, |byte| {
            buffer[0] = byte;
            1
        });
        match self.read_within(&mut buffer[held..], timeout) {
            Ok(0) => Err("the server closed the connection; see whether it is still running, and its dongle plugged in".into()),
            Ok(count) => {
                let count = held + count;
                self.half_sample = (count % 2 == 1).then(|| buffer[count - 1]);
                Ok(Delivery::Samples { bytes: count / 2 * 2, timestamp_ns: None })
            }
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) =>
            {
                Ok(Delivery::Nothing)
            }
            Err(error) => Err(format!("the connection was lost ({error})")),
        }
    }
}

impl Drop for RtlTcp {
    /// The server keeps its settings for the next client.
    fn drop(&mut self) {
        if self.powering {
            let _ = self.send(Command::BiasTee, 0);
        }
    }
}
