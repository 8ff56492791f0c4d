//! From a gain in decibels to settings that a device really takes.

use campon_hw_profiles::{GainStage, Profile};

use super::driver::Facts;
use super::rtl;

/// A stage's name, or none for all of them together, and its value.
pub(super) type Setting = (Option<String>, f64);

/// One way to set every stage.
#[derive(PartialEq)]
pub(super) struct Rung {
    pub(super) settings: Vec<Setting>,
    /// The gain that it gives, unless it sets a stage whose decibels are unknown.
    pub(super) db: Option<f64>,
}

pub(super) struct Stages<'a> {
    facts: &'a Facts,
    /// The profile, with only such stages and settings as the device has. With none, the driver shares gain out.
    profile: Profile,
    /// The least gain and the most.
    pub(super) range_db: [f64; 2],
}

impl<'a> Stages<'a> {
    pub(super) fn new(facts: &'a Facts, profile: &Profile) -> Self {
        let mut stages = Self { facts, profile: profile.clone(), range_db: facts.gain_range };
        if profile.gain.is_empty() || profile.gain.iter().any(|stage| stages.find(stage.name()).is_none()) {
            stages.profile.gain.clear();
            return stages;
        }
        if facts.truncates_gain {
            let reachable = |stage: &GainStage| rtl::whole_decibel_gains(stage, &facts.hardware);
            stages.profile.gain = profile.gain.iter().map(reachable).collect();
        }
        stages.range_db = [-1e3, 1e3].map(|db| stages.rung(db).db.unwrap_or(0.0));
        stages
    }

    fn find(&self, name: &str) -> Option<&'a (String, [f64; 2])> {
        self.facts.stages.iter().find(|stage| stage.0.eq_ignore_ascii_case(name))
    }

    fn described(&self, name: &str) -> Option<&GainStage> {
        self.profile.gain.iter().find(|stage| stage.name().eq_ignore_ascii_case(name))
    }

    /// Passes a value that is in its range, or whose range is unknown.
    pub(super) fn check(&self, name: &str, value: f64, [low, high]: [f64; 2]) -> Result<f64, String> {
        if low >= high || (low - 0.5..=high + 0.5).contains(&value) {
            return Ok(value);
        }
        Err(format!(
            "{name} of {} runs from {low} to {high}, so --gain cannot make it {value}",
            self.facts.label
        ))
    }

    fn rung_of(&self, settings: Vec<Setting>) -> Rung {
        let decibels = |(name, value): &Setting| match name {
            Some(name) => self.described(name).map(|stage| stage.decibels(*value)),
            None => Some(*value),
        };
        Rung { db: settings.iter().map(decibels).sum(), settings }
    }

    /// The settings for about `db`.
    pub(super) fn rung(&self, db: f64) -> Rung {
        let shares = self.profile.share_out_gain(db).map(|(stage, value)| (Some(stage.name().into()), value));
        self.rung_of(if self.profile.gain.is_empty() { vec![(None, db)] } else { shares.collect() })
    }

    /// The same, but for the stages that the user has fixed. Those get the nearest setting that they have.
    pub(super) fn rung_with(&self, db: f64, fixed: &[(String, f64)]) -> Result<Rung, String> {
        let mut settings = self.rung(db).settings;
        for (name, value) in fixed {
            // Drivers accept any name and ignore it.
            let (name, range) = self.find(name).ok_or_else(|| {
                let names: Vec<&str> = self.facts.stages.iter().map(|stage| stage.0.as_str()).collect();
                format!("{} has no gain stage {name:?}; it has {}", self.facts.label, names.join(", "))
            })?;
            let value = self.check(name, *value, *range)?;
            let known = self.described(name).map(GainStage::settings).unwrap_or_default();
            // A model may have settings beyond those that its profile knows.
            let is_among = known.iter().any(|&it| it <= value) && known.iter().any(|&it| it >= value);
            let nearest = known.into_iter().min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()));
            settings.retain(|(own, _)| own.as_ref().is_none_or(|own| !own.eq_ignore_ascii_case(name)));
            settings.push((Some(name.clone()), nearest.filter(|_| is_among).unwrap_or(value)));
        }
        Ok(self.rung_of(settings))
    }
}
