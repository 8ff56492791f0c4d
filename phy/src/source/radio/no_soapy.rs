//! What stands in for SoapySDR in a build without it.

use std::fs::File;
use std::io;

use super::Attached;
use super::driver::Driver;

const REMEDY: &str = "this campon was built without SoapySDR, which USB radios need. Install its development files (on Debian: \
    libsoapysdr-dev and soapysdr-module-all) and build with --features soapy; or run rtl_tcp and give \
    --device rtl_tcp://127.0.0.1:1234; or give a recording, or --demo";

pub(super) fn attached() -> Result<Vec<Attached>, String> {
    Err(REMEDY.into())
}

pub(super) fn obstacles(_: &[Attached]) -> Vec<String> {
    Vec::new()
}

pub(super) fn capture_output(_: impl Fn(&str) + Send + 'static) -> io::Result<Option<File>> {
    Ok(None)
}

pub(super) fn open(_: Option<&str>) -> Result<Box<dyn Driver>, String> {
    Err(REMEDY.into())
}
