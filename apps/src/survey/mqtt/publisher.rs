//! Sending a sensor's news from its store.

use std::collections::VecDeque;
use std::path::Path;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use rumqttc::{LastWill, Packet, QoS};
use rusqlite::{OptionalExtension, params};
use serde_json::{Value, json};

use super::link::{Link, Outage};
use super::{Broker, RESEND, STATUS, topic};
use crate::survey::store::events;
use crate::survey::{Error, Store};

/// How often the store is looked at, and a broker that is away is tried.
const POLL: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
/// Lines that may be on their way at once.
const WINDOW: usize = 50;
/// At the end: how long a broker that is away is waited for, and how long a collector gets to ask for what it lacks.
const PATIENCE: Duration = Duration::from_secs(15);
const LINGER: Duration = Duration::from_secs(1);

/// Sends a sensor's news while it runs, and whatever earlier runs could not.
pub struct Publisher {
    /// Dropping it ends the thread.
    running: Option<Sender<()>>,
    thread: Option<JoinHandle<Result<u64, Error>>>,
    notices: Receiver<String>,
}

impl Publisher {
    /// Starts to send what the store at `path` has of `sensor`.
    pub fn start(broker: Broker, path: &Path, sensor: &str) -> Result<Self, Error> {
        let (store, sensor, ((running, stop), (tell, notices))) =
            (Store::open(path)?, sensor.to_string(), (bounded(0), unbounded()));
        let (store_id, sent) = store.read(|db| {
            let query = "SELECT number FROM campon_published WHERE broker = ? AND sensor = ?";
            let sent =
                db.query_row(query, [broker.to_string(), sensor.clone()], |row| row.get(0)).optional()?;
            Ok((db.query_row("SELECT store_id FROM campon_format", [], |row| row.get(0))?, sent.unwrap_or(0)))
        })?;
        let queue = Queue { store, store_id, broker, sensor, sent, stop, stopped: None, tell };
        let thread = std::thread::Builder::new().name("publisher".into()).spawn(|| queue.run());
        Ok(Self {
            running: Some(running),
            thread: Some(thread.map_err(|error| Error::Broker(error.to_string()))?),
            notices,
        })
    }

    /// What the user should know about the broker, since this was last asked.
    pub fn notices(&self) -> Vec<String> {
        self.notices.try_iter().collect()
    }

    /// Sends the rest, and returns how many lines still wait because the broker is away. It is an error if that refuses us.
    pub fn finish(&mut self) -> Result<u64, Error> {
        self.running = None;
        self.thread
            .take()
            .map_or(Ok(0), |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}

struct Queue {
    store: Store,
    store_id: String,
    broker: Broker,
    sensor: String,
    /// The number up to which the broker has taken the lines.
    sent: i64,
    stop: Receiver<()>,
    stopped: Option<Instant>,
    tell: Sender<String>,
}

/// Why a connection ended.
enum End {
    Outage(Outage),
    Store(Error),
}

impl<E: Into<Outage>> From<E> for End {
    fn from(outage: E) -> Self {
        Self::Outage(outage.into())
    }
}

impl Queue {
    /// Waits so long unless the run has ended, and returns for how long it has.
    fn pause(&mut self, time: Duration) -> Option<Duration> {
        match self.stopped {
            Some(_) => std::thread::sleep(time),
            None => {
                self.stopped =
                    self.stop.recv_timeout(time).is_err_and(|it| it.is_disconnected()).then(Instant::now)
            }
        }
        self.stopped.map(|since| since.elapsed())
    }

    /// The series and the number of the last line.
    fn last(&self) -> Result<(String, i64), Error> {
        self.store.read(|db| events::last_own(db, &self.sensor)).map(Option::unwrap_or_default)
    }

    fn status(&self, is_online: bool) -> Result<String, Error> {
        self.last()
            .map(|(series, last)| json!({"online": is_online, "series": series, "last": last}).to_string())
    }

    fn run(mut self) -> Result<u64, Error> {
        let mut is_away = false;
        loop {
            let will =
                LastWill::new(topic(&self.sensor, STATUS), self.status(false)?, QoS::AtLeastOnce, true);
            let id = format!("campon-{}-{:08x}", self.store_id, crc32fast::hash(self.sensor.as_bytes()));
            let end = self.broker.connect(&id, Some(will)).map_err(End::Outage).and_then(|link| {
                if std::mem::take(&mut is_away) {
                    let _ = self.tell.send(format!("the broker at {} is back", self.broker));
                }
                self.send(&link).map(|()| link.close())
            });
            let (is_refused, why) = match end {
                Ok(()) => return Ok(0),
                Err(End::Store(error)) => return Err(error),
                Err(End::Outage(Outage::Away(why))) => (false, why),
                Err(End::Outage(Outage::Refused(why))) => (true, why),
            };
            let problem = format!("the broker at {} cannot be used: {why}", self.broker);
            match self.pause(RETRY) {
                Some(_) if is_refused => return Err(Error::Broker(problem)),
                Some(waited) if waited > PATIENCE => return Ok((self.last()?.1 - self.sent).max(0) as u64),
                _ if std::mem::replace(&mut is_away, true) => {}
                _ => _ = self.tell.send(format!("{problem}; the news waits in the store")),
            }
        }
    }

    /// Sends until the run has ended, and all is acknowledged.
    fn send(&mut self, link: &Link) -> Result<(), End> {
        link.client.try_subscribe(topic(&self.sensor, RESEND), QoS::AtMostOnce)?;
        // A broker acknowledges in order (MQTT 3.1.1 clause 4.6). A status has no number.
        let (mut unacknowledged, mut queued) = (VecDeque::<Option<i64>>::new(), self.sent);
        let (mut announced, mut last_activity) = (None, Instant::now());
        loop {
            let is_over = self.pause(Duration::ZERO).is_some();
            for (number, event, line) in
                self.lines_after(queued, WINDOW.saturating_sub(unacknowledged.len()))?
            {
                link.client.try_publish(topic(&self.sensor, &event), QoS::AtLeastOnce, false, line)?;
                unacknowledged.push_back(Some(number));
                (queued, announced) = (number, None);
            }
            if unacknowledged.is_empty() && announced != Some(is_over) {
                self.save()?;
                let status = self.status(!is_over).map_err(End::Store)?;
                link.client.try_publish(topic(&self.sensor, STATUS), QoS::AtLeastOnce, true, status)?;
                unacknowledged.push_back(None);
                (announced, last_activity) = (Some(is_over), Instant::now());
            }
            match link.next(POLL)? {
                Some(Packet::PubAck(_)) => {
                    self.sent = unacknowledged.pop_front().flatten().unwrap_or(self.sent);
                    last_activity = Instant::now();
                }
                Some(Packet::Publish(request)) => {
                    let request: Value = serde_json::from_slice(&request.payload).unwrap_or_default();
                    let is_ours = request["series"] == self.last().map_err(End::Store)?.0;
                    queued = request["from"]
                        .as_i64()
                        .filter(|_| is_ours)
                        .map_or(queued, |from| queued.min(from.max(1) - 1));
                }
                None if is_over && unacknowledged.is_empty() && last_activity.elapsed() > LINGER => {
                    return Ok(());
                }
                None if !unacknowledged.is_empty() && last_activity.elapsed() > PATIENCE => {
                    return Err(Outage::Away("it does not answer".into()).into());
                }
                None if unacknowledged.is_empty() && !is_over => last_activity = Instant::now(),
                _ => {}
            }
        }
    }

    fn lines_after(&self, number: i64, most: usize) -> Result<Vec<(i64, String, String)>, End> {
        let query = "SELECT number, event, line FROM events WHERE sensor = ? AND number > ? AND run IS NOT NULL ORDER BY number LIMIT ?";
        let lines = self.store.read(|db| {
            db.prepare_cached(query)?
                .query_map(params![self.sensor, number, most as i64], |row| row.try_into())?
                .collect()
        });
        lines.map_err(End::Store)
    }

    fn save(&mut self) -> Result<(), End> {
        let values = params![self.broker.to_string(), self.sensor, self.sent];
        self.store
            .write(|db| db.execute("INSERT OR REPLACE INTO campon_published VALUES (?, ?, ?)", values))
            .map(drop)
            .map_err(End::Store)
    }
}
