//! Sending a sensor's news from its store.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use serde_json::json;

use super::link::{Incoming, Link, Message, Outgoing};
use super::outage::Outage;
use super::status::{Resend, Status};
use super::{Broker, RESEND, STATUS, topic};
use crate::survey::store::{delivery, events};
use crate::survey::{Error, Store};

/// How often the store is looked at.
const POLL: Duration = Duration::from_millis(100);
/// How often a broker that is away is tried.
const RECONNECT_PERIOD: Duration = Duration::from_secs(1);
/// How often the messages that a broker has dropped are offered again.
const REOFFER_PERIOD: Duration = Duration::from_secs(30);
/// Lines that may be on their way at once.
const WINDOW: usize = 50;
/// How long a broker is given to answer, and how long one that is away is waited for at the end.
const PATIENCE: Duration = Duration::from_secs(15);
/// How long a collector gets at the end to ask for what it lacks.
const LINGER: Duration = Duration::from_secs(1);
/// How long collectors get to return to a broker that was away, and to ask for what it has lost or sent without them.
const LINGER_AFTER_OUTAGE: Duration = Duration::from_secs(8);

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
        let store = Store::open(path)?;
        let (running, stop) = bounded(0);
        let (tell, notices) = unbounded();
        let queue = Queue {
            store_id: store.read(delivery::store_id)?,
            last_row: store.read(|db| delivery::last_published(db, &broker.to_string(), sensor))?,
            store,
            broker,
            sensor: sensor.into(),
            unsent: BTreeSet::new(),
            complaint: None,
            is_away: false,
            stop,
            stopped: None,
            tell,
        };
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

    /// Sends the rest, and returns how many lines still wait because the broker is away. It is an error if the
    /// broker refuses us or our messages.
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
    /// The last row of the store that has been looked at.
    last_row: i64,
    /// The rows of the lines that the broker has not taken.
    unsent: BTreeSet<i64>,
    /// What the user has been told of messages that the broker drops, while it does.
    complaint: Option<String>,
    /// The user has been told that the broker cannot be used.
    is_away: bool,
    stop: Receiver<()>,
    stopped: Option<Instant>,
    tell: Sender<String>,
}

/// Why a connection ended.
enum End {
    Outage(Outage),
    Store(Error),
}

impl From<Outage> for End {
    fn from(outage: Outage) -> Self {
        Self::Outage(outage)
    }
}

impl From<Error> for End {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

/// A message that the broker has yet to answer.
struct InFlight {
    topic: String,
    /// A status has none.
    row: Option<i64>,
}

/// What is under way on one connection.
struct Exchange {
    /// The rows of the lines to send: those that are unsent, and those that a collector has asked for.
    due: BTreeSet<i64>,
    in_flight: VecDeque<InFlight>,
    /// Whether the last status said that we are online. There is none if lines have been sent since.
    announced: Option<bool>,
    is_status_dropped: bool,
    last_activity: Instant,
    last_offer: Instant,
    /// When the connection was made, if the broker had been away until then.
    broker_returned: Option<Instant>,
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

    /// Notes the lines that are new in the store as unsent, and returns their rows.
    fn take_in_news(&mut self) -> Result<Vec<i64>, Error> {
        let rows = self.store.read(|db| delivery::rows_after(db, &self.sensor, self.last_row))?;
        self.last_row = rows.last().copied().unwrap_or(self.last_row);
        self.unsent.extend(&rows);
        Ok(rows)
    }

    fn status(&self, is_online: bool) -> Result<Outgoing, Error> {
        let status = self.store.read(|db| {
            let series = events::last_own(db, &self.sensor)?.unwrap_or_default().series;
            let lines = delivery::digests(db, &self.sensor, &series, self.last_row)?;
            Ok(Status::new(is_online, series, &lines))
        })?;
        Ok(Outgoing {
            topic: topic(&self.sensor, STATUS),
            payload: json!(status).to_string(),
            is_retained: true,
        })
    }

    fn run(mut self) -> Result<u64, Error> {
        loop {
            let outage = match self.connect_and_send() {
                Ok(()) => return self.complaint.map_or(Ok(0), |complaint| Err(Error::Broker(complaint))),
                Err(End::Store(error)) => return Err(error),
                Err(End::Outage(outage)) => outage,
            };
            let problem = format!("the broker at {} cannot be used: {}", self.broker, outage.why());
            match self.pause(RECONNECT_PERIOD) {
                Some(_) if matches!(outage, Outage::Refused(_)) => return Err(Error::Broker(problem)),
                Some(waited) if waited > PATIENCE => {
                    self.take_in_news()?;
                    return Ok(self.unsent.len() as u64);
                }
                _ if std::mem::replace(&mut self.is_away, true) => {}
                _ => _ = self.tell.send(format!("{problem}; the news waits in the store")),
            }
        }
    }

    fn connect_and_send(&mut self) -> Result<(), End> {
        self.take_in_news()?;
        let id = format!("campon-{}-{:08x}", self.store_id, crc32fast::hash(self.sensor.as_bytes()));
        let link = Link::open(&self.broker, &id, Some(self.status(false)?))?;
        link.subscribe(&topic(&self.sensor, RESEND))?;
        self.send(&link)?;
        link.close();
        Ok(())
    }

    /// Sends until the run has ended, and the broker has answered everything.
    fn send(&mut self, link: &Link) -> Result<(), End> {
        let mut exchange = Exchange {
            due: self.unsent.clone(),
            in_flight: VecDeque::new(),
            announced: None,
            is_status_dropped: false,
            last_activity: Instant::now(),
            last_offer: Instant::now(),
            broker_returned: self.is_away.then(Instant::now),
        };
        loop {
            let is_over = self.pause(Duration::ZERO).is_some();
            exchange.due.extend(self.take_in_news()?);
            if self.complaint.is_some()
                && exchange.in_flight.is_empty()
                && exchange.last_offer.elapsed() > REOFFER_PERIOD
            {
                exchange.due.extend(&self.unsent);
                exchange.announced = None;
                exchange.last_offer = Instant::now();
            }
            self.send_lines(link, &mut exchange)?;
            if exchange.in_flight.is_empty() && exchange.announced != Some(!is_over) {
                self.save()?;
                exchange.publish(link, self.status(!is_over)?, None)?;
                exchange.announced = Some(!is_over);
            }
            let Some(incoming) = link.next(POLL)? else {
                let idle = exchange.last_activity.elapsed();
                if !exchange.in_flight.is_empty() && idle > PATIENCE {
                    return Err(Outage::Away("it does not answer".into()).into());
                }
                if exchange.in_flight.is_empty() && is_over && exchange.has_lingered() {
                    return Ok(());
                }
                continue;
            };
            exchange.last_activity = Instant::now();
            match incoming {
                Incoming::Accepted => self.note_accepted(&mut exchange),
                Incoming::Dropped(reason) => self.note_dropped(&mut exchange, &reason),
                Incoming::Message(request) => {
                    link.acknowledge(&request);
                    exchange.due.extend(self.requested_rows(&request)?);
                }
                Incoming::SubscriptionRefused => {
                    let _ = self.tell.send(format!(
                        "the broker at {} does not let this login read {}, so no collector can ask for lines that it missed",
                        self.broker,
                        topic(&self.sensor, RESEND)
                    ));
                }
                Incoming::Connected => {}
            }
        }
    }

    fn send_lines(&mut self, link: &Link, exchange: &mut Exchange) -> Result<(), End> {
        while exchange.in_flight.len() < WINDOW
            && let Some(row) = exchange.due.pop_first()
        {
            let Some(line) = self.store.read(|db| delivery::line(db, row))? else {
                self.unsent.remove(&row);
                continue;
            };
            let message =
                Outgoing { topic: topic(&self.sensor, &line.event), payload: line.json, is_retained: false };
            exchange.publish(link, message, Some(row))?;
            exchange.announced = None;
        }
        Ok(())
    }

    fn note_accepted(&mut self, exchange: &mut Exchange) {
        if std::mem::take(&mut self.is_away) {
            let _ = self.tell.send(format!("the broker at {} is back", self.broker));
        }
        match exchange.in_flight.pop_front().map(|message| message.row) {
            Some(Some(row)) => _ = self.unsent.remove(&row),
            Some(None) => exchange.is_status_dropped = false,
            None => {}
        }
        if self.unsent.is_empty() && !exchange.is_status_dropped && self.complaint.take().is_some() {
            let _ = self.tell.send(format!("the broker at {} takes the news again", self.broker));
        }
    }

    fn note_dropped(&mut self, exchange: &mut Exchange, reason: &str) {
        let Some(InFlight { topic: dropped, row }) = exchange.in_flight.pop_front() else { return };
        exchange.is_status_dropped |= row.is_none();
        self.unsent.extend(row);
        if self.complaint.is_none() {
            let complaint = format!(
                "the broker at {} drops what is sent to {dropped}: {reason}. The news waits in the store; \
                 check --sensor, and let the login write to {}",
                self.broker,
                topic(&self.sensor, "#")
            );
            // At the end it is the run's error.
            if self.stopped.is_none() {
                let _ = self.tell.send(complaint.clone());
            }
            self.complaint = Some(complaint);
        }
    }

    fn requested_rows(&self, request: &Message) -> Result<Vec<i64>, Error> {
        let Ok(Resend { series, from }) = serde_json::from_slice(request.payload()) else {
            return Ok(Vec::new());
        };
        self.store.read(|db| delivery::rows_from_number(db, &self.sensor, &series, from))
    }

    /// Notes where the next run is to go on.
    fn save(&mut self) -> Result<(), Error> {
        let row = self.unsent.first().map_or(self.last_row, |first| first - 1);
        self.store.write(|db| delivery::note_published(db, &self.broker.to_string(), &self.sensor, row))
    }
}

impl Exchange {
    /// Whether collectors have had their time to ask for lines.
    fn has_lingered(&self) -> bool {
        self.last_activity.elapsed() > LINGER
            && self.broker_returned.is_none_or(|time| time.elapsed() > LINGER_AFTER_OUTAGE)
    }

    fn publish(&mut self, link: &Link, message: Outgoing, row: Option<i64>) -> Result<(), Outage> {
        if self.in_flight.is_empty() {
            self.last_activity = Instant::now();
        }
        self.in_flight.push_back(InFlight { topic: message.topic.clone(), row });
        link.publish(message)
    }
}
