//! Finding SoapySDR's radios without searching the network, and choosing one.

use std::collections::BTreeSet;

use soapysdr::Args;

use super::error::words;
use super::{obstacles, usb};
use crate::source::Attached;

/// Drivers that are no radios, or that look for theirs on the network whatever they are told. They are asked only
/// when the user names them.
const UNASKED: [&str; 11] = [
    "afedri",
    "audio",
    "iris",
    "netsdr",
    "null",
    "plutosdr",
    "redpitaya",
    "remote",
    "rfspace",
    "rtltcp",
    "spyserver",
];
const PLUTO: &str = "ADALM-Pluto";
/// UHD's models on USB. Asked for one of these, it leaves the network alone.
const USB_USRPS: [&str; 3] = ["b200", "b100", "usrp1"];

/// The names of the installed drivers. Asking SoapySDR for all radios would ask each of them, wherever it looks.
#[expect(unsafe_code, reason = "the soapysdr crate does not wrap the C library's list of modules")]
fn drivers() -> BTreeSet<String> {
    let (mut names, mut count) = (BTreeSet::new(), 0);
    // SAFETY: `paths` holds `count` C strings, is read only within those, and is freed once, by the library. Each
    // loader result is a fresh list of keys and values, which `Args` takes over.
    unsafe {
        soapysdr_sys::SoapySDR_loadModules();
        let mut paths = soapysdr_sys::SoapySDR_listModules(&mut count);
        for index in 0..count {
            let registered = Args::from_raw(soapysdr_sys::SoapySDR_getLoaderResult(*paths.add(index)));
            names.extend(registered.iter().map(|(driver, _)| driver.to_string()));
        }
        soapysdr_sys::SoapySDRStrings_clear(&mut paths, count);
    }
    names
}

fn with(arguments: &Args, key: &str, value: &str) -> Args {
    let mut more: Args = arguments.iter().collect();
    more.set(key, value);
    more
}

fn search(arguments: Args) -> Result<Vec<Args>, String> {
    soapysdr::enumerate(arguments).map(one_mode_each).map_err(words)
}

/// An RSPduo is listed once for each of its modes, the single tuner first.
fn one_mode_each(mut found: Vec<Args>) -> Vec<Args> {
    found.dedup_by(|later, first| {
        first.get("driver") == Some("sdrplay")
            && ["driver", "serial"].iter().all(|key| later.get(key) == first.get(key))
    });
    found
}

/// The radios of `driver` that fit `wanted` and are on this machine.
fn search_locally(driver: &str, wanted: &Args) -> Result<Vec<Args>, String> {
    let wanted = with(wanted, "driver", driver);
    match driver {
        "uhd" => {
            let by_model = USB_USRPS.iter().map(|model| search(with(&wanted, "type", model)));
            Ok(by_model.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
        }
        "plutosdr"
            if wanted.iter().count() == 1 && usb::plugged_in().iter().any(|it| it.driver == driver) =>
        {
            Ok(vec![with(&wanted, "label", PLUTO)])
        }
        _ if UNASKED.contains(&driver) => Ok(Vec::new()),
        _ => search(wanted),
    }
}

/// The radios that fit `wanted`. Only a driver or a host that is named there may make this search the network.
fn find(wanted: &Args) -> Result<Vec<Args>, String> {
    let names = |key| wanted.get(key).is_some();
    match wanted.get("driver") {
        Some("uhd") if !["type", "addr", "resource"].into_iter().any(names) => {
            let local = search_locally("uhd", wanted)?;
            if local.is_empty() { search(wanted.iter().collect()) } else { Ok(local) }
        }
        // Its module finds only addresses that its own search spells the same way, or another Pluto, yet opens any.
        Some("plutosdr") if names("uri") => Ok(vec![with(wanted, "label", PLUTO)]),
        Some(_) => search(wanted.iter().collect()),
        None if names("remote") => search(with(wanted, "driver", "remote")),
        None if ["addr", "hostname", "uri", "type"].into_iter().any(names) => search(wanted.iter().collect()),
        None => drivers().iter().try_fold(Vec::new(), |mut found, driver| {
            found.extend(search_locally(driver, wanted)?);
            Ok(found)
        }),
    }
}

fn describe(found: &Args) -> Attached {
    let driver = found.get("driver").unwrap_or_default().to_string();
    Attached {
        label: found.get("label").map_or_else(|| driver.clone(), String::from),
        serial: found.get("serial").map(String::from),
        is_unavailable: found.get("tuner") == Some("unavailable"),
        driver,
    }
}

pub(in crate::source::radio) fn attached() -> Result<Vec<Attached>, String> {
    Ok(find(&Args::new())?.iter().map(describe).collect())
}

fn parse(text: &str) -> Result<Args, String> {
    if text.contains('\0') || text.contains("://") && !text.contains('=') {
        return Err(format!(
            "{text:?} is no device; give SoapySDR arguments such as driver=rtlsdr, or rtl_tcp://HOST:PORT"
        ));
    }
    // SoapySDR drops a word without an equals sign, and would then open whatever it finds.
    let spelt_out =
        |part: &str| if part.contains('=') { part.to_string() } else { format!("driver={}", part.trim()) };
    let parts: Vec<String> = text.split(',').filter(|part| !part.trim().is_empty()).map(spelt_out).collect();
    Ok(Args::from(parts.join(",").as_str()))
}

/// Whether `given` is the end of `serial`. Makers' tools print serials without their zeros, or with 0x.
fn is_short_for(given: &str, serial: &str) -> bool {
    serial.to_lowercase().ends_with(given.to_lowercase().trim_start_matches("0x"))
}

/// Drivers match only whole serials, and some not even those.
fn find_by_serial(wanted: &Args, given: &str) -> Result<Vec<Args>, String> {
    let fitting = |mut found: Vec<Args>| {
        found.retain(|found| found.get("serial").is_some_and(|serial| is_short_for(given, serial)));
        found
    };
    let whole = fitting(find(wanted)?);
    if !whole.is_empty() {
        return Ok(whole);
    }
    Ok(fitting(find(&wanted.iter().filter(|(key, _)| *key != "serial").collect())?))
}

/// The radio that `text` names, or else the only one, with the arguments that open it.
pub(super) fn choose(text: Option<&str>) -> Result<(Attached, Args), String> {
    let mut wanted = text.map(parse).transpose()?.unwrap_or_default();
    let found = match wanted.get("serial") {
        Some(given) => find_by_serial(&wanted, given)?,
        None => find(&wanted)?,
    };
    let radios: Vec<Attached> = found.iter().map(describe).collect();
    let Some(first) = radios.first() else {
        let others = if text.is_some() { attached().unwrap_or_default() } else { Vec::new() };
        return Err(obstacles::to_finding(text, wanted.get("driver"), &others));
    };
    let devices: BTreeSet<String> =
        radios.iter().map(|radio| format!("--device {}", radio.device())).collect();
    let is_ambiguous = match text {
        None => radios.len() > 1,
        Some(_) => wanted.get("serial").is_some() && devices.len() > 1,
    };
    if is_ambiguous {
        let choice = match Vec::from_iter(devices)[..] {
            [ref only] => format!("the first is {only}"),
            ref all => format!("choose one with {}", all.join(" or ")),
        };
        let twins = obstacles::equal_serials(&radios).map(|twins| format!("; but {twins}"));
        return Err(format!("several radios are attached; {choice}{}", twins.collect::<String>()));
    }
    // Of two with one serial, only the first can be opened.
    let is_free =
        |radio: &Attached| !radio.is_unavailable && (radio == first || radio.serial != first.serial);
    let place = radios.iter().position(is_free).unwrap_or(0);
    found[place].iter().for_each(|(key, value)| wanted.set(key, value));
    Ok((radios[place].clone(), wanted))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_rspduo_is_one_radio_but_two_dongles_with_one_serial_are_two() {
        let listed = [
            "driver=sdrplay,serial=1,mode=ST",
            "driver=sdrplay,serial=1,mode=DT",
            "driver=sdrplay,serial=2",
            "driver=rtlsdr,serial=1",
            "driver=rtlsdr,serial=1",
        ];
        let kept = one_mode_each(listed.map(Args::from).into());
        assert_eq!((kept.len(), kept[0].get("mode")), (4, Some("ST")));
    }

    #[test]
    fn a_serial_may_be_given_as_the_makers_tools_print_it() {
        assert!(is_short_for("2b1a4e1f", "0000000000000000457863c82b1a4e1f"));
        assert!(is_short_for("0x26A464DC28593E93", "26a464dc28593e93"));
        assert!(!is_short_for("00000002", "00000001"));
    }
}
