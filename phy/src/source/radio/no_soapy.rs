//! What stands in for SoapySDR in a build without it.

use super::{Attached, Driver};

const REMEDY: &str = "this campon was built without SoapySDR, which USB radios need. Install its development files (on Debian: \
    libsoapysdr-dev and soapysdr-module-all) and build with --features soapy; or run rtl_tcp and give \
    --device rtl_tcp://127.0.0.1:1234; or give a recording, or --demo";

pub(super) fn attached() -> Result<Vec<Attached>, String> {
    Err(REMEDY.into())
}

pub(super) fn open(_: &str) -> Result<Box<dyn Driver>, String> {
    Err(REMEDY.into())
}
