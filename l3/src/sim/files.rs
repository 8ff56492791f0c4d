//! The byte layouts of the card's files (TS 31.102 clause 4.2), so that a real card's values can be used.

use std::str::FromStr;

use campon_l2::AccessClasses;
use campon_l2::gsm::FrequencyList;
use campon_l2::identity::{IdentityError, Imsi, Lai, PTmsi, Plmn, Rai, Tmsi};

use super::{FORBIDDEN_SLOTS, GprsLocation, Location, Sim, UpdateStatus};

/// What unused bytes hold.
const EMPTY: u8 = 0xff;
const SELECTOR_SLOTS: usize = 8;

/// A file on the card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ElementaryFile {
    /// The subscriber's identity.
    Imsi,
    /// Access classes.
    Acc,
    /// Location information.
    Loci,
    /// The same for packet services.
    LociGprs,
    /// Forbidden networks.
    Fplmn,
    /// Preferred networks.
    PlmnSel,
    /// The period of the search for the home network.
    Hplmn,
    /// The stored list of broadcast carriers.
    Bcch,
    /// Administrative data, of which the length of the network code matters here.
    Ad,
}

/// Why bytes are not the content of a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The size is wrong.
    #[error("this file has {0} bytes, not {1}")]
    Size(&'static str, usize),
    /// An identity in it is.
    #[error(transparent)]
    Identity(#[from] IdentityError),
}

impl ElementaryFile {
    /// Every file that campon knows.
    pub const ALL: &'static [Self] = &[
        Self::Imsi,
        Self::Acc,
        Self::Loci,
        Self::LociGprs,
        Self::Fplmn,
        Self::PlmnSel,
        Self::Hplmn,
        Self::Bcch,
        Self::Ad,
    ];

    /// Its name in lower case, without `EF`.
    pub fn name(self) -> &'static str {
        ["imsi", "acc", "loci", "locigprs", "fplmn", "plmnsel", "hplmn", "bcch", "ad"][self as usize]
    }
}

impl FromStr for ElementaryFile {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let names: Vec<&str> = Self::ALL.iter().map(|file| file.name()).collect();
        let found = Self::ALL.iter().copied().find(|file| file.name().eq_ignore_ascii_case(text));
        found.ok_or_else(|| format!("unknown file {text:?}; the files are {}", names.join(", ")))
    }
}

/// Reads `bytes` unless they are unused.
fn optional<T>(
    bytes: &[u8],
    read: impl Fn(&[u8]) -> Result<T, IdentityError>,
) -> Result<Option<T>, IdentityError> {
    (!bytes.iter().all(|&byte| byte == EMPTY)).then(|| read(bytes)).transpose()
}

/// A deleted area keeps whatever network code it had, which may be no code at all.
fn area<T>(
    bytes: &[u8],
    read: impl Fn(&[u8]) -> Result<T, IdentityError>,
) -> Result<Option<T>, IdentityError> {
    if bytes[..3] == [EMPTY; 3] { Ok(None) } else { read(bytes).map(Some) }
}

fn networks(bytes: &[u8]) -> Result<Vec<Option<Plmn>>, FileError> {
    if bytes.is_empty() || !bytes.len().is_multiple_of(3) {
        return Err(FileError::Size("a multiple of 3", bytes.len()));
    }
    Ok(bytes.chunks(3).map(|slot| optional(slot, Plmn::from_wire)).collect::<Result<_, _>>()?)
}

fn status(byte: u8) -> UpdateStatus {
    UpdateStatus::ALL.get(usize::from(byte & 7)).copied().unwrap_or_default()
}

fn padded(bytes: impl IntoIterator<Item = u8>, least: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = bytes.into_iter().collect();
    bytes.resize(bytes.len().max(least), EMPTY);
    bytes
}

impl Sim {
    /// Takes the content of one file.
    pub fn load(&mut self, file: ElementaryFile, bytes: &[u8]) -> Result<(), FileError> {
        let wrong_size = |expected| Err(FileError::Size(expected, bytes.len()));
        match (file, bytes) {
            (ElementaryFile::Imsi, [length, rest @ ..]) if rest.len() == 8 => {
                self.imsi = Imsi::from_wire(&rest[..usize::from(*length).min(8)])?;
            }
            (ElementaryFile::Imsi, _) => return wrong_size("9"),
            (ElementaryFile::Acc, &[high, low]) => {
                self.access_classes = AccessClasses::from_mask(
                    u16::from_be_bytes([high, low]) & !(1 << AccessClasses::EMERGENCY),
                );
            }
            (ElementaryFile::Acc, _) => return wrong_size("2"),
            (ElementaryFile::Loci, _) if bytes.len() == 11 => {
                let (tmsi, lai) =
                    (optional(&bytes[..4], Tmsi::from_wire)?, area(&bytes[4..9], Lai::from_wire)?);
                self.location = Location { tmsi, lai, status: status(bytes[10]) };
            }
            (ElementaryFile::Loci, _) => return wrong_size("11"),
            (ElementaryFile::LociGprs, _) if bytes.len() == 14 => {
                let (p_tmsi, rai) =
                    (optional(&bytes[..4], PTmsi::from_wire)?, area(&bytes[7..13], Rai::from_wire)?);
                let signature =
                    Some([bytes[4], bytes[5], bytes[6]]).filter(|signature| *signature != [EMPTY; 3]);
                self.gprs = GprsLocation { p_tmsi, signature, rai, status: status(bytes[13]) };
            }
            (ElementaryFile::LociGprs, _) => return wrong_size("14"),
            (ElementaryFile::Fplmn, _) => self.forbidden = networks(bytes)?,
            (ElementaryFile::PlmnSel, _) => self.preferred = networks(bytes)?.into_iter().flatten().collect(),
            (ElementaryFile::Hplmn, &[steps]) => {
                self.home_search = Some(steps).filter(|&steps| steps != EMPTY)
            }
            (ElementaryFile::Hplmn, _) => return wrong_size("1"),
            (ElementaryFile::Bcch, _) => match bytes.try_into() {
                Ok(octets) if octets == [EMPTY; 16] => self.neighbours.clear(),
                Ok(octets) => self.neighbours = FrequencyList::from_octets(octets).channels().to_vec(),
                Err(_) => return wrong_size("16"),
            },
            (ElementaryFile::Ad, [_, _, _, rest @ ..]) => {
                self.mnc_length =
                    rest.first().map(|byte| byte & 15).filter(|length| (2..=3).contains(length));
            }
            (ElementaryFile::Ad, _) => return wrong_size("3 or more"),
        }
        Ok(())
    }

    /// The content of one file. EF BCCH takes as many of the stored carriers as one list can hold.
    pub fn dump(&self, file: ElementaryFile) -> Vec<u8> {
        let slot = |plmn: Option<Plmn>| plmn.map_or([EMPTY; 3], Plmn::to_wire);
        let no_area = || [EMPTY; 3].into_iter().chain(Lai::DELETED_LAC.to_be_bytes());
        match file {
            ElementaryFile::Imsi => {
                padded([self.imsi.to_wire().len() as u8].into_iter().chain(self.imsi.to_wire()), 9)
            }
            ElementaryFile::Acc => self.access_classes.mask().to_be_bytes().into(),
            ElementaryFile::Loci => {
                let Location { tmsi, lai, status } = self.location;
                let area = lai.map_or_else(|| no_area().collect(), |lai| lai.to_wire().to_vec());
                [&tmsi.map_or([EMPTY; 4], Tmsi::to_wire)[..], &area, &[EMPTY, status as u8]].concat()
            }
            ElementaryFile::LociGprs => {
                let GprsLocation { p_tmsi, signature, rai, status } = self.gprs;
                let area = rai.map_or_else(|| padded(no_area(), 6), Rai::to_wire);
                [
                    &p_tmsi.map_or([EMPTY; 4], PTmsi::to_wire)[..],
                    &signature.unwrap_or([EMPTY; 3]),
                    &area,
                    &[status as u8],
                ]
                .concat()
            }
            ElementaryFile::Fplmn => {
                padded(self.forbidden.iter().copied().flat_map(slot), 3 * FORBIDDEN_SLOTS)
            }
            ElementaryFile::PlmnSel => {
                padded(self.preferred.iter().flat_map(|plmn| plmn.to_wire()), 3 * SELECTOR_SLOTS)
            }
            ElementaryFile::Hplmn => vec![self.home_search.unwrap_or(EMPTY)],
            ElementaryFile::Bcch if self.neighbours.is_empty() => vec![EMPTY; 16],
            ElementaryFile::Bcch => FrequencyList::of_leading(&self.neighbours).to_octets().into(),
            ElementaryFile::Ad => [0; 3].into_iter().chain(self.mnc_length).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use campon_l2::hex;

    use super::*;

    #[test]
    fn dumps_from_a_card_are_understood_and_written_back_the_same() {
        let mut sim = Sim::new("00101123".parse().unwrap());
        let files = [
            "052964185397ffffff",
            "0808",
            "1234abcd42f6180001ff00",
            "c000000101020342f61800010500",
            "323420ffffff325440326450",
            "32f41042f628ffffffffffffffffffffffffffffffffffff",
            "05",
            "00000000000000000000000000080001",
            "00000003",
        ];
        for (&file, content) in ElementaryFile::ALL.iter().zip(files) {
            sim.load(file, &hex::decode(content).unwrap()).unwrap();
            assert_eq!(hex::encode(&sim.dump(file)), content);
            assert!(sim.load(file, &[]).is_err());
        }
        assert_eq!((sim.imsi.to_string(), sim.home().to_string()), ("246813579".into(), "246-813".into()));
        assert_eq!(sim.access_classes.to_string(), "3, 11");
        assert_eq!(sim.location.lai.unwrap().to_string(), "246-81-1");
        assert_eq!(sim.gprs.rai.unwrap().rac, 5);
        assert_eq!((sim.forbidden[0].unwrap().to_string(), sim.forbidden[1]), ("234-023".into(), None));
        assert_eq!((sim.preferred.len(), sim.home_search, &sim.neighbours[..]), (2, Some(5), &[1, 20][..]));
    }

    #[test]
    fn a_blank_card_has_no_registration() {
        let mut sim = Sim::new("00101123".parse().unwrap());
        sim.load(ElementaryFile::Loci, &hex::decode("ffffffffffffff0000ff01").unwrap()).unwrap();
        assert_eq!((sim.location, sim.registered()), (Location::default(), None));
    }
}
