//! An open SoapySDR device.

use std::time::Duration;

use soapysdr::Direction::Rx;
use soapysdr::{Device, ErrorCode, Range, RxStream};

use super::error::words;
use crate::dsp::C32;
use crate::source::Datatype;
use crate::source::radio::attached::Attached;
use crate::source::radio::driver::{Delivery, Driver, Facts};
use crate::source::radio::rtl::TUNERS;

const CHANNEL: usize = 0;
/// Drivers whose packets are shorter than this are read several packets at a time.
const SHORTEST_READ_SECONDS: f64 = 0.002;
/// Bounds what a driver's word on its block size can cost.
const LARGEST_BLOCK: usize = 1 << 22;
/// Long enough for a stream's first block.
const FIRST_BLOCK: Duration = Duration::from_secs(1);

pub(super) struct Soapy {
    stream: Option<RxStream<C32>>,
    device: Device,
    facts: Facts,
    /// The device has a clock correction, which SoapySDR's own tuning would overwrite.
    has_correction: bool,
    has_clock: bool,
    /// Whether the stream has given anything since it started.
    has_delivered: bool,
    /// One block.
    samples: Vec<C32>,
    /// The setting of the bias tee, while that is on.
    powering: Option<String>,
}

/// What a working radio's failure most often means.
fn unplugged(error: soapysdr::Error) -> String {
    format!("{}; check its cable and power", words(error))
}

fn describe(device: &Device, radio: Attached, is_remote: bool) -> Result<Facts, soapysdr::Error> {
    let pair = |range: Range| [range.minimum, range.maximum];
    let pairs = |ranges: Vec<Range>| ranges.into_iter().map(pair).collect::<Vec<_>>();
    let stage =
        |name: String| device.gain_element_range(Rx, CHANNEL, name.as_str()).map(|range| (name, pair(range)));
    let (driver, hardware) = (device.driver_key()?, device.hardware_key()?);
    let is_dongle = driver == "RTLSDR";
    // SoapyRTLSDR has the FC0012's range and the FC0013's the wrong way round, and none for the FC2580.
    let tuner = TUNERS.iter().find(|tuner| is_dongle && tuner.name == hardware && hardware.starts_with("FC"));
    Ok(Facts {
        frequencies: match tuner {
            Some(tuner) => vec![tuner.range_hz],
            None => pairs(device.frequency_range(Rx, CHANNEL)?),
        },
        rates: pairs(device.get_sample_rate_range(Rx, CHANNEL)?),
        // SoapyUHD asks the transmitter for these, which fails where there is none.
        bandwidths: pairs(device.bandwidth_range(Rx, CHANNEL).unwrap_or_default()),
        antennas: device.antennas(Rx, CHANNEL)?,
        stages: device.list_gains(Rx, CHANNEL)?.into_iter().map(stage).collect::<Result<_, _>>()?,
        gain_range: pair(device.gain_range(Rx, CHANNEL)?),
        is_remote,
        queues_commands: false,
        retune_drops_queue: driver == "Airspy",
        truncates_gain: is_dongle,
        gain_depends_on_band: driver == "bladeRF",
        closes_unsafely: driver == "SDRplay",
        serial: radio.serial.filter(|serial| !(is_dongle && is_factory_serial(serial))),
        label: radio.label,
        driver,
        hardware,
    })
}

/// Nearly all dongles leave the factory with one of these.
fn is_factory_serial(serial: &str) -> bool {
    matches!(serial.trim_start_matches('0'), "" | "1")
}

impl Soapy {
    pub(super) fn new(device: Device, radio: Attached, is_remote: bool) -> Result<Self, soapysdr::Error> {
        if device.has_gain_mode(Rx, CHANNEL)? {
            device.set_gain_mode(Rx, CHANNEL, false)?;
        }
        let components = device.list_frequencies(Rx, CHANNEL)?;
        Ok(Self {
            stream: None,
            facts: describe(&device, radio, is_remote)?,
            has_correction: ["RF", "CORR"].iter().all(|name| components.iter().any(|own| own == name)),
            has_clock: device.has_hardware_time(None)?,
            has_delivered: false,
            samples: Vec::new(),
            powering: None,
            device,
        })
    }
}

impl Driver for Soapy {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    /// Every driver offers floats, scaled to a full scale of 1.
    fn datatype(&self) -> Datatype {
        Datatype::CF32
    }

    fn set_rate(&mut self, rate: f64) -> Result<f64, String> {
        self.device.set_sample_rate(Rx, CHANNEL, rate).map_err(words)?;
        self.device.sample_rate(Rx, CHANNEL).map_err(words)
    }

    fn set_bandwidth(&mut self, hz: f64) -> Result<f64, String> {
        self.device.set_bandwidth(Rx, CHANNEL, hz).map_err(words)?;
        self.device.bandwidth(Rx, CHANNEL).map_err(words)
    }

    fn select_antenna(&mut self, name: &str) -> Result<(), String> {
        self.device.set_antenna(Rx, CHANNEL, name).map_err(words)
    }

    fn tune(&mut self, hz: f64) -> Result<(), String> {
        match self.has_correction {
            true => self.device.set_component_frequency(Rx, CHANNEL, "RF", hz, ()),
            false => self.device.set_frequency(Rx, CHANNEL, hz, ()),
        }
        .map_err(unplugged)
    }

    fn set_gain(&mut self, stage: Option<&str>, value: f64) -> Result<(), String> {
        match stage {
            Some(name) => self.device.set_gain_element(Rx, CHANNEL, name, value),
            None => self.device.set_gain(Rx, CHANNEL, value),
        }
        .map_err(unplugged)
    }

    /// Most drivers accept any setting, so only reading it back shows that there is one. SoapyBladeRF's always
    /// reads as off.
    fn power_antenna(&mut self, key: &str) -> Result<bool, String> {
        let key = key.replace('\0', "");
        self.device.write_setting(key.as_str(), "true").map_err(words)?;
        Ok(self.device.read_setting(self.powering.insert(key).as_str()).is_ok_and(|value| value == "true"))
    }

    fn start(&mut self, arguments: &str) -> Result<usize, String> {
        let mut stream = self.device.rx_stream_args(&[CHANNEL], arguments).map_err(words)?;
        let shortest = SHORTEST_READ_SECONDS * self.device.sample_rate(Rx, CHANNEL).map_err(words)?;
        let block = stream.mtu().map_err(words)?.max(shortest as usize).clamp(1, LARGEST_BLOCK);
        stream.activate(None).map_err(unplugged)?;
        (self.stream, self.samples, self.has_delivered) = (Some(stream), vec![C32::ZERO; block], false);
        Ok(block)
    }

    /// The stream is closed, not just deactivated: that empties every driver's queue, and SoapySDRPlay3 counts
    /// activations but not deactivations.
    fn stop(&mut self) {
        // SoapyRTLSDR waits for ever if it is stopped before its thread has begun.
        if let Some(mut stream) = self.stream.take().filter(|_| !self.has_delivered) {
            let _ = stream.read(&mut [&mut self.samples], FIRST_BLOCK.as_micros() as i64);
        }
    }

    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<Delivery, String> {
        let Some(stream) = &mut self.stream else { return Ok(Delivery::Nothing) };
        match stream.read(&mut [&mut self.samples], timeout.as_micros() as i64) {
            Ok(0) => {}
            Ok(count) => {
                let (slots, _) = buffer.as_chunks_mut::<8>();
                for (slot, sample) in slots.iter_mut().zip(&self.samples).take(count) {
                    *slot =
                        (u64::from(sample.im.to_bits()) << 32 | u64::from(sample.re.to_bits())).to_le_bytes();
                }
                self.has_delivered = true;
                let timestamp_ns = self.has_clock.then(|| stream.time_ns());
                return Ok(Delivery::Samples { bytes: 8 * count.min(slots.len()), timestamp_ns });
            }
            Err(error) if error.code == ErrorCode::Timeout => {}
            Err(error) if matches!(error.code, ErrorCode::Overflow | ErrorCode::Corruption) => {
                return Ok(Delivery::Overflow);
            }
            Err(error) => return Err(unplugged(error)),
        }
        // Some drivers return at once when they have stopped.
        std::thread::sleep(timeout.min(Duration::from_millis(1)));
        Ok(Delivery::Nothing)
    }
}

impl Drop for Soapy {
    fn drop(&mut self) {
        if let Some(key) = &self.powering {
            let _ = self.device.write_setting(key.as_str(), "false");
        }
        self.stop();
    }
}
