//! Gathering all sensors' news into one store.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::collected;
use super::link::{Incoming, Link, Message, Outgoing};
use super::outage::Outage;
use super::status::{Resend, Status};
use super::{Broker, RESEND, ROOT, STATUS, parts, topic};
use crate::record::EventLine;
use crate::survey::store::delivery;
use crate::survey::{Error, Store, time};

const RETRY: Duration = Duration::from_millis(250);
/// How often every sensor's status is fetched again, in case the broker has dropped messages.
const AUDIT: Duration = Duration::from_secs(10);
/// Messages that go into one transaction.
const BATCH: usize = 500;
/// Ten times the longest line that a sensor sends.
const LARGEST_LINE: usize = 1 << 17;
/// A status grows with each gap that deleting has left among a sensor's lines. This holds a million.
const LARGEST_STATUS: usize = 1 << 24;
/// How often the same lines are asked for while a sensor's status stays the same. It may have lost them.
const MOST_REQUESTS: u32 = 3;
/// The user is told of so many malformed messages.
const MOST_COMPLAINTS: u64 = 5;

/// Takes every sensor's lines from a broker, each once.
pub struct Collector {
    store: Store,
    broker: Broker,
    link: Option<Link>,
    is_away: bool,
    last_audit: Instant,
    sensors: BTreeMap<String, Sensor>,
    /// The user has been told that the broker drops our requests.
    has_complained: bool,
    malformed: u64,
    notices: Vec<String>,
}

/// What a sensor last said, and how often it has been asked for the line that is lacking since.
#[derive(Default)]
struct Sensor {
    status: Status,
    lacking: Option<i64>,
    requests: u32,
    /// The user has been told that lines are lacking.
    is_told: bool,
}

impl Collector {
    /// It connects when it is first asked for news.
    pub fn new(store: Store, broker: Broker) -> Self {
        Self {
            store,
            broker,
            link: None,
            is_away: false,
            last_audit: Instant::now(),
            sensors: BTreeMap::new(),
            has_complained: false,
            malformed: 0,
            notices: Vec::new(),
        }
    }

    /// What the user should know about the broker and the sensors, since this was last asked.
    pub fn notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    /// How many messages were no news of a sensor's, and were passed over.
    pub fn malformed(&self) -> u64 {
        self.malformed
    }

    /// [`next_events`](Self::next_events), with each event as JSON.
    #[deprecated(since = "0.1.3", note = "use `next_events`")]
    pub fn collect(&mut self, timeout: Duration) -> Result<Vec<Value>, Error> {
        Ok(self.next_events(timeout)?.into_iter().map(EventLine::into_json).collect())
    }

    /// Waits about so long, and returns the events that are new to the store. A broker that is away is no error.
    pub fn next_events(&mut self, timeout: Duration) -> Result<Vec<EventLine>, Error> {
        let mut messages = Vec::new();
        let outage = self.receive(timeout, &mut messages).err();
        let events = if messages.is_empty() { Vec::new() } else { self.keep(&messages)? };
        if let Some(outage) = outage {
            self.link = None;
            let problem = format!("the broker at {} cannot be used: {}", self.broker, outage.why());
            if let Outage::Refused(_) = outage {
                return Err(Error::Broker(problem));
            }
            if !std::mem::replace(&mut self.is_away, true) {
                self.notices.push(format!("{problem}; waiting for it"));
            }
            std::thread::sleep(RETRY);
        }
        Ok(events)
    }

    fn receive(&mut self, mut timeout: Duration, messages: &mut Vec<Message>) -> Result<(), Outage> {
        let filter = match self.link {
            None => Some("+"),
            Some(_) => (self.last_audit.elapsed() > AUDIT).then_some(STATUS),
        };
        let link = match self.link.take() {
            Some(link) => link,
            None => {
                // Requests may have been lost with the last connection.
                self.sensors.values_mut().for_each(|sensor| sensor.requests = 0);
                let id = format!("campon-collector-{:06x}", time::now().to_bits() & 0xff_ffff);
                Link::open(&self.broker, &id, None)?
            }
        };
        let link = self.link.insert(link);
        if std::mem::take(&mut self.is_away) {
            self.notices.push(format!("the broker at {} is back", self.broker));
        }
        if let Some(kind) = filter {
            link.subscribe(&format!("{ROOT}/+/{kind}"))?;
            self.last_audit = Instant::now();
        }
        while messages.len() < BATCH
            && let Some(incoming) = link.next(std::mem::take(&mut timeout))?
        {
            match incoming {
                Incoming::Message(message) => messages.push(message),
                Incoming::SubscriptionRefused => {
                    return Err(Outage::Refused(format!("its ACL does not let this login read {ROOT}/#")));
                }
                Incoming::Dropped(reason) if !std::mem::replace(&mut self.has_complained, true) => {
                    self.notices.push(format!(
                        "the broker at {} drops our requests for missed lines: {reason}; let the login write to {ROOT}/+/{RESEND}",
                        self.broker
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Stores the messages, and only then acknowledges them.
    fn keep(&mut self, messages: &[Message]) -> Result<Vec<EventLine>, Error> {
        let mut lines = Vec::new();
        // Only a sensor's last status counts.
        let mut statuses = BTreeMap::new();
        for message in messages {
            match parts(message.topic()) {
                Some((_, RESEND)) => {}
                Some((sensor, STATUS)) => _ = statuses.insert(sensor, message),
                named => match named.zip(parse(message, LARGEST_LINE).and_then(collected::event_line)) {
                    Some(((sensor, _), line)) => lines.push((sensor, line)),
                    None => self.note_malformed(message),
                },
            }
        }
        let events = self.store.write(|db| {
            lines
                .into_iter()
                .filter_map(|(sensor, line)| collected::add(db, &sensor, line).transpose())
                .collect()
        })?;
        if let Some(link) = &self.link {
            messages.iter().for_each(|message| link.acknowledge(message));
        }
        for (sensor, message) in statuses {
            self.audit(sensor, message)?;
        }
        Ok(events)
    }

    fn note_malformed(&mut self, message: &Message) {
        self.malformed += 1;
        if self.malformed <= MOST_COMPLAINTS {
            let topic = message.topic();
            self.notices
                .push(format!("a message on {topic:.80} is no line of a sensor's news, and is passed over"));
        }
    }

    /// Asks a sensor for the lines that its status says it has, if any is lacking.
    fn audit(&mut self, name: String, message: &Message) -> Result<(), Error> {
        let Some(status) = parse::<Status>(message, LARGEST_STATUS) else { return Ok(()) };
        let known = self.sensors.get(&name);
        if known.is_some_and(|sensor| sensor.status.online != status.online) {
            let state = if status.online { "online again" } else { "offline" };
            self.notices.push(format!("sensor {name:.80} is {state}"));
        }
        let collected = self.store.read(|db| delivery::digests(db, &name, &status.series, i64::MAX))?;
        let lacking = status.first_lacking(&collected);
        let sensor = self.sensors.entry(name.clone()).or_default();
        if sensor.status != status || sensor.lacking != lacking {
            *sensor = Sensor { status, lacking, requests: 0, is_told: sensor.is_told && lacking.is_some() };
        }
        let (Some(from), Some(link)) = (lacking, &self.link) else { return Ok(()) };
        let is_in_vain = sensor.requests == MOST_REQUESTS;
        // A sensor that says that it is offline still listens for a moment, though that moment may be long past.
        let may_be_gone = !sensor.status.online && message.is_stored_copy();
        if !is_in_vain {
            sensor.requests += u32::from(!may_be_gone);
            let payload = json!(Resend { series: sensor.status.series.clone(), from }).to_string();
            // If this fails the connection is gone, which shows at the next read.
            let _ = link.publish(Outgoing { topic: topic(&name, RESEND), payload, is_retained: false });
        }
        if (is_in_vain || may_be_gone) && !std::mem::replace(&mut sensor.is_told, true) {
            let outlook = if is_in_vain {
                "They did not come when asked for; check the broker's ACL"
            } else {
                "They will come when it is online"
            };
            self.notices.push(format!(
                "sensor {name:.80} has lines that this file lacks, from number {from}. {outlook}"
            ));
        }
        Ok(())
    }
}

fn parse<T: serde::de::DeserializeOwned>(message: &Message, most_bytes: usize) -> Option<T> {
    if message.payload().len() > most_bytes {
        return None;
    }
    serde_json::from_slice(message.payload()).ok()
}
