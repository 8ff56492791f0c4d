//! Why a radio cannot be found or opened, and what to do about it.
//!
//! Drivers seldom say, so the evidence is what the system shows of its USB devices, and what librtlsdr prints.

use super::chatter;
use super::usb::{self, UsbRadio};
use crate::source::Attached;

const DONGLE: &str = "RTL-SDR";
const DVB_MODULE: &str = "dvb_usb_rtl28xxu";

enum Obstacle {
    NoPermission,
    KernelModule(String),
    Busy,
    /// Nothing is in its way, yet this SoapySDR driver does not list it.
    NoDriver(&'static str),
}

impl Obstacle {
    fn of(radio: &UsbRadio) -> Self {
        match radio.holder.as_deref() {
            _ if radio.is_forbidden => Self::NoPermission,
            Some("usbfs") => Self::Busy,
            Some(module) => Self::KernelModule(module.into()),
            None => Self::NoDriver(radio.driver),
        }
    }

    /// What librtlsdr and SoapyRTLSDR have printed, for where the system shows nothing.
    fn in_chatter(lines: &[String]) -> Option<Self> {
        let says = |signs: &[&str]| lines.iter().any(|line| signs.iter().any(|sign| line.contains(sign)));
        if says(&["usb_open error -3", "rtlsdr_get_device_usb_strings("]) {
            Some(Self::NoPermission)
        } else if says(&["Kernel driver is active", "Detaching kernel driver failed"]) {
            Some(Self::KernelModule(DVB_MODULE.into()))
        } else {
            says(&["usb_claim_interface error -6"]).then_some(Self::Busy)
        }
    }

    fn explain(&self, radio: &str) -> String {
        match self {
            Self::NoPermission => format!(
                "this user has no permission to use the {radio}; install its udev rules, which come with its \
                 library or tools, join the group plugdev, and plug it in again"
            ),
            Self::KernelModule(module) => format!(
                "the kernel driver {module} holds the {radio}; free it with `sudo modprobe -r {module}`, and keep it \
                 free with the line `blacklist {module}` in /etc/modprobe.d/sdr.conf"
            ),
            Self::Busy => format!(
                "another program is using the {radio}; close that, or if it is rtl_tcp, \
                 give --device rtl_tcp://127.0.0.1:1234"
            ),
            Self::NoDriver(driver) => {
                let module = match *driver {
                    "lime" => "soapysdr-module-lms7".into(),
                    "plutosdr" => "SoapyPlutoSDR".into(),
                    "sdrplay" => "SoapySDRPlay3".into(),
                    driver => format!("soapysdr-module-{driver}"),
                };
                format!(
                    "the {radio} is plugged in, but SoapySDR does not list it; install its module, such as {module}"
                )
            }
        }
    }
}

/// What is in the way of the radios of `driver`, or of any, other than those that are `listed` as available.
fn gather(
    plugged: &[UsbRadio],
    printed: &[String],
    listed: &[Attached],
    driver: Option<&str>,
) -> Vec<String> {
    let is_meant = |own: &str| driver.is_none_or(|driver| driver == own);
    let available = |own: &str| listed.iter().filter(|it| it.driver == own && !it.is_unavailable).count();
    let is_short = |own: &str| available(own) < plugged.iter().filter(|it| it.driver == own).count();
    let mut found: Vec<(Obstacle, &str)> = (plugged.iter())
        .filter(|radio| is_meant(radio.driver) && is_short(radio.driver))
        .map(|radio| (Obstacle::of(radio), radio.name))
        .filter(|(obstacle, _)| !matches!(obstacle, Obstacle::NoDriver(own) if listed.iter().any(|it| it.driver == *own)))
        .collect();
    if is_meant("rtlsdr") && found.iter().all(|(_, name)| *name != DONGLE) {
        let is_taken = listed.iter().any(|radio| radio.is_unavailable).then_some(Obstacle::Busy);
        found.extend(Obstacle::in_chatter(printed).or(is_taken).map(|obstacle| (obstacle, DONGLE)));
    }
    let mut lines: Vec<String> = found.iter().map(|(obstacle, radio)| obstacle.explain(radio)).collect();
    lines.sort();
    lines.dedup();
    lines
}

fn gather_here(listed: &[Attached], driver: Option<&str>) -> Vec<String> {
    gather(&usb::plugged_in(), &chatter::recent(), listed, driver)
}

/// Says which radios cannot be told apart.
pub(super) fn equal_serials(radios: &[Attached]) -> impl Iterator<Item = String> {
    radios.iter().enumerate().filter_map(|(place, radio)| {
        let is_twin = |other: &Attached| other.driver == radio.driver && other.serial == radio.serial;
        let serial =
            radio.serial.as_ref().filter(|_| radios[..place].iter().filter(|it| is_twin(it)).count() == 1)?;
        let remedy = if radio.driver == "rtlsdr" {
            format!(
                "give the other its own with `rtl_eeprom -d {place} -s 00000002` and plug it in again, \
                 or serve it with `rtl_tcp -d {place}`",
                place = radios[..place].iter().filter(|it| it.driver == radio.driver).count()
            )
        } else {
            "unplug the one that is not wanted".into()
        };
        Some(format!("two radios have the serial {serial}, and SoapySDR opens only the first: {remedy}"))
    })
}

pub(in crate::source::radio) fn among(listed: &[Attached]) -> Vec<String> {
    gather_here(listed, None).into_iter().chain(equal_serials(listed)).collect()
}

/// The error for when nothing fits the `arguments`, which may name a `driver`. The `others` are attached.
pub(super) fn to_finding(arguments: Option<&str>, driver: Option<&str>, others: &[Attached]) -> String {
    let obstacles = gather_here(others, driver).join("; and ");
    match arguments {
        None if obstacles.is_empty() => {
            "no radio was found; plug one in, close any other program that uses it, \
            or give a recording, --device or --demo"
                .into()
        }
        None => obstacles,
        Some(text) if obstacles.is_empty() => format!(
            "no radio matches {text:?}; `campon devices` lists those that are attached, \
             though some drivers leave out one that another program is using"
        ),
        Some(text) => format!("no radio matches {text:?}: {obstacles}"),
    }
}

/// Why a radio that was listed would not open, given the driver's own `words`.
pub(super) fn to_opening(radio: &Attached, is_remote: bool, words: String) -> String {
    if is_remote {
        return words;
    }
    let obstacles = gather_here(&[Attached { is_unavailable: true, ..radio.clone() }], Some(&radio.driver));
    if obstacles.is_empty() {
        format!("{words}. Is another program using it?")
    } else {
        obstacles.join("; and ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dongle(is_forbidden: bool, holder: Option<&str>) -> UsbRadio {
        UsbRadio { name: DONGLE, driver: "rtlsdr", is_forbidden, holder: holder.map(String::from) }
    }

    #[test]
    fn each_state_of_a_plugged_in_radio_has_its_remedy() {
        for (radio, remedy) in [
            (dongle(true, Some(DVB_MODULE)), "udev rules"),
            (dongle(false, Some(DVB_MODULE)), "blacklist dvb_usb_rtl28xxu"),
            (dongle(false, Some("usbfs")), "another program"),
            (dongle(false, None), "soapysdr-module-rtlsdr"),
        ] {
            let lines = gather(&[radio], &[], &[], None);
            assert!(lines.len() == 1 && lines[0].contains(remedy), "{lines:?}");
        }
    }

    #[test]
    fn a_kernel_driver_that_the_library_detaches_is_no_obstacle() {
        let listed =
            Attached { label: String::new(), driver: "rtlsdr".into(), serial: None, is_unavailable: false };
        let printed = ["Detached kernel driver".to_string()];
        assert_eq!(gather(&[dongle(false, Some(DVB_MODULE))], &printed, &[listed], None), [""; 0]);
    }

    #[test]
    fn the_librarys_words_serve_where_the_system_shows_nothing() {
        let printed =
            ["Kernel driver is active, or device is claimed".into(), "usb_claim_interface error -6".into()];
        assert!(gather(&[], &printed, &[], None)[0].contains("modprobe -r"));
        assert_eq!(gather(&[], &printed, &[], Some("hackrf")), [""; 0]);
    }
}
