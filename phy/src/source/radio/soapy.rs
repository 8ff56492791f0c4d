//! Devices behind SoapySDR.

use std::time::Duration;

use soapysdr::Direction::Rx;
use soapysdr::{Args, Device, ErrorCode, Range, RxStream};

use super::{Attached, Delivery, Driver, Facts};
use crate::dsp::C32;
use crate::source::Datatype;

const CHANNEL: usize = 0;
/// With this key SoapyRemote does not search the network for servers.
const LOCAL_ONLY: &str = "soapy_remote_no_deeper";

/// Stream errors come without words unless the driver threw.
fn words(error: soapysdr::Error) -> String {
    if error.message.is_empty() { format!("{:?}", error.code) } else { error.message }
}

pub(super) fn attached() -> Result<Vec<Attached>, String> {
    let found = soapysdr::enumerate(format!("{LOCAL_ONLY}=").as_str()).map_err(words)?;
    let radios = found.iter().filter_map(|arguments| {
        let driver = arguments.get("driver").filter(|&driver| driver != "audio")?.to_string();
        let label = arguments.get("label").map_or_else(|| driver.clone(), String::from);
        Some(Attached { label, driver, serial: arguments.get("serial").map(String::from) })
    });
    Ok(radios.collect())
}

pub(super) fn open(text: &str) -> Result<Box<dyn Driver>, String> {
    if text.contains('\0') || text.contains("://") && !text.contains('=') {
        return Err(format!(
            "{text:?} is no device; give SoapySDR arguments such as driver=rtlsdr, or rtl_tcp://HOST:PORT"
        ));
    }
    // SoapySDR drops a word without an equals sign, and would then open whatever it finds.
    let spelt_out =
        |part: &str| if part.contains('=') { part.to_string() } else { format!("driver={}", part.trim()) };
    let text =
        text.split(',').filter(|part| !part.trim().is_empty()).map(spelt_out).collect::<Vec<_>>().join(",");
    let arguments = Args::from(text.as_str());
    let search = if arguments.get("driver").is_some() || arguments.get("remote").is_some() {
        text.clone()
    } else {
        format!("{text},{LOCAL_ONLY}=")
    };
    let matches = soapysdr::enumerate(search.as_str()).map_err(words)?;
    let same = |serial: &str, found: &Args| found.get("serial").is_some_and(|own| own.ends_with(serial));
    let found = matches.iter().find(|found| arguments.get("serial").is_none_or(|serial| same(serial, found)));
    let found = found.ok_or_else(|| {
        format!("no radio matches {text:?}; `campon devices` lists those that are attached")
    })?;

    let mut chosen: Args = arguments.iter().collect();
    found.iter().for_each(|(key, value)| chosen.set(key, value));
    let label = found.get("label").map_or_else(|| text.clone(), String::from);
    let device = Device::new(chosen).map_err(|error| format!("cannot open {label}: {}", words(error)))?;
    let facts = describe(&device, label).map_err(words)?;
    if device.has_gain_mode(Rx, CHANNEL).map_err(words)? {
        device.set_gain_mode(Rx, CHANNEL, false).map_err(words)?;
    }
    let components = device.list_frequencies(Rx, CHANNEL).map_err(words)?;
    let has_correction =
        ["RF", "CORR"].iter().all(|name| components.iter().any(|component| component == name));
    Ok(Box::new(Soapy { stream: None, device, facts, has_correction, samples: Vec::new(), powering: None }))
}

fn describe(device: &Device, label: String) -> Result<Facts, soapysdr::Error> {
    let pair = |range: Range| [range.minimum, range.maximum];
    let stage =
        |name: String| device.gain_element_range(Rx, CHANNEL, name.as_str()).map(|range| (name, pair(range)));
    Ok(Facts {
        label,
        driver: device.driver_key()?,
        hardware: device.hardware_key()?,
        frequencies: device.frequency_range(Rx, CHANNEL)?.into_iter().map(pair).collect(),
        rates: device.get_sample_rate_range(Rx, CHANNEL)?.into_iter().map(pair).collect(),
        stages: device.list_gains(Rx, CHANNEL)?.into_iter().map(stage).collect::<Result<_, _>>()?,
        gain_range: pair(device.gain_range(Rx, CHANNEL)?),
        in_flight: None,
    })
}

struct Soapy {
    stream: Option<RxStream<C32>>,
    device: Device,
    facts: Facts,
    /// The device has a clock correction, which SoapySDR's own tuning would overwrite.
    has_correction: bool,
    samples: Vec<C32>,
    /// The setting of the bias tee, while that is on.
    powering: Option<String>,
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

    fn tune(&mut self, hz: f64) -> Result<(), String> {
        match self.has_correction {
            true => self.device.set_component_frequency(Rx, CHANNEL, "RF", hz, ()),
            false => self.device.set_frequency(Rx, CHANNEL, hz, ()),
        }
        .map_err(words)
    }

    fn set_gain(&mut self, stage: Option<&str>, value: f64) -> Result<(), String> {
        match stage {
            Some(name) => self.device.set_gain_element(Rx, CHANNEL, name, value),
            None => self.device.set_gain(Rx, CHANNEL, value),
        }
        .map_err(words)
    }

    fn power_antenna(&mut self, key: &str) -> Result<(), String> {
        let key = key.replace('\0', "");
        self.device.write_setting(key.as_str(), "true").map_err(words)?;
        // Drivers accept any setting, so only reading it back shows that there is one.
        let taken = self.device.read_setting(key.as_str()).map_err(words)? == "true";
        self.powering = Some(key.clone());
        taken.then_some(()).ok_or(format!("its driver does not have the setting {key}"))
    }

    fn restart(&mut self) -> Result<(), String> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            none => none.insert(self.device.rx_stream(&[CHANNEL]).map_err(words)?),
        };
        if stream.active() {
            stream.deactivate(None).map_err(words)?;
        }
        stream.activate(None).map_err(words)
    }

    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<Delivery, String> {
        let Some(stream) = &mut self.stream else { return Ok(Delivery::Nothing) };
        let (slots, _) = buffer.as_chunks_mut::<8>();
        self.samples.resize(self.samples.len().max(slots.len()), C32::ZERO);
        match stream.read(&mut [&mut self.samples[..slots.len()]], timeout.as_micros() as i64) {
            Ok(count) => {
                for (slot, sample) in slots.iter_mut().zip(&self.samples).take(count) {
                    *slot =
                        (u64::from(sample.im.to_bits()) << 32 | u64::from(sample.re.to_bits())).to_le_bytes();
                }
                Ok(Delivery::Bytes(8 * count.min(slots.len())))
            }
            Err(error) if error.code == ErrorCode::Timeout => Ok(Delivery::Nothing),
            Err(error) if matches!(error.code, ErrorCode::Overflow | ErrorCode::Corruption) => {
                Ok(Delivery::Overflow)
            }
            Err(error) => Err(words(error)),
        }
    }
}

impl Drop for Soapy {
    fn drop(&mut self) {
        if let Some(key) = &self.powering {
            let _ = self.device.write_setting(key.as_str(), "false");
        }
    }
}
