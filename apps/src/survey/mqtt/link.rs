//! One connection to a broker.
//!
//! MQTT 5 is tried first, since only that tells a client that its message was refused (MQTT 5.0 clause 3.4.2.1). A broker
//! that does not speak it gets MQTT 3.1.1.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use rumqttc::v5::mqttbytes::QoS as Qos5;
use rumqttc::v5::mqttbytes::v5 as packets5;
use rumqttc::{QoS as Qos3, TlsConfiguration, Transport, v5};

use super::Broker;
use super::outage::Outage;

const KEEP_ALIVE: Duration = Duration::from_secs(20);
/// The most that MQTT allows. A lower limit would let one retained message break every connection.
const LARGEST_PACKET: u32 = (1 << 28) - 1;
const INCOMING_BACKLOG: usize = 1024;
const OUTGOING_BACKLOG: usize = 4096;

/// A message to send, at least once.
#[derive(Clone)]
pub(super) struct Outgoing {
    pub(super) topic: String,
    pub(super) payload: String,
    pub(super) is_retained: bool,
}

/// A message that has come. The broker waits for it to be [acknowledged](Link::acknowledge).
pub(super) enum Message {
    Version3(rumqttc::Publish),
    Version5(Box<packets5::Publish>),
}

impl Message {
    pub(super) fn topic(&self) -> &str {
        match self {
            Self::Version3(message) => &message.topic,
            Self::Version5(message) => std::str::from_utf8(&message.topic).unwrap_or_default(),
        }
    }

    pub(super) fn payload(&self) -> &[u8] {
        match self {
            Self::Version3(message) => &message.payload,
            Self::Version5(message) => &message.payload,
        }
    }

    /// Whether it is the broker's stored copy of a message that was sent earlier.
    pub(super) fn is_stored_copy(&self) -> bool {
        match self {
            Self::Version3(message) => message.retain,
            Self::Version5(message) => message.retain,
        }
    }
}

/// What a broker sends. It answers our messages in the order in which they were sent (MQTT 5.0 clause 4.6).
pub(super) enum Incoming {
    Connected,
    Message(Message),
    /// It has taken our oldest unanswered message.
    Accepted,
    /// It has dropped that message, for this reason.
    Dropped(String),
    SubscriptionRefused,
}

enum Client {
    Version3(rumqttc::Client),
    Version5(v5::Client),
}

pub(super) struct Link {
    client: Client,
    incoming: Receiver<Result<Incoming, Outage>>,
}

impl Link {
    /// Connects, with a session of its own.
    pub(super) fn open(broker: &Broker, id: &str, will: Option<Outgoing>) -> Result<Self, Outage> {
        match Self::open_version_5(broker, id, will.clone()) {
            Err(Outage::Broken(_)) => Self::open_version_3(broker, id, will),
            result => result,
        }
    }

    fn open_version_5(broker: &Broker, id: &str, will: Option<Outgoing>) -> Result<Self, Outage> {
        let mut options = v5::MqttOptions::new(id, &broker.host, broker.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(Some(LARGEST_PACKET));
        options.set_manual_acks(true).set_transport(transport(broker));
        // Otherwise mosquitto sends 20 messages at a time, and those that it holds back die with it.
        options.set_receive_maximum(Some(INCOMING_BACKLOG as u16));
        if let Some(Outgoing { topic, payload, is_retained }) = will {
            options.set_last_will(packets5::LastWill::new(
                topic,
                payload,
                Qos5::AtLeastOnce,
                is_retained,
                None,
            ));
        }
        if let Some(user) = &broker.user {
            options.set_credentials(user, broker.password.clone().unwrap_or_default());
        }
        let (client, mut connection) = v5::Client::new(options, OUTGOING_BACKLOG);
        Self::start(Client::Version5(client), move || match connection.recv() {
            Ok(Ok(v5::Event::Incoming(packet))) => Ok(from_version_5(packet)),
            Ok(Ok(v5::Event::Outgoing(_))) => Ok(None),
            Ok(Err(error)) => Err(Outage::of_version_5(&error)),
            Err(_) => Err(Outage::broken()),
        })
    }

    fn open_version_3(broker: &Broker, id: &str, will: Option<Outgoing>) -> Result<Self, Outage> {
        let mut options = rumqttc::MqttOptions::new(id, &broker.host, broker.port);
        options
            .set_keep_alive(KEEP_ALIVE)
            .set_max_packet_size(LARGEST_PACKET as usize, LARGEST_PACKET as usize);
        options.set_manual_acks(true).set_transport(transport(broker));
        if let Some(Outgoing { topic, payload, is_retained }) = will {
            options.set_last_will(rumqttc::LastWill::new(topic, payload, Qos3::AtLeastOnce, is_retained));
        }
        if let Some(user) = &broker.user {
            options.set_credentials(user, broker.password.clone().unwrap_or_default());
        }
        let (client, mut connection) = rumqttc::Client::new(options, OUTGOING_BACKLOG);
        Self::start(Client::Version3(client), move || match connection.recv() {
            Ok(Ok(rumqttc::Event::Incoming(packet))) => Ok(from_version_3(packet)),
            Ok(Ok(rumqttc::Event::Outgoing(_))) => Ok(None),
            Ok(Err(error)) => Err(Outage::of_version_3(&error)),
            Err(_) => Err(Outage::broken()),
        })
    }

    /// Waiting for a connection with a timeout would cancel what it is doing, so a thread calls `poll`.
    fn start(
        client: Client,
        mut poll: impl FnMut() -> Result<Option<Incoming>, Outage> + Send + 'static,
    ) -> Result<Self, Outage> {
        let (sender, incoming) = bounded(INCOMING_BACKLOG);
        let relay = move || {
            loop {
                let Some(result) = poll().transpose() else { continue };
                let is_last = result.is_err();
                if sender.send(result).is_err() || is_last {
                    return;
                }
            }
        };
        let spawned = std::thread::Builder::new().name("mqtt".into()).spawn(relay);
        spawned.map_err(|error| Outage::Away(error.to_string()))?;
        let link = Self { client, incoming };
        while !matches!(link.next(KEEP_ALIVE)?, Some(Incoming::Connected)) {}
        Ok(link)
    }

    /// What the broker sends next, if that comes in time.
    pub(super) fn next(&self, timeout: Duration) -> Result<Option<Incoming>, Outage> {
        match self.incoming.recv_timeout(timeout) {
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(Outage::broken()),
            Ok(incoming) => incoming.map(Some),
        }
    }

    pub(super) fn publish(&self, Outgoing { topic, payload, is_retained }: Outgoing) -> Result<(), Outage> {
        let is_queued = match &self.client {
            Client::Version3(client) => {
                client.try_publish(topic, Qos3::AtLeastOnce, is_retained, payload).is_ok()
            }
            Client::Version5(client) => {
                client.try_publish(topic, Qos5::AtLeastOnce, is_retained, payload).is_ok()
            }
        };
        is_queued.then_some(()).ok_or_else(Outage::broken)
    }

    pub(super) fn subscribe(&self, filter: &str) -> Result<(), Outage> {
        let is_queued = match &self.client {
            Client::Version3(client) => client.try_subscribe(filter, Qos3::AtLeastOnce).is_ok(),
            Client::Version5(client) => client.try_subscribe(filter, Qos5::AtLeastOnce).is_ok(),
        };
        is_queued.then_some(()).ok_or_else(Outage::broken)
    }

    /// If this fails the connection is gone, which shows at the next read.
    pub(super) fn acknowledge(&self, message: &Message) {
        match (&self.client, message) {
            (Client::Version3(client), Message::Version3(message)) => _ = client.try_ack(message),
            (Client::Version5(client), Message::Version5(message)) => _ = client.try_ack(message),
            _ => {}
        }
    }

    /// Says goodbye, so that the broker does not send the will.
    pub(super) fn close(self) {
        match &self.client {
            Client::Version3(client) => _ = client.try_disconnect(),
            Client::Version5(client) => _ = client.try_disconnect(),
        }
        while let Ok(Some(_)) = self.next(Duration::from_secs(1)) {}
    }
}

fn transport(broker: &Broker) -> Transport {
    broker.tls.clone().map_or(Transport::Tcp, |tls| Transport::Tls(TlsConfiguration::Rustls(tls)))
}

fn from_version_5(packet: packets5::Packet) -> Option<Incoming> {
    use packets5::{Packet, PubAckReason, SubscribeReasonCode};
    match packet {
        Packet::ConnAck(_) => Some(Incoming::Connected),
        Packet::Publish(message) => Some(Incoming::Message(Message::Version5(Box::new(message)))),
        Packet::PubAck(answer) => Some(match answer.reason {
            PubAckReason::Success | PubAckReason::NoMatchingSubscribers => Incoming::Accepted,
            PubAckReason::NotAuthorized => {
                Incoming::Dropped("its ACL does not allow that for this login".into())
            }
            reason => Incoming::Dropped(format!("it gives the reason {reason:?}")),
        }),
        Packet::SubAck(answer) => {
            let is_granted =
                answer.return_codes.iter().all(|code| matches!(code, SubscribeReasonCode::Success(_)));
            (!is_granted).then_some(Incoming::SubscriptionRefused)
        }
        _ => None,
    }
}

fn from_version_3(packet: rumqttc::Packet) -> Option<Incoming> {
    use rumqttc::{Packet, SubscribeReasonCode};
    match packet {
        Packet::ConnAck(_) => Some(Incoming::Connected),
        Packet::Publish(message) => Some(Incoming::Message(Message::Version3(message))),
        Packet::PubAck(_) => Some(Incoming::Accepted),
        Packet::SubAck(answer) => answer
            .return_codes
            .contains(&SubscribeReasonCode::Failure)
            .then_some(Incoming::SubscriptionRefused),
        _ => None,
    }
}
