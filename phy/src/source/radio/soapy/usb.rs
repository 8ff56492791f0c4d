//! The radios that are plugged in, as Linux sees them. Elsewhere there seem to be none.

use std::fs::{self, OpenOptions};
use std::io::ErrorKind;
use std::path::Path;

/// Vendor and product, what to call it, and its SoapySDR driver.
const KNOWN: [(&str, &str, &str, &str); 15] = [
    ("0bda", "2832", "RTL-SDR", "rtlsdr"),
    ("0bda", "2838", "RTL-SDR", "rtlsdr"),
    ("1d50", "6089", "HackRF", "hackrf"),
    ("1d50", "60a1", "Airspy", "airspy"),
    ("1d50", "6108", "LimeSDR", "lime"),
    ("1d50", "6066", "bladeRF", "bladerf"),
    ("2cf0", "5246", "bladeRF", "bladerf"),
    ("2cf0", "5250", "bladeRF", "bladerf"),
    ("0456", "b673", "ADALM-Pluto", "plutosdr"),
    ("2500", "0020", "USRP", "uhd"),
    ("2500", "0021", "USRP", "uhd"),
    ("2500", "0022", "USRP", "uhd"),
    ("1df7", "3000", "SDRplay", "sdrplay"),
    ("1df7", "3010", "SDRplay", "sdrplay"),
    ("1df7", "3020", "SDRplay", "sdrplay"),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct UsbRadio {
    pub(super) name: &'static str,
    pub(super) driver: &'static str,
    pub(super) is_forbidden: bool,
    /// The kernel module that has claimed it; `usbfs` stands for a program.
    pub(super) holder: Option<String>,
}

pub(super) fn plugged_in() -> Vec<UsbRadio> {
    plugged_in_under(Path::new("/"))
}

fn plugged_in_under(root: &Path) -> Vec<UsbRadio> {
    let entries = root.join("sys/bus/usb/devices").read_dir().into_iter().flatten().flatten();
    entries.filter_map(|entry| inspect(&entry.path(), root)).collect()
}

fn inspect(device: &Path, root: &Path) -> Option<UsbRadio> {
    let read = |name: &str| Some(fs::read_to_string(device.join(name)).ok()?.trim().to_string());
    let (vendor, product) = (read("idVendor")?, read("idProduct")?);
    let &(_, _, name, driver) = KNOWN.iter().find(|known| (known.0, known.1) == (&vendor, &product))?;
    let node = root.join(format!("dev/bus/usb/{:0>3}/{:0>3}", read("busnum")?, read("devnum")?));
    let opened = OpenOptions::new().read(true).write(true).open(node);
    // A Pluto's first interface is its network port, which the kernel should have.
    let interface = device.join(format!("{}:1.0/driver", device.file_name()?.display()));
    let holder = fs::read_link(interface).ok().filter(|_| driver != "plutosdr");
    Some(UsbRadio {
        name,
        driver,
        is_forbidden: opened.is_err_and(|error| error.kind() == ErrorKind::PermissionDenied),
        holder: holder.and_then(|module| Some(module.file_name()?.display().to_string())),
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_dongle_is_found_with_the_module_that_holds_it() {
        let root = tempfile::tempdir().unwrap();
        for (port, vendor, product) in [("1-2", "0bda", "2838"), ("1-3", "046d", "c077")] {
            let device = root.path().join("sys/bus/usb/devices").join(port);
            let interface = device.join(format!("{port}:1.0"));
            fs::create_dir_all(&interface).unwrap();
            for (name, value) in
                [("idVendor", vendor), ("idProduct", product), ("busnum", "1"), ("devnum", "7")]
            {
                fs::write(device.join(name), format!("{value}\n")).unwrap();
            }
            std::os::unix::fs::symlink("../../bus/usb/drivers/dvb_usb_rtl28xxu", interface.join("driver"))
                .unwrap();
        }
        let holder = Some("dvb_usb_rtl28xxu".into());
        assert_eq!(
            plugged_in_under(root.path()),
            [UsbRadio { name: "RTL-SDR", driver: "rtlsdr", is_forbidden: false, holder }]
        );
    }
}
