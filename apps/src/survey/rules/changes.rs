//! What a cell now broadcasts, against what it did. Only what was fully read both times can have changed.

use std::collections::BTreeSet;

use campon_phy::BroadcastMessage;

use crate::record::comparison::{Comparison, Dispensable, Nature, Pair};
use crate::record::{Cell, Change};
use crate::survey::stored_cell::Description;

/// The description of `cell`, whose `record` this is.
pub(in crate::survey) fn description(record: Cell, cell: &campon_l2::Cell) -> Description {
    let mut settling = Settling { cell, settled: BTreeSet::new() };
    Cell::default().compare(&record, &mut settling);
    Description { cell: record, settled: Some(settling.settled) }
}

/// Finds the dispensable fields that a cell surely has, or surely lacks.
struct Settling<'a> {
    cell: &'a campon_l2::Cell,
    settled: BTreeSet<Dispensable>,
}

impl Settling<'_> {
    fn is_awaited(&self, message: BroadcastMessage) -> bool {
        // Every cell sends SI 4, though layer 2 does not wait for it.
        self.cell.awaited().contains(&message)
            || (message == BroadcastMessage::Si4 && !self.cell.has_received(message))
    }
}

impl Comparison for Settling<'_> {
    fn visit<T>(&mut self, pair: Pair<T>) {
        let Nature::Dispensable(field) = pair.nature else { return };
        let is_awaited = field.carried_by().iter().any(|&message| self.is_awaited(message));
        // A message that was not announced is read only by chance, so the next reading may lack it.
        let is_announced = field.carried_by().iter().any(|&message| self.cell.has_received(message));
        if !is_awaited && (pair.latest.is_none() || is_announced) {
            self.settled.insert(field);
        }
    }
}

/// What one reading knows of one field.
#[derive(Clone, Copy)]
struct Knowledge {
    /// All of the field has been read.
    is_read: bool,
    /// It is dispensable, and is surely there or surely absent.
    is_settled: bool,
}

impl Knowledge {
    fn of<T>(value: &Option<T>, nature: Nature, reading: &Description) -> Self {
        let is_whole = !nature.completed_by().iter().any(|&message| reading.cell.awaits(message));
        let is_settled = match (nature, &reading.settled) {
            (Nature::Dispensable(field), Some(settled)) => settled.contains(&field),
            // With no record of what is settled, `None` may mean unread.
            (Nature::Dispensable(_), None) => value.is_some(),
            _ => false,
        };
        Self { is_read: is_whole && (value.is_some() || matches!(nature, Nature::OptionalInSi3)), is_settled }
    }
}

/// Takes into the stored reading what the latest one knows better.
struct Update<'a> {
    before: &'a Description,
    latest: &'a Description,
    changes: Vec<Change>,
    /// The fields that are settled afterwards.
    settled: BTreeSet<Dispensable>,
}

impl Comparison for Update<'_> {
    fn visit<T: Clone + PartialEq>(&mut self, Pair { name, nature, stored, latest, to_json }: Pair<T>) {
        if let Nature::Incidental = nature {
            if latest.is_some() {
                stored.clone_from(latest);
            }
            return;
        }
        let old = Knowledge::of(stored, nature, self.before);
        let new = Knowledge::of(latest, nature, self.latest);
        let differs = stored != latest;
        let has_come_or_gone = old.is_settled && new.is_settled && stored.is_some() != latest.is_some();
        if differs && ((old.is_read && new.is_read) || has_come_or_gone) {
            self.changes.push(Change { field: name.into(), old: to_json(stored), new: to_json(latest) });
        }
        let is_taken = new.is_read || new.is_settled || stored.is_none();
        if is_taken {
            stored.clone_from(latest);
        }
        let is_unchanged = !is_taken || !differs;
        if let Nature::Dispensable(field) = nature
            && (new.is_settled || (old.is_settled && is_unchanged))
        {
            self.settled.insert(field);
        }
    }
}

/// Brings `stored` up to date with `latest`, and returns the fields that have changed.
pub(in crate::survey) fn update(stored: &mut Description, latest: &Description) -> Vec<Change> {
    let before = stored.clone();
    let mut update = Update { before: &before, latest, changes: Vec::new(), settled: BTreeSet::new() };
    stored.cell.compare(&latest.cell, &mut update);
    if latest.settled.is_some() {
        stored.settled = Some(update.settled);
    }
    if latest.cell.channel.is_certain() {
        stored.cell.channel.move_to(&latest.cell.channel);
    }
    // What an earlier reading had is not missing, though this one lacks it.
    if let Some(missing) = &latest.cell.missing
        && before
            .cell
            .missing
            .as_ref()
            .is_none_or(|earlier| missing.iter().all(|name| earlier.contains(name)))
    {
        stored.cell.missing = Some(missing.clone());
    }
    let later_fields = latest.cell.later_fields.iter().filter(|(_, value)| !value.is_null());
    stored.cell.later_fields.extend(later_fields.map(|(key, value)| (key.clone(), value.clone())));
    update.changes
}

/// Brings `stored` up to date with a sensor's `event`. Only the event's changes show which of its `None`s mean absent.
#[cfg(feature = "mqtt")]
pub(in crate::survey) fn update_by_event(stored: &mut Description, event: &crate::record::Event) {
    struct TakeChanged<'a>(&'a [Change]);

    impl Comparison for TakeChanged<'_> {
        fn visit<T: Clone>(&mut self, pair: Pair<T>) {
            if matches!(pair.nature, Nature::Dispensable(_))
                && self.0.iter().any(|change| change.field == pair.name)
            {
                pair.stored.clone_from(pair.latest);
            }
        }
    }
    update(stored, &Description { cell: event.cell.clone(), settled: None });
    stored.cell.compare(&event.cell, &mut TakeChanged(&event.changes));
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::super::test_cells::cell;
    use super::*;

    fn reading(differences: Value, settled: Option<&[Dispensable]>) -> Description {
        Description {
            cell: cell(&differences),
            settled: settled.map(|fields| fields.iter().copied().collect()),
        }
    }

    fn in_words(changes: Vec<Change>) -> String {
        let words = changes.iter().map(|change| format!("{} {} to {}", change.field, change.old, change.new));
        words.collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn only_what_was_fully_read_both_times_changes() {
        // The stored reading, the latest one, the changes, and what is stored then.
        let cases = [
            (
                json!({}),
                json!({"cell_barred": true}),
                "cell_barred false to true",
                json!({"cell_barred": true}),
            ),
            (json!({}), json!({"cell_barred": null}), "", json!({})),
            (json!({"level_dbm": -70.0}), json!({"level_dbm": -90.0}), "", json!({"level_dbm": -90.0})),
            (json!({"level_dbm": -70.0}), json!({}), "", json!({"level_dbm": -70.0})),
            (json!({}), json!({"neighbours": [41], "missing": ["si2ter"]}), "", json!({})),
            (
                json!({}),
                json!({"neighbours": [41], "missing": ["si13"]}),
                "neighbours [41,42] to [41]",
                json!({"neighbours": [41]}),
            ),
            (json!({"neighbours": [41], "missing": ["si2ter"]}), json!({"rac": 4}), "", json!({"rac": 4})),
            (json!({"rac": 4}), json!({"missing": ["si13"]}), "", json!({"rac": 4})),
            (
                json!({}),
                json!({"reselect_offset_db": 40}),
                "reselect_offset_db null to 40",
                json!({"reselect_offset_db": 40}),
            ),
            (
                json!({"reselect_offset_db": 40}),
                json!({"missing": ["si7"]}),
                "",
                json!({"reselect_offset_db": 40}),
            ),
            (json!({}), json!({"arfcn": 41, "channel_certain": false}), "", json!({})),
            (json!({"channel_certain": false}), json!({"arfcn": 41}), "", json!({"arfcn": 41})),
            (json!({"tilt": 2}), json!({"mast": 1}), "", json!({"tilt": 2, "mast": 1})),
        ];
        for (stored, latest, changes, result) in cases {
            let case = format!("{stored} and {latest}");
            let mut stored = reading(stored, None);
            assert_eq!(in_words(update(&mut stored, &reading(latest, None))), changes, "{case}");
            assert_eq!(stored, reading(result, None), "{case}");
        }
    }

    #[test]
    fn a_field_that_comes_or_goes_is_a_change_only_between_two_sure_readings() {
        let sure = |rac: Option<u8>| reading(json!({"rac": rac}), Some(&[Dispensable::Rac]));
        let unsure = |rac: Option<u8>| reading(json!({"rac": rac}), Some(&[]));
        let mut stored = sure(Some(4));
        for (latest, changes) in [
            (unsure(None), ""),
            (sure(None), "rac 4 to null"),
            (unsure(None), ""),
            (sure(Some(5)), "rac null to 5"),
            (sure(None), "rac 5 to null"),
            // A message that is not announced comes in one run, and not in the next.
            (unsure(Some(6)), ""),
            (sure(None), ""),
        ] {
            assert_eq!(in_words(update(&mut stored, &latest)), changes);
        }
    }

    #[test]
    fn a_null_that_an_older_version_stored_may_be_unread() {
        let mut stored = reading(json!({"rac": 4}), None);
        let latest = reading(json!({"nch_position": 1}), Some(&[Dispensable::NchPosition, Dispensable::Rac]));
        assert_eq!(in_words(update(&mut stored, &latest)), "rac 4 to null");
    }
}
