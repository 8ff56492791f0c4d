//! What a sensor says that it has, and what a collector asks for.
//!
//! A line's number alone does not show that a collector has it. Lines can be deleted from a sensor's file, and a file that
//! is restored from a backup gives its numbers out again. So a status lists the numbers that are held, with a digest of
//! those lines.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The digest of each line of a series, by its number.
pub(super) type Digests = BTreeMap<i64, u64>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Status {
    pub(super) online: bool,
    pub(super) series: String,
    pub(super) last: i64,
    /// The first and the last of each run of numbers that the sensor has. Older sensors send neither this nor the digest.
    held: Option<Vec<[i64; 2]>>,
    digest: Option<String>,
}

/// A request for the lines of a series from a number on.
#[derive(Serialize, Deserialize)]
pub(super) struct Resend {
    pub(super) series: String,
    pub(super) from: i64,
}

fn combined(digests: impl Iterator<Item = u64>) -> String {
    format!("{:016x}", digests.fold(0, |all, digest| all ^ digest))
}

impl Status {
    pub(super) fn new(online: bool, series: String, lines: &Digests) -> Self {
        let numbers: Vec<i64> = lines.keys().copied().collect();
        let runs = numbers.chunk_by(|number, next| number + 1 == *next);
        Self {
            online,
            series,
            last: numbers.last().copied().unwrap_or(0),
            held: Some(runs.map(|run| [run[0], run[run.len() - 1]]).collect()),
            digest: Some(combined(lines.values().copied())),
        }
    }

    /// The number from which a collector that has `collected` these lines should ask for them again, if it lacks any.
    pub(super) fn first_lacking(&self, collected: &Digests) -> Option<i64> {
        let runs = self.held.clone().unwrap_or(vec![[1, self.last]]);
        let held = runs.into_iter().flat_map(|[first, last]| first..=last);
        if let Some(number) = held.clone().find(|number| !collected.contains_key(number)) {
            return Some(number);
        }
        let own_digest = combined(held.clone().map(|number| collected[&number]));
        if self.digest.as_ref().is_none_or(|digest| *digest == own_digest) {
            return None;
        }
        held.min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(numbers: &[i64]) -> Digests {
        numbers.iter().map(|&number| (number, 1 << number)).collect()
    }

    #[test]
    fn a_line_that_the_sensor_has_deleted_is_not_asked_for() {
        let status = Status::new(true, "a".into(), &lines(&[2, 3, 7]));
        assert_eq!(status.first_lacking(&lines(&[2, 3, 7])), None);
        assert_eq!(status.first_lacking(&lines(&[1, 2, 3, 4, 7, 8])), None);
        assert_eq!(status.first_lacking(&lines(&[2, 3])), Some(7));
    }

    #[test]
    fn another_line_under_a_known_number_is_asked_for() {
        let mut restored = lines(&[1, 2, 3]);
        restored.insert(2, 999);
        assert_eq!(Status::new(true, "a".into(), &restored).first_lacking(&lines(&[1, 2, 3])), Some(1));
    }

    #[test]
    fn an_older_sensor_is_taken_to_have_every_number() {
        let status: Status = serde_json::from_str(r#"{"online":true,"series":"a","last":3}"#).unwrap();
        assert_eq!(status.first_lacking(&lines(&[1, 3])), Some(2));
        assert_eq!(status.first_lacking(&lines(&[1, 2, 3])), None);
    }
}
