//! A radio's gain: as the user gave it, or as high as it can be without clipping.

use std::collections::BTreeMap;
use std::str::FromStr;

use campon_hw_profiles::Profile;

use super::{Driver, Facts};
use crate::diagnosis::Census;
use crate::source::Datatype;

/// How far the gain moves at a time.
const STEP_DB: f64 = 10.0;
/// Samples that are looked at for each decision.
const SAMPLES: u64 = 2048;
/// The share of samples that may be at full scale.
const CLIPPING: f32 = 0.003;
/// Peaks that stay below this for so many decisions leave room for a step up.
const QUIET: (f32, u32) = (0.12, 50);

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

/// A stage's name, or none for all of them together, and its value.
type Setting = (Option<String>, f64);

pub(super) struct GainControl {
    /// The gain at which the profile's calibration holds.
    profile_db: f64,
    usual_db: f64,
    least_db: f64,
    automatic: bool,
    /// Stages that the user has fixed.
    fixed: Vec<(String, f64)>,
    /// Whether the device has the profile's stages.
    by_stage: bool,
    /// Steps taken off at each centre frequency.
    reductions: BTreeMap<u64, u8>,
    applied: Vec<Setting>,
    census: Census,
    quiet: u32,
}

impl GainControl {
    pub(super) fn new(gain: Gain, facts: &Facts, profile: &Profile) -> Result<Self, String> {
        let find = |name: &str| facts.stages.iter().find(|stage| stage.0.eq_ignore_ascii_case(name));
        let by_stage =
            !profile.gain.is_empty() && profile.gain.iter().all(|stage| find(stage.name()).is_some());
        let total =
            |db| profile.share_out_gain(db).map(|(stage, setting)| stage.decibels(setting)).sum::<f64>();
        let [least_db, most_db] = if by_stage { [total(-1e3), total(1e3)] } else { facts.gain_range };
        let check = |name: &str, value: f64, [low, high]: [f64; 2]| match low >= high
            || (low - 0.5..=high + 0.5).contains(&value)
        {
            true => Ok(value),
            false => Err(format!(
                "{name} of {} runs from {low} to {high}, so --gain cannot make it {value}",
                facts.label
            )),
        };
        let profile_db = profile.gain_db.unwrap_or(least_db + (most_db - least_db) * 2.0 / 3.0).round();
        let (mut usual_db, mut fixed) = (profile_db, Vec::new());
        match &gain {
            Gain::Automatic => usual_db = usual_db.min(most_db).max(least_db),
            Gain::Total(db) => usual_db = check("the gain", *db, [least_db, most_db])?,
            // Drivers accept any name and ignore it.
            Gain::Stages(stages) => {
                for (name, value) in stages {
                    let names: Vec<&str> = facts.stages.iter().map(|stage| stage.0.as_str()).collect();
                    let (name, range) = find(name).ok_or(format!(
                        "{} has no gain stage {name:?}; it has {}",
                        facts.label,
                        names.join(", ")
                    ))?;
                    fixed.push((name.clone(), check(name, *value, *range)?));
                }
            }
        }
        let (automatic, reductions) = (gain == Gain::Automatic, BTreeMap::new());
        Ok(Self {
            profile_db,
            usual_db,
            least_db,
            automatic,
            fixed,
            by_stage,
            reductions,
            applied: Vec::new(),
            census: Census::default(),
            quiet: 0,
        })
    }

    /// The settings for about `db`, and the gain that they really give.
    fn settings(&self, profile: &Profile, db: f64) -> (Vec<Setting>, f64) {
        let stages: Vec<_> = profile.share_out_gain(db).filter(|_| self.by_stage).collect();
        let free = stages
            .iter()
            .filter(|(stage, _)| !self.fixed.iter().any(|fixed| fixed.0.eq_ignore_ascii_case(stage.name())));
        let mut settings: Vec<Setting> =
            free.map(|(stage, value)| (Some(stage.name().into()), *value)).collect();
        settings.extend((!self.by_stage).then_some((None, db)));
        settings.extend(self.fixed.iter().map(|(name, value)| (Some(name.clone()), *value)));
        (
            settings,
            if self.by_stage { stages.iter().map(|(stage, value)| stage.decibels(*value)).sum() } else { db },
        )
    }

    /// How far the usual gain is above the profile's, unless a stage is set whose decibels are unknown.
    pub(super) fn above_profile_db(&self, profile: &Profile) -> Option<f64> {
        let decibels = |(name, value): Setting| match name {
            Some(name) if self.by_stage => profile
                .gain
                .iter()
                .find(|stage| stage.name().eq_ignore_ascii_case(&name))
                .map(|stage| stage.decibels(value)),
            name => name.is_none().then_some(value),
        };
        let usual: Option<f64> = self.settings(profile, self.usual_db).0.into_iter().map(decibels).sum();
        Some(usual? - self.settings(profile, self.profile_db).1)
    }

    pub(super) fn describe(&self, profile: &Profile) -> String {
        let word =
            |(name, value): Setting| name.map_or(format!("{value} dB"), |name| format!("{name}={value}"));
        let words: Vec<String> = self.settings(profile, self.usual_db).0.into_iter().map(word).collect();
        format!("gain {}{}", words.join(" "), if self.automatic { " (less where it clips)" } else { "" })
    }

    fn wanted_db(&self, centre_hz: f64) -> f64 {
        let steps = self.reductions.get(&(centre_hz as u64)).copied().unwrap_or(0);
        (self.usual_db - STEP_DB * f64::from(steps)).max(self.least_db.min(self.usual_db))
    }

    /// Sets the gain for this frequency, and returns how far that is above the usual.
    pub(super) fn apply(
        &mut self,
        driver: &mut dyn Driver,
        profile: &Profile,
        centre_hz: f64,
    ) -> Result<f32, String> {
        let (settings, db) = self.settings(profile, self.wanted_db(centre_hz));
        if settings != self.applied {
            settings.iter().try_for_each(|(name, value)| driver.set_gain(name.as_deref(), *value))?;
            self.applied = settings;
        }
        (self.census, self.quiet) = (Census::default(), 0);
        Ok((db - self.settings(profile, self.usual_db).1) as f32)
    }

    /// Looks at fresh samples, and says whether the gain should be applied anew.
    pub(super) fn must_change(&mut self, datatype: Datatype, bytes: &[u8], centre_hz: f64) -> bool {
        self.census.add(datatype, bytes);
        if !self.automatic || self.census.samples < SAMPLES {
            return false;
        }
        let (census, can_lower) =
            (std::mem::take(&mut self.census), self.wanted_db(centre_hz) > self.least_db);
        self.quiet = if census.peak < QUIET.0 { self.quiet + 1 } else { 0 };
        let steps = self.reductions.entry(centre_hz as u64).or_default();
        let before = *steps;
        if census.clipped() > CLIPPING && can_lower {
            *steps += 1;
        } else if self.quiet >= QUIET.1 {
            *steps = steps.saturating_sub(1);
        }
        *steps != before
    }
}
