//! The built-in profiles and the user's, and the choice among them.

use toml::Table;

use crate::Profile;

const VERSION: i64 = 1;
/// Parsing can take a thousand times a text's size in memory.
const LARGEST_PROFILE: usize = 256 << 10;
const GENERIC: &str = "generic";

macro_rules! embed {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../", $name, ".toml")))),*] };
}

/// A profile comes after the one that it is based on.
const BUILT_IN: [(&str, &str); 15] = embed![
    "generic",
    "rtlsdr-r820t",
    "rtlsdr-blog-v4",
    "rtlsdr-e4000",
    "rtlsdr-fc0012",
    "rtlsdr-fc0013",
    "rtlsdr-fc2580",
    "hackrf",
    "airspy-r2",
    "airspy-mini",
    "sdrplay",
    "limesdr",
    "bladerf",
    "pluto",
    "usrp-b2xx",
];

/// Why a profile cannot be had.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProfileError {
    /// No profile has this name. The second part lists those that there are.
    #[error("there is no profile {0:?}; give a .toml file, or one of {1}")]
    Unknown(String, String),
    /// The text is not a profile.
    #[error("{0}")]
    Invalid(String),
    /// The file is for a later campon.
    #[error("the profile has version {0}, but this campon reads only version {VERSION}; update campon")]
    Newer(i64),
}

/// What is wrong with `text`, and where, in a user's words rather than the parser's.
fn explain(error: &toml::de::Error, text: &str) -> String {
    let message = error.message().trim_end();
    let wanted =
        message.rsplit_once(", expected ").filter(|_| message.starts_with("invalid")).map(|parts| parts.1);
    let problem = match wanted {
        Some("f32" | "f64") => "this must be a number, without quotes".into(),
        Some("u8" | "u16" | "u32" | "u64" | "usize") => {
            "this must be a whole number, 0 or more, and not so large".into()
        }
        Some("a string") => "this must be text in quotes".into(),
        Some("a boolean") => "this must be true or false, without quotes".into(),
        Some("a sequence") => "this must be a list in square brackets".into(),
        Some("an array of length 2") => "this must be a list of two numbers, the lower first".into(),
        Some(_) => "this must be a table of keys".into(),
        None => {
            (message.replace("unknown field", "unknown key").replace("missing field", "this lacks the key"))
                .replace(", expected one of", "; the keys here are")
        }
    };
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else { return problem };
    let number = before.matches('\n').count();
    format!(
        "line {}: {problem}, in `{:.80}`",
        number + 1,
        text.lines().nth(number).unwrap_or_default().trim()
    )
}

/// A set of profiles.
#[derive(Clone, Debug)]
pub struct Catalogue {
    /// Each with every key that it has or inherits.
    entries: Vec<(Profile, Table)>,
}

impl Catalogue {
    /// The profiles that come with campon.
    pub fn built_in() -> Self {
        let mut catalogue = Self { entries: Vec::new() };
        for (name, text) in BUILT_IN {
            catalogue.add(name, text).expect("the built-in profiles are checked by the tests");
        }
        catalogue
    }

    /// Adds a profile, or replaces the one of this name.
    ///
    /// Keys that it leaves out come from the profile that its `base` names, else from the one that it
    /// replaces, else from the generic one. A base does not hand on the devices that it is chosen for, or one
    /// dongle's calibration would apply to all of its kind.
    pub fn add(&mut self, name: &str, text: &str) -> Result<(), ProfileError> {
        if text.len() > LARGEST_PROFILE {
            let limit = LARGEST_PROFILE >> 10;
            return Err(ProfileError::Invalid(format!(
                "larger than the limit of {limit} KiB; is it the right file?"
            )));
        }
        let invalid = |error: toml::de::Error| ProfileError::Invalid(explain(&error, text));
        let own: Table = text.parse().map_err(invalid)?;
        if let Some(version) =
            own.get("version").and_then(|value| value.as_integer()).filter(|&version| version > VERSION)
        {
            return Err(ProfileError::Newer(version));
        }
        // Read alone first, since only the text has line numbers to put in an error.
        toml::from_str::<Profile>(text).map_err(invalid)?;

        let mut keys = match own.get("base").and_then(|base| base.as_str()) {
            Some(base) => self.entry(base)?.1.clone(),
            None => self.entry(name).or(self.entry(GENERIC)).map(|entry| entry.1.clone()).unwrap_or_default(),
        };
        for key in ["drivers", "hardware", "serial"] {
            keys.remove(key);
            keys.extend(
                self.entry(name).ok().and_then(|old| Some((key.to_string(), old.1.get(key)?.clone()))),
            );
        }
        keys.extend(own);
        let mut profile: Profile = keys.clone().try_into().map_err(invalid)?;
        if let Some((key, expected)) = profile.fault() {
            return Err(ProfileError::Invalid(format!("{key} must be {expected}")));
        }
        profile.name = name.into();
        match self.entries.iter_mut().find(|entry| entry.0.name.eq_ignore_ascii_case(name)) {
            Some(entry) => *entry = (profile, keys),
            None => self.entries.push((profile, keys)),
        }
        Ok(())
    }

    fn entry(&self, name: &str) -> Result<&(Profile, Table), ProfileError> {
        let names = || self.iter().map(|profile| profile.name.as_str()).collect::<Vec<_>>().join(", ");
        let found = self.entries.iter().find(|entry| entry.0.name.eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| ProfileError::Unknown(name.into(), names()))
    }

    /// The profile of this name.
    pub fn get(&self, name: &str) -> Result<&Profile, ProfileError> {
        self.entry(name).map(|entry| &entry.0)
    }

    /// The profile of this name as a whole file, to start one's own from.
    pub fn text_of(&self, name: &str) -> Result<String, ProfileError> {
        self.entry(name).map(|entry| entry.1.to_string())
    }

    /// Every profile.
    pub fn iter(&self) -> impl Iterator<Item = &Profile> {
        self.entries.iter().map(|entry| &entry.0)
    }

    /// The best profile for a device with these keys. `has_rate` tells apart models that share them.
    pub fn choose(&self, driver: &str, hardware: &str, has_rate: impl Fn(f64) -> bool) -> &Profile {
        let named = |keys: &[String], key: &str| keys.iter().any(|known| known.eq_ignore_ascii_case(key));
        let fitting = self.iter().filter(|it| {
            named(&it.drivers, driver) && (it.hardware.is_empty() || named(&it.hardware, hardware))
        });
        // Of equals the last wins, and that is the user's.
        fitting
            .max_by_key(|profile| (!profile.hardware.is_empty(), has_rate(profile.rate)))
            .unwrap_or(&self.entries[0].0)
    }

    /// The profile of the one radio of this `kind` that has this `serial`, if there is one.
    pub fn of_unit(&self, kind: &Profile, serial: &str) -> Option<&Profile> {
        let is_based_on_kind = |base: &str| base.trim().eq_ignore_ascii_case(&kind.name);
        self.iter().find(|profile| {
            profile.serial.as_deref() == Some(serial) && profile.base.as_deref().is_some_and(is_based_on_kind)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn devices_get_their_profiles() {
        let catalogue = Catalogue::built_in();
        for (driver, hardware, rate, name) in [
            ("RTLSDR", "R820T", 2.4e6, "rtlsdr-r820t"),
            ("rtl_tcp", "R828D", 2.4e6, "rtlsdr-blog-v4"),
            ("RTLSDR", "E4000", 2.4e6, "rtlsdr-e4000"),
            ("RTLSDR", "FC0012", 2.4e6, "rtlsdr-fc0012"),
            ("rtl_tcp", "FC0013", 2.4e6, "rtlsdr-fc0013"),
            ("rtl_tcp", "FC2580", 2.4e6, "rtlsdr-fc2580"),
            ("Airspy", "Airspy", 10e6, "airspy-r2"),
            ("Airspy", "Airspy", 6e6, "airspy-mini"),
            ("FT601", "LimeSDR-Mini", 10e6, "limesdr"),
            ("b200", "B210", 10e6, "usrp-b2xx"),
            ("Unheard", "", 2e6, "generic"),
        ] {
            assert_eq!(catalogue.choose(driver, hardware, |offered| offered == rate).name, name);
        }
    }

    #[test]
    fn gain_fills_the_first_stages_first_and_reductions_run_backwards() {
        let catalogue = Catalogue::built_in();
        let settings = |name, db| {
            catalogue.get(name).unwrap().share_out_gain(db).map(|stage| stage.1).collect::<Vec<_>>()
        };
        assert_eq!(settings("hackrf", 62.0), [40.0, 22.0, 0.0]);
        assert_eq!(settings("hackrf", 20.0), [16.0, 4.0, 0.0]);
        assert_eq!(settings("sdrplay", -35.0), [0.0, 35.0]);
        assert_eq!(settings("sdrplay", -66.0), [1.0, 59.0]);
        assert_eq!(settings("rtlsdr-r820t", 28.2), [28.0]);
    }

    #[test]
    fn antennas_go_by_band() {
        let catalogue = Catalogue::built_in();
        let ports = |hz| catalogue.get("limesdr").unwrap().antennas_for(hz).collect::<Vec<_>>();
        assert_eq!((ports(945e6), ports(1842e6)), (vec!["Auto", "LNAL"], vec!["Auto", "LNAH"]));
    }

    #[test]
    fn a_users_file_overrides_only_what_it_says() {
        let mut catalogue = Catalogue::built_in();
        catalogue.add("hackrf", "noise_figure_db = 9").unwrap();
        let profile = catalogue.choose("HackRF", "", |_| true);
        assert_eq!((profile.noise_figure_db, profile.rate), (9.0, 8e6));
        catalogue.add("roof", "base = 'hackrf'\ndbm_offset = -60").unwrap();
        assert_eq!(catalogue.choose("HackRF", "", |_| true).name, "hackrf");
        catalogue.add("copy", &catalogue.text_of("sdrplay").unwrap()).unwrap();
        assert_eq!(catalogue.get("copy").unwrap().usable_hz(4e6), 1.536e6);
    }

    #[test]
    fn one_radios_profile_goes_by_its_serial_and_to_no_other() {
        let mut catalogue = Catalogue::built_in();
        catalogue.add("mine", "base = 'hackrf'\nserial = 'ab'\nppm = 3").unwrap();
        catalogue.add("copy", "base = 'mine'").unwrap();
        let unit =
            |kind, serial| Some(catalogue.of_unit(catalogue.get(kind).unwrap(), serial)?.name.as_str());
        assert_eq!(
            [unit("hackrf", "ab"), unit("hackrf", "cd"), unit("pluto", "ab")],
            [Some("mine"), None, None]
        );
        assert_eq!(catalogue.choose("HackRF", "", |_| true).ppm, None);
        assert_eq!(catalogue.get("copy").unwrap().serial, None);
    }

    #[test]
    fn mistakes_are_named() {
        let problem = |text| Catalogue::built_in().add("mine", text).unwrap_err().to_string();
        assert!(
            problem("rate = 2e6\nsetle_ms = 1").contains("line 2")
                && problem("setle_ms = 1").contains("setle_ms")
        );
        assert!(problem("usable_fraction = 80").contains("usable_fraction must be"));
        assert!(problem("version = 2\nnew_key = 1").contains("update campon"));
        assert!(problem("base = 'nothing'").contains("hackrf"));
        let huge = format!("x = [{}]", "1,".repeat(LARGEST_PROFILE));
        assert!(problem(&huge).contains("limit of 256 KiB"));
    }
}
