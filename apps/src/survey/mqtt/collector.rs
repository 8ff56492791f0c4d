//! Gathering all sensors' news into one store.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rumqttc::{Packet, Publish, QoS};
use rusqlite::{Connection, params};
use serde_json::{Value, json};

use super::link::{Link, Outage};
use super::{Broker, RESEND, ROOT, STATUS, parts, topic};
use crate::survey::store::{cells, events};
use crate::survey::{Error, Store, changes, time};

const RETRY: Duration = Duration::from_millis(250);
/// How often every sensor's status is fetched again, in case the broker has dropped messages.
const AUDIT: Duration = Duration::from_secs(10);
/// Messages that go into one transaction.
const BATCH: usize = 500;
/// Ten times the longest line that a sensor sends.
const LARGEST_LINE: usize = 1 << 17;
/// The user is told of so many malformed messages.
const MOST_COMPLAINTS: u64 = 5;

/// Takes every sensor's lines from a broker, each once.
pub struct Collector {
    store: Store,
    broker: Broker,
    link: Option<Link>,
    is_away: bool,
    last_audit: Instant,
    /// For each sensor and series: the line that was last asked for, since the last audit.
    requests: BTreeMap<(String, String), i64>,
    /// The sensors that have said that they are online.
    online: BTreeMap<String, bool>,
    malformed: u64,
    notices: Vec<String>,
}

impl Collector {
    /// It connects when it is first asked for news.
    pub fn new(store: Store, broker: Broker) -> Self {
        let (requests, online, notices) = Default::default();
        Self {
            store,
            broker,
            link: None,
            is_away: false,
            last_audit: Instant::now(),
            requests,
            online,
            malformed: 0,
            notices,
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

    /// Waits about so long, and returns the lines that are new to the store. A broker that is away is no error.
    pub fn collect(&mut self, timeout: Duration) -> Result<Vec<Value>, Error> {
        let mut messages = Vec::new();
        let outage = self.receive(timeout, &mut messages).err();
        let news = if messages.is_empty() { Vec::new() } else { self.keep(&messages)? };
        if let Some(outage) = outage {
            self.link = None;
            match outage {
                Outage::Refused(why) => {
                    return Err(Error::Broker(format!(
                        "the broker at {} cannot be used: {why}",
                        self.broker
                    )));
                }
                Outage::Away(_) if std::mem::replace(&mut self.is_away, true) => {}
                Outage::Away(why) => self
                    .notices
                    .push(format!("the broker at {} cannot be used: {why}; waiting for it", self.broker)),
            }
            std::thread::sleep(RETRY);
        }
        Ok(news)
    }

    fn receive(&mut self, mut timeout: Duration, messages: &mut Vec<Publish>) -> Result<(), Outage> {
        let filter = match self.link {
            None => Some("+"),
            Some(_) => (self.last_audit.elapsed() > AUDIT).then_some(STATUS),
        };
        let link = match self.link.take() {
            Some(link) => link,
            None => self
                .broker
                .connect(&format!("campon-collector-{:06x}", time::now().to_bits() & 0xff_ffff), None)?,
        };
        let link = self.link.insert(link);
        if std::mem::take(&mut self.is_away) {
            self.notices.push(format!("the broker at {} is back", self.broker));
        }
        if let Some(kind) = filter {
            link.client.try_subscribe(format!("{ROOT}/+/{kind}"), QoS::AtLeastOnce)?;
            (self.last_audit, self.requests) = (Instant::now(), BTreeMap::new());
        }
        while let Some(packet) = link.next(std::mem::take(&mut timeout))? {
            if let Packet::Publish(message) = packet {
                messages.push(message);
            }
            if messages.len() == BATCH {
                break;
            }
        }
        Ok(())
    }

    /// Stores the messages, and only then acknowledges them.
    fn keep(&mut self, messages: &[Publish]) -> Result<Vec<Value>, Error> {
        let (mut lines, mut statuses) = (Vec::new(), Vec::new());
        for message in messages {
            let payload = Some(&message.payload).filter(|payload| payload.len() <= LARGEST_LINE);
            let object = payload
                .and_then(|payload| serde_json::from_slice::<Value>(payload).ok())
                .filter(Value::is_object);
            match (parts(&message.topic), object) {
                (Some((_, RESEND)), _) => {}
                (Some((sensor, STATUS)), status) => statuses.extend(status.map(|status| (sensor, status))),
                (Some((sensor, _)), Some(line)) if is_news(&line) => lines.push((sensor, line)),
                _ => {
                    self.malformed += 1;
                    let complaint = format!(
                        "a message on {:.80} is no line of a sensor's news, and is passed over",
                        message.topic
                    );
                    self.notices.extend((self.malformed <= MOST_COMPLAINTS).then_some(complaint));
                }
            }
        }
        let add_all = |db: &rusqlite::Transaction| {
            lines.into_iter().filter_map(|(sensor, line)| add(db, &sensor, line).transpose()).collect()
        };
        let news = self.store.write(add_all)?;
        // If these fail the connection is gone, which shows at the next read.
        self.link
            .iter()
            .for_each(|link| messages.iter().for_each(|message| _ = link.client.try_ack(message)));
        statuses.into_iter().try_for_each(|(sensor, status)| self.audit(sensor, &status))?;
        Ok(news)
    }

    /// Asks a sensor for the lines that it says it has sent, if any is lacking.
    fn audit(&mut self, sensor: String, status: &Value) -> Result<(), Error> {
        let is_online = status["online"] == true;
        if self.online.insert(sensor.clone(), is_online).is_some_and(|was_online| was_online != is_online) {
            self.notices.push(format!(
                "sensor {sensor:.80} is {}",
                if is_online { "online again" } else { "offline" }
            ));
        }
        let (Some(series), Some(last), Some(link)) =
            (status["series"].as_str(), status["last"].as_i64(), &self.link)
        else {
            return Ok(());
        };
        let query = "SELECT min(next) FROM (SELECT 1 AS next UNION SELECT number + 1 FROM events WHERE sensor = ?1 AND series = ?2
                     EXCEPT SELECT number FROM events WHERE sensor = ?1 AND series = ?2)";
        let lacking: Option<i64> = self.store.read(|db| {
            db.prepare_cached(query)?.query_row(params![sensor, series], |row| Ok(row.get(0).ok()))
        })?;
        if let Some(from) = lacking.filter(|&from| from <= last)
            && self.requests.insert((sensor.clone(), series.into()), from) != Some(from)
        {
            let _ = link.client.try_publish(
                topic(&sensor, RESEND),
                QoS::AtMostOnce,
                false,
                json!({"series": series, "from": from}).to_string(),
            );
        }
        Ok(())
    }
}

fn is_news(line: &Value) -> bool {
    let is_within = |key: &str, limit: f64| {
        line[key].is_null() || line[key].as_f64().is_some_and(|degrees| degrees.abs() <= limit)
    };
    let is_timed = line["time"].as_str().and_then(time::parse).is_some_and(|time| time > 0.0);
    is_timed
        && line["event"].is_string()
        && line["cell"].is_object()
        && is_within("latitude", 90.0)
        && is_within("longitude", 180.0)
}

/// Adds a line and what it says of its cell, and returns it if it is new.
fn add(db: &Connection, sensor: &str, mut line: Value) -> rusqlite::Result<Option<Value>> {
    if !events::add(db, sensor, None, None, &line)? {
        return Ok(None);
    }
    let (event, cell, time) =
        (db.last_insert_rowid(), &line["cell"], line["time"].as_str().and_then(time::parse).unwrap_or(0.0));
    let mut row = None;
    if cell["mcc"].is_string() && cell["mnc"].is_string() && cell["lac"].is_i64() {
        let id = match cells::find(db, cell)? {
            Some(mut stored) => {
                if stored.read_since <= Some(time) {
                    changes::update(&mut stored.description, cell);
                    cells::describe(db, stored.id, &stored.description, Some(time))?;
                }
                stored.id
            }
            None => cells::insert(db, cell, time, None, Some(time))?,
        };
        match line["event"].as_str() {
            Some("gone") => {}
            Some("alert") => cells::note_alert(db, id, time)?,
            _ => cells::note_heard(db, id, time)?,
        }
        db.execute("UPDATE events SET cell = ? WHERE fid = ?", [id, event])?;
        row = Some(id);
    }
    (line["sensor"], line["number"]) = (json!(sensor), json!(row));
    Ok(Some(line))
}
