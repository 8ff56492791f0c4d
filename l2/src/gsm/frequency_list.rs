//! Lists of channel numbers in 16 octets (TS 44.018 clauses 10.5.2.1b, 10.5.2.13 and 10.5.2.22).

use super::range;
use crate::DecodeError;
use crate::bits::{Reader, Writer};

const CHANNELS: u16 = 1024;
const NAME: &str = "a list of channels";
const OCTETS: usize = 16;

/// The six ways to code a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListFormat {
    /// A bit for each of channels 1 to 124.
    BitMap0,
    /// A first channel, and a bit for each of the next 111.
    VariableBitMap,
    /// Up to 29 channels within a span of 128.
    Range128,
    /// Up to 22 channels within a span of 256.
    Range256,
    /// Up to 18 channels within a span of 512.
    Range512,
    /// Any 16 channels, and channel 0.
    Range1024,
}

impl ListFormat {
    /// Every format, the roomiest first.
    pub const ALL: [Self; 6] = [
        Self::BitMap0,
        Self::VariableBitMap,
        Self::Range128,
        Self::Range256,
        Self::Range512,
        Self::Range1024,
    ];

    /// The specification's name for it.
    pub fn name(self) -> &'static str {
        ["bit map 0", "variable bit map", "range 128", "range 256", "range 512", "range 1024"][self as usize]
    }

    /// For the formats that count from a first channel: their code, and the width and number of range words.
    fn relative(self) -> Option<(u8, Option<(usize, usize)>)> {
        match self {
            Self::Range512 => Some((0b100, Some((9, 17)))),
            Self::Range256 => Some((0b101, Some((8, 21)))),
            Self::Range128 => Some((0b110, Some((7, 28)))),
            Self::VariableBitMap => Some((0b111, None)),
            Self::BitMap0 | Self::Range1024 => None,
        }
    }
}

/// A set of channel numbers that fits one information element.
#[derive(Clone, Debug)]
pub struct FrequencyList {
    channels: Vec<u16>,
    format: ListFormat,
    /// As sent, but for bits 7 to 5 of the first octet, whose use depends on the message.
    octets: [u8; OCTETS],
}

impl PartialEq for FrequencyList {
    fn eq(&self, other: &Self) -> bool {
        (&self.channels, self.format) == (&other.channels, other.format)
    }
}

impl FrequencyList {
    /// The list in the first format that can hold it.
    pub fn new(channels: &[u16]) -> Option<Self> {
        ListFormat::ALL.into_iter().find_map(|format| Self::in_format(channels, format))
    }

    /// The list of as many of `channels`, from the first on, as one list can hold.
    pub fn of_leading(channels: &[u16]) -> Self {
        let counts: Vec<usize> = (1..=channels.len()).collect();
        let count = counts.partition_point(|&count| Self::new(&channels[..count]).is_some());
        Self::new(&channels[..count]).unwrap_or(Self::from_octets([0; OCTETS]))
    }

    /// The list in one format, if that can hold it.
    pub fn in_format(channels: &[u16], format: ListFormat) -> Option<Self> {
        let channels = sorted(channels.to_vec());
        if channels.last().is_some_and(|&last| last >= CHANNELS) {
            return None;
        }
        let writer = match format.relative() {
            Some((code, words)) => {
                channels.iter().find_map(|&first| write_relative(&channels, first, code, words))?
            }
            None => write_absolute(&channels, format)?,
        };
        Some(Self { channels, format, octets: writer.finish(0).ok()? })
    }

    /// The channel numbers, sorted.
    pub fn channels(&self) -> &[u16] {
        &self.channels
    }

    /// How the list is coded.
    pub fn format(&self) -> ListFormat {
        self.format
    }

    /// Reads the value of a neighbour cell description, as a SIM stores it. Any octets are some list.
    pub fn from_octets(mut octets: [u8; OCTETS]) -> Self {
        octets[0] &= 0x8f;
        // Every format fits its 16 octets, so reading cannot run out of them.
        let (format, channels) =
            Self::parse(Reader::new(&octets)).unwrap_or((ListFormat::BitMap0, Vec::new()));
        Self { channels: sorted(channels), format, octets }
    }

    /// The inverse of [`from_octets`](Self::from_octets).
    pub fn to_octets(&self) -> [u8; OCTETS] {
        self.octets
    }

    /// Reads the list, and the three bits that the message has for itself.
    pub(super) fn read(reader: &mut Reader) -> Result<(Self, u8), DecodeError> {
        reader.octets(NAME).map(|octets| (Self::from_octets(octets), octets[0] >> 4 & 7))
    }

    fn parse(mut reader: Reader) -> Result<(ListFormat, Vec<u16>), DecodeError> {
        let is_bit_map = reader.take(NAME, 4)? == 0;
        let code = reader.clone().small(NAME, 3)?;
        let relative = ListFormat::ALL
            .into_iter()
            .find_map(|format| Some((format, format.relative().filter(|it| it.0 == code)?.1)));
        Ok(match relative {
            _ if is_bit_map => {
                (ListFormat::BitMap0, (1..=124).rev().filter(|_| reader.flag(NAME) == Ok(true)).collect())
            }
            None => {
                let has_zero = reader.take(NAME, 2)? == 1;
                let others = range::read(&mut reader, 10, 16)?;
                (ListFormat::Range1024, others.into_iter().chain(has_zero.then_some(0)).collect())
            }
            Some((format, words)) => {
                let first = reader.take(NAME, 13)? as u16 % CHANNELS;
                let distances = match words {
                    Some((width, count)) => range::read(&mut reader, width, count)?,
                    None => (1..=111).filter(|_| reader.flag(NAME) == Ok(true)).collect(),
                };
                (
                    format,
                    distances.into_iter().chain([0]).map(|distance| (first + distance) % CHANNELS).collect(),
                )
            }
        })
    }

    pub(super) fn write(&self, flags: u8, writer: &mut Writer) {
        writer.put(self.octets[0] | (flags & 7) << 4, 8);
        writer.octets(&self.octets[1..]);
    }
}

fn sorted(mut channels: Vec<u16>) -> Vec<u16> {
    channels.sort_unstable();
    channels.dedup();
    channels
}

fn write_absolute(channels: &[u16], format: ListFormat) -> Option<Writer> {
    let mut writer = Writer::default();
    if format == ListFormat::BitMap0 {
        writer.put(0u8, 4);
        (1..=124).rev().for_each(|channel| writer.put(channels.contains(&channel), 1));
        return channels.iter().all(|channel| (1..=124).contains(channel)).then_some(writer);
    }
    let others = channels.strip_prefix(&[0]);
    writer.put(0b10000u8, 5);
    writer.put(others.is_some(), 1);
    range::write(&mut writer, 10, 16, others.unwrap_or(channels))?;
    Some(writer)
}

fn write_relative(channels: &[u16], first: u16, code: u8, words: Option<(usize, usize)>) -> Option<Writer> {
    let distances: Vec<u16> = channels
        .iter()
        .filter(|&&channel| channel != first)
        .map(|channel| (channel + CHANNELS - first) % CHANNELS)
        .collect();
    let mut writer = Writer::default();
    writer.put(0x40 | code, 7);
    writer.put(first, 10);
    match words {
        Some((width, count)) => range::write(&mut writer, width, count, &distances)?,
        None if distances.iter().any(|&distance| distance > 111) => return None,
        None => (1..=111).for_each(|distance| writer.put(distances.contains(&distance), 1)),
    }
    Some(writer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_holds_any_set_up_to_its_capacity() {
        let mut rng = fastrand::Rng::with_seed(6);
        for (format, (span, most)) in ListFormat::ALL.into_iter().zip([
            (124, 124),
            (112, 112),
            (128, 29),
            (256, 22),
            (512, 18),
            (1024, 16),
        ]) {
            for _ in 0..300 {
                let first = if format == ListFormat::BitMap0 { 1 } else { rng.u16(..CHANNELS) };
                let channels: Vec<u16> =
                    (0..rng.usize(1..=most)).map(|_| (first + rng.u16(..span)) % CHANNELS).collect();
                let list = FrequencyList::in_format(&channels, format).unwrap();
                let (back, _) = FrequencyList::read(&mut Reader::new(&list.octets)).unwrap();
                assert_eq!((back.channels, back.format), (sorted(channels), format));
            }
        }
    }

    #[test]
    fn too_many_scattered_channels_fit_no_format() {
        assert_eq!(FrequencyList::new(&(1..=17).map(|n| n * 59).collect::<Vec<_>>()), None);
        assert_eq!(FrequencyList::new(&[1024]), None);
    }
}
