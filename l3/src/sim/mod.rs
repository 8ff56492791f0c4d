//! The subscriber's card: what idle mode reads from it and writes to it.
//!
//! ```
//! use campon_l3::sim::{ElementaryFile, Sim};
//!
//! let mut sim = Sim::new("246813579".parse()?);
//! sim.load(ElementaryFile::Fplmn, &campon_l2::hex::decode("32F420 FFFFFF 32F440 32F450")?)?;
//! assert_eq!(sim.forbidden[0], Some("234-02".parse()?));
//! assert_eq!(sim.dump(ElementaryFile::Imsi), [0x05, 0x29, 0x64, 0x18, 0x53, 0x97, 0xff, 0xff, 0xff]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod files;

use campon_l2::AccessClasses;
use campon_l2::Position;
use campon_l2::identity::{Imsi, Lai, PTmsi, Plmn, Rai, Tmsi};
pub use files::{ElementaryFile, FileError};

use crate::Rules;

/// A card has room for at least this many forbidden networks.
const FORBIDDEN_SLOTS: usize = 4;

/// How networks are selected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// By the terminal, in order of priority.
    #[default]
    Automatic,
    /// By the user.
    Manual,
}

/// How the last location update went (TS 31.102 clause 4.2.17).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum UpdateStatus {
    /// It was accepted.
    Updated,
    /// It failed, or there has been none.
    #[default]
    NotUpdated,
    /// The network refused the subscriber.
    PlmnNotAllowed,
    /// It refused the subscriber in that area.
    AreaNotAllowed,
}

impl UpdateStatus {
    /// Every status, in the order of its code on the card.
    pub const ALL: [Self; 4] = [Self::Updated, Self::NotUpdated, Self::PlmnNotAllowed, Self::AreaNotAllowed];

    /// Its name in a SIM file.
    pub fn name(self) -> &'static str {
        ["updated", "not-updated", "plmn-not-allowed", "area-not-allowed"][self as usize]
    }
}

/// Where the subscriber is registered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The temporary identity.
    pub tmsi: Option<Tmsi>,
    /// The area. With [`Lai::DELETED_LAC`] only its network is known.
    pub lai: Option<Lai>,
    /// How the last update went.
    pub status: UpdateStatus,
}

impl Location {
    /// Deletes the identity and the area (TS 24.008 clause 10.5.1.3).
    pub(crate) fn erase(&mut self) {
        (self.tmsi, self.lai) = (None, self.lai.map(|lai| Lai::new(lai.plmn(), Lai::DELETED_LAC)));
    }
}

/// The same for packet services.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GprsLocation {
    /// The temporary identity.
    pub p_tmsi: Option<PTmsi>,
    /// What proves it.
    pub signature: Option<[u8; 3]>,
    /// The routing area.
    pub rai: Option<Rai>,
    /// How the last attach went.
    pub status: UpdateStatus,
}

/// A circle within which a gateway gives service (GMR-1 02.011 clause 3). A gateway may have several.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AccessArea {
    /// The gateway's network.
    pub plmn: Plmn,
    /// Its switching centre, unless this holds for all of the network's.
    pub msc_id: Option<u8>,
    /// The circle's centre.
    pub centre: Position,
    /// Its radius.
    pub radius_km: f64,
}

impl AccessArea {
    /// An area of every gateway of `plmn`.
    pub fn new(plmn: Plmn, centre: Position, radius_km: f64) -> Self {
        Self { plmn, msc_id: None, centre, radius_km }
    }
}

/// A SIM, with the one thing that a terminal itself keeps across a switch-off: the selection mode.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sim {
    /// The subscriber.
    pub imsi: Imsi,
    /// How many digits of the IMSI are its network code. If the card does not say, either length matches.
    pub mnc_length: Option<u8>,
    /// One of classes 0 to 9, and any of 11 to 15.
    pub access_classes: AccessClasses,
    /// The PLMN selector, best first.
    pub preferred: Vec<Plmn>,
    /// The operator's own list, which only today's rules use.
    pub operator_preferred: Vec<Plmn>,
    /// Networks that count as home in place of the IMSI's, which only today's rules use.
    pub equivalent_home: Vec<Plmn>,
    /// The slots of the forbidden list, oldest first. Gaps may lie anywhere.
    pub forbidden: Vec<Option<Plmn>>,
    /// The registration for circuit services.
    pub location: Location,
    /// The registration for packet services.
    pub gprs: GprsLocation,
    /// The period of the search for the home network, in steps of six minutes; 0 means never. The rules
    /// have a default for none, or more than 80.
    pub home_search: Option<u8>,
    /// The broadcast carriers of the registered network, sorted.
    pub neighbours: Vec<u16>,
    /// The mode last used.
    pub mode: Mode,
    /// The subscriber's groups, whose calls it is told of.
    pub groups: Vec<u32>,
    /// Whether it is configured for extended access barring, as a meter or another machine may be.
    pub extended_access_barring: bool,
    /// Where GMR-1 gateways give service. They do not broadcast that.
    pub access_areas: Vec<AccessArea>,
}

impl Sim {
    /// A new card. Its access class is the last digit of its IMSI.
    pub fn new(imsi: Imsi) -> Self {
        Self {
            imsi,
            mnc_length: None,
            access_classes: [(imsi.modulo_1000() % 10) as u8].into_iter().collect(),
            preferred: Vec::new(),
            operator_preferred: Vec::new(),
            equivalent_home: Vec::new(),
            forbidden: vec![None; FORBIDDEN_SLOTS],
            location: Location::default(),
            gprs: GprsLocation::default(),
            home_search: None,
            neighbours: Vec::new(),
            mode: Mode::Automatic,
            groups: Vec::new(),
            extended_access_barring: false,
            access_areas: Vec::new(),
        }
    }

    /// The network that issued the card. Its code has two digits unless the card says three.
    pub fn home(&self) -> Plmn {
        self.imsi.network(self.mnc_length == Some(3))
    }

    /// The registered network. Only a successful update leaves one (TS 23.122 table 1).
    pub fn registered(&self) -> Option<Plmn> {
        self.location.lai.filter(|_| self.location.status == UpdateStatus::Updated).map(Lai::plmn)
    }

    /// Whether a network that broadcasts `plmn` is the home network (TS 23.122 annex A).
    pub(crate) fn is_home(&self, plmn: Plmn, rules: Rules) -> bool {
        if rules.has_later_features() && !self.equivalent_home.is_empty() {
            return self.equivalent_home.contains(&plmn);
        }
        let (short, long) = (self.imsi.network(false), self.imsi.network(true));
        match (plmn.mnc_length(), self.mnc_length) {
            (3, Some(2)) => false,
            (3, _) => plmn == long,
            // In North America a two-digit code stands for that code with a zero after it.
            (_, Some(3)) if (310..=316).contains(&plmn.mcc()) => {
                plmn == short && long.mnc().is_multiple_of(10)
            }
            _ => plmn == short,
        }
    }

    /// Uses a gap if there is one; else the oldest entry makes way (TS 31.102 clause 4.2.16).
    pub(crate) fn forbid(&mut self, plmn: Plmn) {
        if self.forbidden.contains(&Some(plmn)) {
            return;
        }
        self.forbidden.resize(self.forbidden.len().max(FORBIDDEN_SLOTS), None);
        let gap = self.forbidden.iter().position(Option::is_none).unwrap_or_else(|| {
            self.forbidden.rotate_left(1);
            self.forbidden.len() - 1
        });
        self.forbidden[gap] = Some(plmn);
    }

    pub(crate) fn allow(&mut self, plmn: Plmn) {
        self.forbidden.iter_mut().filter(|slot| **slot == Some(plmn)).for_each(|slot| *slot = None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_home_network_is_matched_as_annex_a_says() {
        for (imsi, mnc_length, broadcast, expected) in [
            ("246813579", Some(2), "246-81", true),
            ("246813579", Some(2), "246-813", false),
            ("246813579", Some(3), "246-813", true),
            ("246813579", Some(3), "246-814", false),
            ("246813579", Some(3), "246-81", true),
            ("246813579", None, "246-813", true),
            ("246813579", None, "247-81", false),
            ("310260123", Some(3), "310-26", true),
            ("310261123", Some(3), "310-26", false),
        ] {
            let sim = Sim { mnc_length, ..Sim::new(imsi.parse().unwrap()) };
            assert_eq!(
                sim.is_home(broadcast.parse().unwrap(), Rules::Gsm),
                expected,
                "{imsi} {mnc_length:?} {broadcast}"
            );
        }
    }

    #[test]
    fn a_full_forbidden_list_drops_its_oldest() {
        let mut sim = Sim::new("246813579".parse().unwrap());
        let networks: Vec<Plmn> = (1..=5).map(|mnc| format!("234-0{mnc}").parse().unwrap()).collect();
        networks.iter().for_each(|&plmn| sim.forbid(plmn));
        assert_eq!(sim.forbidden.into_iter().flatten().collect::<Vec<_>>(), networks[1..]);
    }
}
