//! Radios behind SoapySDR.

mod chatter;
mod device;
mod discovery;
mod error;
mod obstacles;
mod usb;

pub(super) use chatter::capture as capture_output;
pub(super) use discovery::attached;
pub(super) use obstacles::among as obstacles;
use soapysdr::{Args, Device};

use self::error::words;
use super::driver::Driver;

/// UHD's own 16 hold 4 ms of samples, which a retune can outlast.
const B200_FRAMES: &str = "256";

fn is_remote(arguments: &Args) -> bool {
    let (driver, names) = (arguments.get("driver"), |key| arguments.get(key).is_some());
    // A LimeSDR's `addr` is its USB vendor and product.
    driver == Some("remote")
        || names("remote")
        || names("hostname")
        || names("addr") && driver != Some("lime")
        || arguments.get("uri").is_some_and(|uri| uri.starts_with("ip:"))
}

/// Opens the radio that `arguments` name, or else the only one.
pub(super) fn open(arguments: Option<&str>) -> Result<Box<dyn Driver>, String> {
    let (radio, mut arguments) = discovery::choose(arguments)?;
    let is_remote = is_remote(&arguments);
    if arguments.get("type") == Some("b200") && arguments.get("num_recv_frames").is_none() {
        arguments.set("num_recv_frames", B200_FRAMES);
    }
    let device = Device::new(arguments).map_err(|error| {
        format!("cannot open {}: {}", radio.label, obstacles::to_opening(&radio, is_remote, words(error)))
    })?;
    Ok(Box::new(device::Soapy::new(device, radio, is_remote).map_err(words)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_on_a_network_is_remote() {
        for text in ["driver=uhd,addr=192.0.2.2", "remote=host", "driver=plutosdr,uri=ip:192.0.2.1"] {
            assert!(is_remote(&text.into()), "{text}");
        }
        for text in ["driver=lime,addr=1d50:6108", "driver=plutosdr,uri=usb:1.4.5", "driver=uhd,type=b200"] {
            assert!(!is_remote(&text.into()), "{text}");
        }
    }
}
