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

    /// The arguments for a radio that `text` names by its place, from 0: among all, or among those of one kind.
    pub(super) fn resolve(text: &str) -> Result<Option<String>, SourceError> {
        let (driver, place) = match text.trim().split_once('=') {
            None => (None, text.trim()),
            Some(("rtl", place)) => (Some("rtlsdr"), place),
            Some((driver @ ("hackrf" | "airspy" | "bladerf"), place)) => (Some(driver), place),
            Some(_) => return Ok(None),
        };
        if place.is_empty() || !place.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        // As for rtl_sdr, a longer number is a serial.
        let Some(place) = place.parse::<usize>().ok().filter(|_| place.len() <= 2) else {
            return Ok(Some(format!("driver={},serial={place}", driver.unwrap_or("rtlsdr"))));
        };
        let radios = Self::all()?;
        let of_kind: Vec<&Self> =
            radios.iter().filter(|radio| driver.is_none_or(|it| it == radio.driver)).collect();
        match of_kind.get(place).map(|radio| radio.device()) {
            Some(device) if of_kind[..place].iter().any(|other| other.device() == device) => {
                Err(SourceError::Radio(format!(
                    "radio {text} has the serial number of one before it, so SoapySDR cannot open it; \
                     campon devices says how to tell them apart"
                )))
            }
            Some(device) => Ok(Some(device)),
            None => Err(SourceError::Radio(format!(
                "there is no radio {text}: they are counted from 0, and campon devices lists {} such",
                of_kind.len()
            ))),
        }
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
