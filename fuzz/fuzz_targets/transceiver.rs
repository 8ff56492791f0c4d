//! What a BTS sends to its transceiver, over loopback. The first byte says where TRXC's datagram ends and TRXD's begins.
#![no_main]

use std::net::{Ipv4Addr, UdpSocket};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use campon::phy::source::Transceiver;

const LONGEST_DATAGRAM: usize = 1000;

/// A transceiver on the first ports that are free, its first port, and a BTS's socket.
static LINK: LazyLock<(Mutex<Transceiver>, u16, UdpSocket)> = LazyLock::new(|| {
    let bind = |port: u16| Some((Transceiver::bind(&format!("127.0.0.1:{port}")).ok()?, port));
    let (transceiver, port) = (25_700..30_000).step_by(200).find_map(bind).unwrap();
    (Mutex::new(transceiver), port, UdpSocket::bind((Ipv4Addr::LOCALHOST, port + 100)).unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&split, bytes)) = bytes[..bytes.len().min(LONGEST_DATAGRAM)].split_first() else { return };
    let (command, burst) = bytes.split_at(bytes.len().min(split.into()));
    let (transceiver, port, bts) = &*LINK;
    bts.send_to(command, (Ipv4Addr::LOCALHOST, port + 1)).unwrap();
    bts.send_to(burst, (Ipv4Addr::LOCALHOST, port + 2)).unwrap();
    if let Some((burst, _)) = transceiver.lock().unwrap().receive(Duration::from_secs(1)).unwrap() {
        assert!(burst.timeslot < 8 && burst.bits.iter().all(|&bit| bit < 2));
    }
});
