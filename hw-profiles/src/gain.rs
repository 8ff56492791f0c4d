//! Gain stages, and sharing a gain out among them.

use serde::Deserialize;

/// One amplifier or attenuator.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct GainStage {
    name: String,
    /// Its settings, where they are not evenly spaced.
    #[serde(default)]
    values: Vec<f64>,
    #[serde(default)]
    min: f64,
    #[serde(default)]
    max: f64,
    #[serde(default = "one")]
    step: f64,
    /// Negative for a stage that counts reduction.
    #[serde(default = "one")]
    db_per_unit: f64,
}

fn one() -> f64 {
    1.0
}

/// More settings than any stage has.
const MOST_SETTINGS: f64 = 10_000.0;

impl GainStage {
    /// The driver's name for it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every value that it takes, in the driver's unit.
    pub fn settings(&self) -> Vec<f64> {
        if !self.values.is_empty() {
            return self.values.clone();
        }
        (0..=((self.max - self.min) / self.step) as usize)
            .map(|index| self.min + index as f64 * self.step)
            .collect()
    }

    /// The stage without the settings that `is_reachable` refuses, unless that would leave none.
    pub fn limited_to(&self, is_reachable: impl Fn(f64) -> bool) -> Self {
        let values: Vec<f64> = self.settings().into_iter().filter(|&setting| is_reachable(setting)).collect();
        if values.is_empty() { self.clone() } else { Self { values, ..self.clone() } }
    }

    /// The gain that `setting` gives.
    pub fn decibels(&self, setting: f64) -> f64 {
        setting * self.db_per_unit
    }

    pub(crate) fn is_valid(&self) -> bool {
        let steps = (self.max - self.min) / self.step;
        (0.0..MOST_SETTINGS).contains(&steps)
            && self.step > 0.0
            && self.db_per_unit.is_normal()
            && self.values.iter().all(|it| it.is_finite())
    }

    fn least_db(&self) -> f64 {
        self.settings().into_iter().map(|setting| self.decibels(setting)).fold(f64::INFINITY, f64::min)
    }
}

/// The setting of each stage for about `total_db`. Earlier stages are turned up first, which keeps noise low.
pub(crate) fn share_out(stages: &[GainStage], total_db: f64) -> Vec<f64> {
    let mut spare_db = total_db - stages.iter().map(GainStage::least_db).sum::<f64>();
    let settings = stages.iter().map(|stage| {
        let added = |setting: &f64| stage.decibels(*setting) - stage.least_db();
        let affordable =
            stage.settings().into_iter().filter(|setting| added(setting) <= spare_db.max(0.0) + 0.5);
        let setting = affordable.max_by(|a, b| added(a).total_cmp(&added(b))).unwrap_or(0.0);
        spare_db -= added(&setting);
        setting
    });
    settings.collect()
}
