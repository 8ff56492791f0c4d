//! The radios on this machine.

use super::soapy;
use crate::source::SourceError;

/// A radio that is attached to this machine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attached {
    /// What it calls itself.
    pub label: String,
    /// Its SoapySDR driver.
    pub driver: String,
    /// Its serial number.
    pub serial: Option<String>,
    /// Whether its driver has already found that it cannot be opened.
    pub is_unavailable: bool,
}

impl Attached {
    /// Every radio that SoapySDR finds on this machine. The network is not searched.
    pub fn all() -> Result<Vec<Self>, SourceError> {
        soapy::attached().map_err(SourceError::Radio)
    }

    /// Given [`all`](Self::all) radios, says what keeps any of them, or any that are plugged in but missing from
    /// them, from being used. Each line has a cause and its remedy.
    pub fn obstacles(radios: &[Self]) -> Vec<String> {
        soapy::obstacles(radios)
    }

    /// What to give `--device` to open it.
    pub fn device(&self) -> String {
        format!(
            "driver={}{}",
            self.driver,
            self.serial.as_ref().map_or(String::new(), |serial| format!(",serial={serial}"))
        )
    }
}
