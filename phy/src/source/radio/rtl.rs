//! The tuners of RTL-SDR dongles, whichever driver they are behind.

use campon_hw_profiles::GainStage;

pub(super) struct Tuner {
    pub(super) name: &'static str,
    /// Its outer limits. The profiles have the gaps.
    pub(super) range_hz: [f64; 2],
    pub(super) gain_db: [f64; 2],
}

/// In the order in which librtlsdr numbers them.
pub(super) const TUNERS: [Tuner; 7] = [
    Tuner { name: "unknown", range_hz: [0.0, 2200e6], gain_db: [-1.0, 49.6] },
    Tuner { name: "E4000", range_hz: [52e6, 2200e6], gain_db: [-1.0, 42.0] },
    Tuner { name: "FC0012", range_hz: [22e6, 948.6e6], gain_db: [-9.9, 19.2] },
    Tuner { name: "FC0013", range_hz: [22e6, 1100e6], gain_db: [-9.9, 19.7] },
    Tuner { name: "FC2580", range_hz: [146e6, 924e6], gain_db: [0.0, 0.0] },
    Tuner { name: "R820T", range_hz: [24e6, 1764e6], gain_db: [0.0, 49.6] },
    Tuner { name: "R828D", range_hz: [0.0, 1764e6], gain_db: [0.0, 49.6] },
];

/// What is left of a tuner's gains when SoapyRTLSDR cuts them to whole decibels.
///
/// Given a gain that is not in its table, an E4000 refuses it, an FC0012 takes its highest, and the others take the
/// next one up.
pub(super) fn whole_decibel_gains(stage: &GainStage, tuner: &str) -> GainStage {
    let settings = stage.settings();
    let from = |least: f64| settings.iter().copied().filter(move |&setting| setting >= least);
    stage.limited_to(|setting| match tuner {
        _ if setting.fract() == 0.0 => true,
        "E4000" => false,
        "FC0012" => from(setting).count() == 1,
        _ => from(setting.trunc()).reduce(f64::min) == Some(setting),
    })
}

#[cfg(test)]
mod tests {
    use campon_hw_profiles::Catalogue;

    use super::*;

    #[test]
    fn only_gains_that_survive_the_cut_are_used() {
        let left = |profile: &str, tuner: &str| {
            whole_decibel_gains(&Catalogue::built_in().get(profile).unwrap().gain[0], tuner).settings()
        };
        assert_eq!(left("rtlsdr-e4000", "E4000"), [-1.0, 4.0, 9.0, 14.0, 19.0, 24.0, 29.0, 34.0, 42.0]);
        assert_eq!(left("rtlsdr-fc0012", "FC0012"), [-4.0, 19.2]);
        let r820t = left("rtlsdr-r820t", "R820T");
        assert!(r820t.contains(&40.2) && r820t.contains(&43.4) && !r820t.contains(&43.9));
    }
}
