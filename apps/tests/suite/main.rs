//! campon as its users meet it. Ignored tests need SoapySDR, Osmocom, tshark or `../shared`; `.ci/run` runs
//! them.

mod announcements;
mod attribution;
mod band;
mod calibrate;
mod captures;
mod command_line;
mod formats;
mod outputs;
mod reception;
mod reference;
mod released;
mod repeaters;
mod rtl_tcp;
mod sim_file;
mod simulate;
#[cfg(feature = "soapy")]
mod soapy;
mod support;
mod survey;
mod times;
