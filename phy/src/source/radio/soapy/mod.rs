//! Radios behind SoapySDR.

mod chatter;
mod device;
mod discovery;
mod obstacles;
mod usb;

pub(super) use chatter::capture as capture_output;
pub(super) use discovery::attached;
pub(super) use obstacles::among as obstacles;
use soapysdr::{Device, ErrorCode};

use super::driver::Driver;

/// Opens the radio that `arguments` name, or else the only one.
pub(super) fn open(arguments: Option<&str>) -> Result<Box<dyn Driver>, String> {
    let (radio, arguments) = discovery::choose(arguments)?;
    let is_remote = radio.driver == "remote"
        || ["remote", "addr", "hostname"].iter().any(|key| arguments.get(key).is_some())
        || arguments.get("uri").is_some_and(|uri| uri.starts_with("ip:"));
    let device = Device::new(arguments).map_err(|error| {
        format!("cannot open {}: {}", radio.label, obstacles::to_opening(&radio, is_remote, words(error)))
    })?;
    Ok(Box::new(device::Soapy::new(device, radio.label, is_remote).map_err(words)?))
}

/// Stream errors come without words unless the driver threw.
fn words(error: soapysdr::Error) -> String {
    match error.code {
        _ if !error.message.is_empty() => error.message,
        ErrorCode::StreamError | ErrorCode::NotSupported => "it seems to be gone".into(),
        code => format!("its driver reports {code:?}"),
    }
}
