//! A survey's events: a cell has appeared, changed, gone, come back, or raised an alert.

use std::ops::Deref;

use campon_l2::Position;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::cell::Cell;
use super::lenient::{self, Object};

/// Something that a sensor has noticed about a cell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Event {
    /// The seconds since the start of the sensor's input.
    pub t: Option<f64>,
    /// The time in UTC, as RFC 3339 writes it.
    pub time: String,
    /// What happened.
    #[serde(rename = "event")]
    pub kind: EventKind,
    /// The sensor's name.
    pub sensor: String,
    /// The sensor's latitude.
    pub latitude: Option<f64>,
    /// The sensor's longitude.
    pub longitude: Option<f64>,
    /// The cell's number in the store.
    pub number: Option<i64>,
    /// The cell as it then stood, with its recent level.
    pub cell: Cell,
    /// For [`EventKind::Changed`]: each field that has.
    #[serde(
        skip_serializing_if = "Vec::is_empty",
        serialize_with = "write_changes",
        deserialize_with = "read_changes"
    )]
    pub changes: Vec<Change>,
    /// For [`EventKind::Alert`]: why the cell may be false.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub signs: Vec<Sign>,
    /// For [`EventKind::Alert`]: what a phone would do about the cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phone: Option<PhoneVerdict>,
    /// The name of the sensor's series of events, a hyphen, and this one's number in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub serial: Option<String>,
}

/// What happened to a cell.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// The store did not have it.
    Appeared,
    /// It broadcasts something else than before.
    Changed,
    /// It has stopped.
    Gone,
    /// It is heard again after that.
    Back,
    /// It shows signs of being false.
    Alert,
    /// Something that only a later version of campon knows, by its name.
    #[serde(untagged)]
    Other(String),
}

/// A field of a [`Cell`] that has changed. Its two values are given as JSON, since fields have many types.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The field's name.
    pub field: String,
    /// What it was.
    pub old: Value,
    /// What it is.
    pub new: Value,
}

/// A sign that a cell may be false.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sign {
    /// Its name, such as `lone_area`.
    #[serde(rename = "sign")]
    pub name: String,
    /// What was seen, in words.
    pub reason: String,
    /// What else would explain it.
    pub innocent: String,
}

/// What a phone at the sensor's place would do about a suspect cell.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhoneVerdict {
    /// Whether it would camp on the cell.
    pub taken: Option<bool>,
    /// The name of the field of [`Cell`] that makes the cell win.
    pub parameter: Option<String>,
    /// The same in words.
    pub reason: String,
}

/// An event that is in a store. It dereferences to the [`Event`], and serializes to the very line that its sensor
/// wrote, whichever version of campon that was.
#[derive(Clone, Debug, PartialEq)]
pub struct EventLine {
    event: Event,
    line: Object,
}

impl Event {
    /// Where the sensor was.
    pub fn position(&self) -> Option<Position> {
        Some(Position { latitude: self.latitude?, longitude: self.longitude? })
    }
}

impl EventKind {
    /// Its name in JSON.
    pub fn name(&self) -> &str {
        match self {
            Self::Appeared => "appeared",
            Self::Changed => "changed",
            Self::Gone => "gone",
            Self::Back => "back",
            Self::Alert => "alert",
            Self::Other(name) => name,
        }
    }
}

impl Default for EventKind {
    fn default() -> Self {
        Self::Other(String::new())
    }
}

impl EventLine {
    /// The line of one of this sensor's own events.
    pub(crate) fn of(event: Event) -> Self {
        Self { line: lenient::object_of(&event), event }
    }

    /// A line that was stored or sent.
    pub(crate) fn read(line: Object) -> Self {
        Self { event: lenient::read(&line), line }
    }

    pub(crate) fn as_object(&self) -> &Object {
        &self.line
    }

    /// Gives it the sensor's name and the cell's number that it has in this store. A collected line has those of its
    /// sensor's store.
    pub(crate) fn renumbered(mut self, sensor: &str, number: Option<i64>) -> Self {
        self.event.sensor = sensor.into();
        self.event.number = number;
        self.line.insert("sensor".into(), sensor.into());
        self.line.insert("number".into(), number.into());
        self
    }

    pub(crate) fn into_json(self) -> Value {
        self.line.into()
    }
}

impl Deref for EventLine {
    type Target = Event;

    fn deref(&self) -> &Event {
        &self.event
    }
}

impl Serialize for EventLine {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.line.serialize(serializer)
    }
}

/// JSON has the changes as one object, with this under each field's name.
#[derive(Serialize, Deserialize)]
struct OldAndNew<T> {
    old: T,
    new: T,
}

fn write_changes<S: Serializer>(changes: &[Change], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(
        changes.iter().map(|change| (&change.field, OldAndNew { old: &change.old, new: &change.new })),
    )
}

fn read_changes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Change>, D::Error> {
    let mut changes = Vec::new();
    for (field, values) in Object::deserialize(deserializer)? {
        if let Ok(OldAndNew { old, new }) = serde_json::from_value(values) {
            changes.push(Change { field, old, new });
        }
    }
    Ok(changes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_versions_line_is_read_as_far_as_it_is_known_and_written_as_it_came() {
        let text = r#"{"event":"moved","t":"soon","cell":{"ci":7,"tilt":3},"changes":{"tilt":{"old":2,"new":3}},"by":1}"#;
        let line = EventLine::read(lenient::parse(text));
        assert_eq!((line.kind.name(), line.t, line.cell.broadcast.ci), ("moved", None, Some(7)));
        assert_eq!(line.changes, [Change { field: "tilt".into(), old: 2.into(), new: 3.into() }]);
        assert_eq!(serde_json::to_string(&line).unwrap(), text);
    }
}
