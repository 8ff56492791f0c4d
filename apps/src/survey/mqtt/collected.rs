//! Adding a sensor's event to a collector's store.

use serde::Deserialize;

use crate::record::lenient::Object;
use crate::record::{EventKind, EventLine};
use crate::survey::rules::{changes, identity};
use crate::survey::store::{Db, Result, cells, events};
use crate::survey::stored_cell::{CellNumber, Description};
use crate::survey::time;

/// What a message must have, with these types, to be taken for an event.
#[derive(Deserialize)]
struct Essentials {
    time: String,
    #[serde(rename = "event")]
    _kind: String,
    #[serde(rename = "cell")]
    _cell: Object,
    latitude: Option<f64>,
    longitude: Option<f64>,
}

/// The event in a message, if it is one.
pub(super) fn event_line(message: Object) -> Option<EventLine> {
    let Essentials { time, latitude, longitude, .. } = Essentials::deserialize(&message).ok()?;
    let is_sound = time::parse(&time).is_some_and(|time| time > 0.0)
        && latitude.is_none_or(|degrees| degrees.abs() <= 90.0)
        && longitude.is_none_or(|degrees| degrees.abs() <= 180.0);
    is_sound.then(|| EventLine::read(message))
}

/// Adds an event and what it says of its cell, and returns it if it is new.
pub(super) fn add(db: Db, sensor: &str, line: EventLine) -> Result<Option<EventLine>> {
    let Some(row) = events::add_collected(db, sensor, &line)? else { return Ok(None) };
    let broadcast = &line.cell.broadcast;
    if broadcast.network.mcc.is_none() || broadcast.network.mnc.is_none() || broadcast.lac.is_none() {
        return Ok(Some(line.renumbered(sensor, None)));
    }
    let time = time::parse(&line.time).unwrap_or(0.0);
    let cell = update_cell(db, &line, time)?;
    match line.kind {
        EventKind::Gone => {}
        EventKind::Alert => cells::note_alert(db, cell, time)?,
        _ => cells::note_heard(db, cell, time)?,
    }
    events::set_cell(db, row, cell)?;
    let CellNumber(number) = cell;
    Ok(Some(line.renumbered(sensor, Some(number))))
}

/// Finds or makes the row of the event's cell, and updates it unless a later event has.
fn update_cell(db: Db, line: &EventLine, time: f64) -> Result<CellNumber> {
    let Some(mut stored) = identity::find_stored(&line.cell, cells::namesakes(db, &line.cell)?) else {
        return cells::insert(
            db,
            &Description { cell: line.cell.clone(), settled: None },
            time,
            None,
            Some(time),
        );
    };
    if stored.read_since <= Some(time) {
        changes::update_by_event(&mut stored.description, line);
        cells::describe(db, stored.number, &stored.description, Some(time))?;
    }
    Ok(stored.number)
}
