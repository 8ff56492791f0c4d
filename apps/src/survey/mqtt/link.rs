//! A broker, and one connection to it.

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use rumqttc::{
    Client, ConnectReturnCode, ConnectionError, Event, LastWill, MqttOptions, Packet, TlsError, Transport,
};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

use crate::survey::Error;

const PORTS: [u16; 2] = [1883, 8883];
const KEEP_ALIVE: Duration = Duration::from_secs(20);
/// The most that MQTT allows. A lower limit would let one retained message break every connection.
const LARGEST_PACKET: usize = (1 << 28) - 1;
/// Messages that may wait each way.
const BACKLOG: usize = 1024;

/// Where a broker is, and how to log in.
#[derive(Clone)]
pub struct Broker {
    host: String,
    port: u16,
    user: Option<String>,
    password: Option<String>,
    tls: Option<Arc<ClientConfig>>,
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mqtt{}://{}:{}", if self.tls.is_some() { "s" } else { "" }, self.host, self.port)
    }
}

#[allow(
    deprecated,
    reason = "the other provider takes minutes to build, and needs more than a C compiler on some systems"
)]
fn tls(authority: Option<&Path>) -> Result<Arc<ClientConfig>, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authority {
        Some(path) => {
            let failed = |error| format!("cannot read {}: {error}", path.display());
            CertificateDer::pem_slice_iter(&std::fs::read(path).map_err(failed)?).flatten().collect()
        }
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        let place = authority.map_or("this system".into(), |path| path.display().to_string());
        return Err(format!(
            "{place} has no certificate of an authority; give --mqtt-ca the broker's, in PEM"
        ));
    }
    let builder = ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| error.to_string())?;
    Ok(Arc::new(builder.with_root_certificates(roots).with_no_client_auth()))
}

impl Broker {
    /// Reads `mqtt://[USER@]HOST[:PORT]`, or `mqtts://…` for TLS. That trusts the certificates in the file `authority`, or
    /// else the system's.
    pub fn new(url: &str, password: Option<String>, authority: Option<&Path>) -> Result<Self, Error> {
        let refused = |problem: &str| Error::Broker(problem.into());
        let malformed = || {
            refused("a broker is given as mqtt://HOST:PORT, or as mqtts://USER@HOST:PORT for TLS and a login")
        };
        let (scheme, rest) = url.trim_end_matches('/').split_once("://").ok_or_else(malformed)?;
        let is_secure =
            ["mqtt", "mqtts"].iter().position(|&known| known == scheme).ok_or_else(malformed)? == 1;
        let (user, address) =
            rest.rsplit_once('@').map_or((None, rest), |(user, address)| (Some(user), address));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(refused(
                "every user of this machine could read a password on the command line; \
                 put it in CAMPON_MQTT_PASSWORD, or in a file for --mqtt-password-file",
            ));
        }
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| malformed())?),
            None => (address, PORTS[usize::from(is_secure)]),
        };
        if host.is_empty() || host.contains(['/', ' ']) {
            return Err(malformed());
        }
        if authority.is_some() && !is_secure {
            return Err(refused("--mqtt-ca is for TLS, which needs mqtts:// in place of mqtt://"));
        }
        let tls = is_secure.then(|| tls(authority)).transpose().map_err(Error::Broker)?;
        Ok(Self { host: host.into(), port, user: user.map(String::from), password, tls })
    }

    /// Connects, with a session of its own. Messages are acknowledged when the caller says so.
    pub(super) fn connect(&self, id: &str, will: Option<LastWill>) -> Result<Link, Outage> {
        let mut options = MqttOptions::new(id, &self.host, self.port);
        options
            .set_keep_alive(KEEP_ALIVE)
            .set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET)
            .set_manual_acks(true);
        will.into_iter().for_each(|will| _ = options.set_last_will(will));
        self.user
            .iter()
            .for_each(|user| _ = options.set_credentials(user, self.password.clone().unwrap_or_default()));
        self.tls.iter().for_each(|tls| {
            _ = options.set_transport(Transport::Tls(rumqttc::TlsConfiguration::Rustls(tls.clone())))
        });
        let ((client, mut connection), (sender, packets)) =
            (Client::new(options, 4 * BACKLOG), bounded(BACKLOG));
        // Waiting for the connection with a timeout would cancel what it is doing, so it has a thread.
        let relay = move || {
            for event in connection.iter() {
                let packet = match event {
                    Ok(Event::Incoming(packet)) => packet,
                    Ok(Event::Outgoing(_)) => continue,
                    Err(error) => return drop(sender.send(Err(Outage::of(&error)))),
                };
                if sender.send(Ok(packet)).is_err() {
                    return;
                }
            }
        };
        std::thread::Builder::new()
            .name("mqtt".into())
            .spawn(relay)
            .map_err(|error| Outage::Away(error.to_string()))?;
        let link = Link { client, packets };
        while !matches!(link.next(KEEP_ALIVE)?, Some(Packet::ConnAck(_))) {}
        Ok(link)
    }
}

/// Why there is no connection.
#[derive(PartialEq)]
pub(super) enum Outage {
    /// Waiting may mend it.
    Away(String),
    /// Only the user can.
    Refused(String),
}

impl Outage {
    fn of(error: &ConnectionError) -> Self {
        use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        match error {
            ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => Self::Refused(
                "it refuses the login; give the user as USER@HOST, and the password in CAMPON_MQTT_PASSWORD or --mqtt-password-file".into(),
            ),
            ConnectionError::Tls(TlsError::Io(error)) if error.kind() == ErrorKind::InvalidData => Self::Refused(format!(
                "TLS fails: {error}. Check the port, and the host's name in its certificate, and give --mqtt-ca its authority"
            )),
            ConnectionError::Io(error) | ConnectionError::Tls(TlsError::Io(error)) => Self::Away(error.to_string()),
            ConnectionError::MqttState(_) => Self::Away("the connection broke".into()),
            other => Self::Away(other.to_string()),
        }
    }
}

impl From<rumqttc::ClientError> for Outage {
    fn from(_: rumqttc::ClientError) -> Self {
        Self::Away("the connection broke".into())
    }
}

pub(super) struct Link {
    pub(super) client: Client,
    packets: Receiver<Result<Packet, Outage>>,
}

impl Link {
    /// The next packet, if one comes in time.
    pub(super) fn next(&self, timeout: Duration) -> Result<Option<Packet>, Outage> {
        match self.packets.recv_timeout(timeout) {
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(Outage::Away("the connection broke".into())),
            Ok(packet) => packet.map(Some),
        }
    }

    /// Says goodbye, so that the broker does not send the will.
    pub(super) fn close(self) {
        let _ = self.client.try_disconnect();
        while let Ok(Some(_)) = self.next(Duration::from_secs(1)) {}
    }
}
