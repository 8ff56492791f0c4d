//! Why there is no connection to a broker, in a user's words.

use std::io::{self, ErrorKind};

use rumqttc::{TlsError, v5};

const BROKEN: &str = "the connection broke";
const LOGIN_REFUSED: &str = "it refuses the login; give the user as USER@HOST, and the password in CAMPON_MQTT_PASSWORD or --mqtt-password-file";
const TOO_LARGE: &str =
    "it refuses messages as large as ours; raise its max_packet_size and message_size_limit to 128 KiB";
/// MQTT 5.0 clause 2.4.
const PACKET_TOO_LARGE: u8 = 0x95;
const REISSUE: &str = "Issue it again with the broker's name or address as its subjectAltName: give openssl x509 -req \
     an -extfile that holds subjectAltName=DNS:HOST or subjectAltName=IP:ADDRESS";

#[derive(Debug, PartialEq)]
pub(super) enum Outage {
    /// The broker cannot be reached. Waiting may mend it.
    Away(String),
    /// The broker hung up, or made no sense. Waiting may mend that too, or else an older protocol.
    Broken(String),
    /// Only the user can mend it.
    Refused(String),
}

impl Outage {
    pub(super) fn broken() -> Self {
        Self::Broken(BROKEN.into())
    }

    pub(super) fn why(&self) -> &str {
        let (Self::Away(why) | Self::Broken(why) | Self::Refused(why)) = self;
        why
    }

    pub(super) fn of_version_3(error: &rumqttc::ConnectionError) -> Self {
        use rumqttc::ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        use rumqttc::ConnectionError::{ConnectionRefused, Io, MqttState, Tls};
        match error {
            ConnectionRefused(BadUserNamePassword | NotAuthorized) => Self::Refused(LOGIN_REFUSED.into()),
            Tls(error) => Self::of_tls(error),
            Io(error) => Self::Away(error.to_string()),
            MqttState(_) => Self::broken(),
            other => Self::Away(other.to_string()),
        }
    }

    pub(super) fn of_version_5(error: &v5::ConnectionError) -> Self {
        use v5::ConnectionError::{ConnectionRefused, Io, MqttState, Timeout, Tls};
        use v5::mqttbytes::v5::ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        match error {
            ConnectionRefused(BadUserNamePassword | NotAuthorized) => Self::Refused(LOGIN_REFUSED.into()),
            Tls(error) => Self::of_tls(error),
            Io(error) => Self::Away(error.to_string()),
            Timeout(_) => Self::Away("it does not answer".into()),
            MqttState(error) if is_too_large(error) => Self::Refused(TOO_LARGE.into()),
            MqttState(_) => Self::broken(),
            other => Self::Broken(other.to_string()),
        }
    }

    fn of_tls(error: &TlsError) -> Self {
        match error {
            TlsError::Io(error) if error.kind() == ErrorKind::InvalidData => Self::Refused(tls_advice(error)),
            TlsError::Io(error) => Self::Away(error.to_string()),
            other => Self::Refused(format!("TLS fails: {other}. Check the host's name")),
        }
    }
}

fn is_too_large(error: &v5::StateError) -> bool {
    use v5::mqttbytes::Error::{InvalidConnectReturnCode, OutgoingPacketTooLarge};
    use v5::mqttbytes::v5::DisconnectReasonCode::PacketTooLarge;
    matches!(
        error,
        v5::StateError::OutgoingPacketTooLarge { .. }
            | v5::StateError::ServerDisconnect { reason_code: PacketTooLarge, .. }
            // mosquitto also puts that code in a PUBACK, where rumqttc does not expect it.
            | v5::StateError::Deserialization(OutgoingPacketTooLarge { .. } | InvalidConnectReturnCode(PACKET_TOO_LARGE))
    )
}

/// rustls passes most of its verifier's errors on with no type of their own, so they are known by their text.
fn tls_advice(error: &io::Error) -> String {
    let text = error.to_string();
    if text.contains("UnsupportedCertVersion") {
        format!("TLS fails: its certificate has version 1, which cannot name a host. {REISSUE}")
    } else if text.contains("CaUsedAsEndEntity") {
        "TLS fails: its certificate is marked as an authority's. Issue it one with basicConstraints=CA:FALSE, and with \
         its name or address as the subjectAltName"
            .into()
    } else if text.contains("not valid for") || text.contains("NotValidForName") {
        format!("TLS fails: {text}. Use a name that the certificate has. Otherwise: {REISSUE}")
    } else {
        format!(
            "TLS fails: {text}. Check the port, and give --mqtt-ca the authority of the broker's certificate"
        )
    }
}
