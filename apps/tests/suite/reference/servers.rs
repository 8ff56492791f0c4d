//! Other people's servers, on loopback.

use std::fs;
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use crate::support::wait_until;

pub(super) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A program that is killed when this is dropped.
pub(super) struct Server(pub(super) Child);

impl Server {
    /// Returns when it listens on `port`. Connecting to find that out could take its only place.
    pub(super) fn start(mut command: Command, port: u16) -> Self {
        let mut server = Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        let listening = format!("0100007F:{port:04X} 00000000:0000 0A");
        wait_until("it listens", || {
            assert_eq!(server.0.try_wait().unwrap(), None, "{command:?}");
            fs::read_to_string("/proc/net/tcp").unwrap().contains(&listening)
        });
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and(self.0.wait());
    }
}
