//! A radio's gain: as the user gave it, or as high as it can be without clipping.

use std::collections::BTreeMap;
use std::str::FromStr;

use campon_hw_profiles::Profile;

use super::driver::Facts;
use super::feed::Feed;
use super::stages::{Rung, Setting, Stages};
use crate::diagnosis::Census;
use crate::dsp::batch::HEAD_SAMPLES;

/// How far the gain moves at a time, at least.
const STEP_DB: f64 = 10.0;
/// The samples over which clipping is judged, at least.
const SAMPLES: u64 = 2048;
/// A run of samples is looked at this often, so that no timeslot goes unseen.
const LOOK_SECONDS: f64 = 1e-3;
/// The share of samples that may be at full scale.
const CLIPPING: f32 = 0.003;
/// The gain goes up again once peaks would have stayed below this there, for so many seconds of listening.
const SAFE_PEAK: f32 = 0.4;
const QUIET_SECONDS: f64 = 2.0;

/// How to set a radio's gain.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Gain {
    /// The profile's usual gain, lowered wherever samples clip.
    #[default]
    Automatic,
    /// This many decibels in all.
    Total(f64),
    /// These values for the named stages, in the driver's units.
    Stages(Vec<(String, f64)>),
}

impl FromStr for Gain {
    type Err = String;

    /// Reads `auto`, `32.8` or `LNA=24,VGA=20`.
    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            text.trim()
                .to_lowercase()
                .trim_end_matches("db")
                .trim()
                .parse()
                .ok()
                .filter(|it: &f64| it.is_finite())
        };
        let stage = |part: &str| {
            part.split_once('=').and_then(|(name, value)| Some((name.trim().to_string(), number(value)?)))
        };
        let automatic = text.eq_ignore_ascii_case("auto").then_some(Self::Automatic);
        (automatic
            .or(number(text).map(Self::Total))
            .or_else(|| text.split(',').map(stage).collect::<Option<_>>().map(Self::Stages)))
        .ok_or_else(|| {
            format!("{text:?} is no gain; give auto, decibels such as 32.8, or stages such as LNA=24,VGA=20")
        })
    }
}

/// Two gains far apart, whose difference shows in the samples.
pub(super) struct Swing([Rung; 2]);

impl Swing {
    pub(super) fn set(&self, feed: &mut Feed, high: bool) -> Result<(), String> {
        set(feed, &self.0[usize::from(high)].settings)
    }
}

fn set(feed: &mut Feed, settings: &[Setting]) -> Result<(), String> {
    let failure = feed.failure("setting the gain");
    settings
        .iter()
        .try_for_each(|(stage, value)| feed.driver.set_gain(stage.as_deref(), *value))
        .map_err(failure)
}

/// What has been learnt of the signals at one centre frequency.
#[derive(Clone, Copy, Default)]
struct Headroom {
    rung: usize,
    quiet_seconds: f64,
}

pub(super) struct GainControl {
    /// The usual gain and then, if it is automatic, each step down.
    ladder: Vec<Rung>,
    is_automatic: bool,
    above_profile_db: Option<f64>,
    swing: Option<Swing>,
    headroom: BTreeMap<u64, Headroom>,
    /// The rung that the device is on, if that is known.
    applied: Option<usize>,
    census: Census,
}

impl GainControl {
    pub(super) fn new(gain: &Gain, facts: &Facts, profile: &Profile) -> Result<Self, String> {
        let stages = Stages::new(facts, profile);
        let [least_db, most_db] = stages.range_db;
        let profile_db = profile.gain_db.unwrap_or(least_db + (most_db - least_db) * 2.0 / 3.0).round();
        let usual_db = profile_db.min(most_db).max(least_db);
        let mut ladder = vec![match gain {
            Gain::Automatic => stages.rung(usual_db),
            Gain::Total(db) => stages.rung(stages.check("the gain", *db, stages.range_db)?),
            Gain::Stages(fixed) => stages.rung_with(usual_db, fixed)?,
        }];
        let lower_gains = (1..).map(|steps| usual_db - STEP_DB * f64::from(steps));
        for db in lower_gains.take_while(|db| *gain == Gain::Automatic && db + STEP_DB > least_db) {
            ladder.push(stages.rung(db.max(least_db)));
        }
        ladder.dedup();

        // More than the profile's gain could switch on a front amplifier, which strong signals can destroy.
        let high_db = if profile.gain.len() == 1 { (usual_db + STEP_DB).min(most_db) } else { usual_db };
        let swing = [least_db, high_db].map(|db| stages.rung(db));
        Ok(Self {
            above_profile_db: ladder[0].db.zip(stages.rung(profile_db).db).map(|(usual, own)| usual - own),
            ladder,
            is_automatic: *gain == Gain::Automatic,
            swing: (swing[0] != swing[1]).then_some(Swing(swing)),
            headroom: BTreeMap::new(),
            applied: None,
            census: Census::default(),
        })
    }

    /// How far the usual gain is above the profile's, unless a stage is set whose decibels are unknown.
    pub(super) fn above_profile_db(&self) -> Option<f64> {
        self.above_profile_db
    }

    pub(super) fn describe(&self) -> String {
        let word = |(name, value): &Setting| match name {
            Some(name) => format!("{name}={value}"),
            None => format!("{value} dB"),
        };
        let words: Vec<String> = self.ladder[0].settings.iter().map(word).collect();
        let adapts = self.is_automatic && self.ladder.len() > 1;
        format!("gain {}{}", words.join(" "), if adapts { " (less where it clips)" } else { "" })
    }

    /// Lends out the gain for a measurement, unless it cannot be changed.
    pub(super) fn swing(&mut self) -> Option<&Swing> {
        self.forget();
        self.swing.as_ref()
    }

    /// Makes the next [`apply`](Self::apply) set every stage. SoapyHackRF ignores AMP unless it is streaming.
    pub(super) fn forget(&mut self) {
        self.applied = None;
    }

    /// How far a rung is above the usual one.
    pub(super) fn relative_db(&self, rung: usize) -> f64 {
        self.ladder[rung].db.zip(self.ladder[0].db).map_or(0.0, |(own, usual)| own - usual)
    }

    /// Sets the gain for this frequency, and returns its rung and whether that took a command.
    pub(super) fn apply(&mut self, feed: &mut Feed, centre_hz: f64) -> Result<(usize, bool), String> {
        let rung = self.headroom.get(&(centre_hz as u64)).map_or(0, |headroom| headroom.rung);
        let changes = self.applied.replace(rung) != Some(rung);
        if changes {
            set(feed, &self.ladder[rung].settings)?;
        }
        Ok((rung, changes))
    }

    /// Notes that the next samples were taken with another tuning or gain.
    pub(super) fn start_afresh(&mut self) {
        self.census = Census::default();
    }

    /// Looks at so many of the waiting samples, which were taken at this frequency and rung, and says whether the gain
    /// should be applied anew.
    pub(super) fn must_change(&mut self, feed: &Feed, samples: usize, centre_hz: f64, rung: usize) -> bool {
        if self.ladder.len() < 2 {
            return false;
        }
        let datatype = feed.driver.datatype();
        let bytes = &feed.waiting()[..samples * datatype.sample_bytes()];
        let stride = HEAD_SAMPLES.max((LOOK_SECONDS * feed.rate) as usize) * datatype.sample_bytes();
        bytes.chunks(stride).for_each(|run| self.census.add(datatype, run));

        let step_up = rung.checked_sub(1).map(|above| self.relative_db(above) - self.relative_db(rung));
        let has_room = step_up.is_some_and(|db| self.census.peak * 10f32.powf(db as f32 / 20.0) < SAFE_PEAK);
        let seconds = samples as f64 / feed.rate;
        let headroom = self.headroom.entry(centre_hz as u64).or_default();
        headroom.quiet_seconds = if has_room { headroom.quiet_seconds + seconds } else { 0.0 };
        // A few samples are enough if they clip so much that more could not make up for it.
        let share_seen = (self.census.samples as f32 / SAMPLES as f32).min(1.0);
        let clips = self.census.clipped() * share_seen > CLIPPING;
        if self.census.samples >= SAMPLES {
            self.census = Census::default();
        }
        if clips && rung + 1 < self.ladder.len() {
            *headroom = Headroom { rung: rung + 1, quiet_seconds: 0.0 };
        } else if headroom.quiet_seconds >= QUIET_SECONDS {
            *headroom = Headroom { rung: rung - 1, quiet_seconds: 0.0 };
        }
        headroom.rung != rung
    }
}
