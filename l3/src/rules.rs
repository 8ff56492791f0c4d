//! The three rule sets. Every difference between them is a question answered here.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use campon_l2::identity::Plmn;
use campon_phy::System;

/// Which specifications govern network selection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rules {
    /// GSM 02.11 version 4.8, with GSM 03.22.
    Gsm,
    /// GMR-1 02.011.
    Gmr1,
    /// TS 22.011 and TS 23.122, Release 18.
    ThreeGpp,
}

/// What becomes of networks that no list names and whose signal is weak.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WeakNetworks {
    AsLikelyAsStrong,
    Ignored,
    LastByLevel,
}

/// When a roaming terminal looks for a better network.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PeriodicSearch {
    Never,
    HomeFromHomeCountry,
    AnyHigherInThisCountry,
}

/// A subject on which decisions cite a clause.
#[derive(Clone, Copy)]
pub(crate) enum Topic {
    NoSim,
    SwitchOn,
    Automatic,
    Manual,
    UserReselection,
    ForbiddenPlmn,
    ForbiddenArea,
    PeriodicSearch,
    AccessClasses,
    Emergency,
}

/// Countries that have several codes (TS 23.122 annex B).
const SHARED_COUNTRIES: [std::ops::RangeInclusive<u16>; 5] =
    [310..=316, 404..=406, 440..=441, 460..=461, 234..=235];

impl Rules {
    /// The rules that a terminal of this system follows.
    pub fn of(system: System) -> Self {
        if system == System::Gmr1 { Self::Gmr1 } else { Self::Gsm }
    }

    /// The name that `--rules` takes.
    pub fn name(self) -> &'static str {
        self.pick("gsm", "gmr1", "3gpp")
    }

    fn pick<T>(self, gsm: T, gmr1: T, three_gpp: T) -> T {
        match self {
            Self::Gsm => gsm,
            Self::Gmr1 => gmr1,
            Self::ThreeGpp => three_gpp,
        }
    }

    pub(crate) fn weak_networks(self) -> WeakNetworks {
        self.pick(WeakNetworks::AsLikelyAsStrong, WeakNetworks::Ignored, WeakNetworks::LastByLevel)
    }

    /// Whether the network last registered on has a place of its own in the automatic order.
    pub(crate) fn ranks_registered_network(self) -> bool {
        self.pick(false, true, false)
    }

    /// Whether user reselection leaves the present network until last.
    pub(crate) fn reselection_demotes(self, is_home: bool) -> bool {
        self.pick(true, false, !is_home)
    }

    /// Whether "location area not allowed" sends the terminal to another network, not into limited service.
    pub(crate) fn leaves_network_when_area_not_allowed(self) -> bool {
        self.pick(true, false, false)
    }

    /// Whether the home network can be on the forbidden list.
    pub(crate) fn may_forbid_home(self) -> bool {
        self.pick(false, true, false)
    }

    pub(crate) fn periodic_search(self) -> PeriodicSearch {
        self.pick(
            PeriodicSearch::HomeFromHomeCountry,
            PeriodicSearch::Never,
            PeriodicSearch::AnyHigherInThisCountry,
        )
    }

    pub(crate) fn default_search_period(self) -> Duration {
        Duration::from_secs(60 * self.pick(30, 30, 60))
    }

    /// Whether what later releases added applies: equivalent networks, the operator's list, causes 14, 15 and
    /// 22, keeping the location after cause 13, and the daily clearing of forbidden areas.
    pub(crate) fn has_later_features(self) -> bool {
        self.pick(false, false, true)
    }

    pub(crate) fn same_country(self, a: Plmn, b: Plmn) -> bool {
        let shared =
            || SHARED_COUNTRIES.iter().any(|codes| codes.contains(&a.mcc()) && codes.contains(&b.mcc()));
        a.mcc() == b.mcc() || (self.has_later_features() && shared())
    }

    pub(crate) fn clause(self, topic: Topic) -> &'static str {
        match topic {
            Topic::NoSim => self.pick("GSM 02.11 3.2.2.1", "GMR-1 02.011 5.2.2.1", "TS 23.122 3.5"),
            Topic::SwitchOn => self.pick("GSM 02.11 3.2.2.2", "GMR-1 02.011 5.2.2.2", "TS 23.122 4.4.3.1"),
            Topic::Automatic => {
                self.pick("GSM 02.11 3.2.2.2 A", "GMR-1 02.011 5.2.2.2 A", "TS 23.122 4.4.3.1.1")
            }
            Topic::Manual => {
                self.pick("GSM 02.11 3.2.2.2 B", "GMR-1 02.011 5.2.2.2 B", "TS 23.122 4.4.3.1.2")
            }
            Topic::UserReselection => {
                self.pick("GSM 02.11 3.2.2.3", "GMR-1 02.011 5.2.2.3", "TS 23.122 4.4.3.2.1")
            }
            Topic::ForbiddenPlmn => self.pick("GSM 02.11 3.2.2.4", "GMR-1 02.011 5.2.2.4.1", "TS 23.122 3.1"),
            Topic::ForbiddenArea => {
                self.pick("GSM 02.11 3.2.2.5.1, 3.2.2.6", "GMR-1 02.011 5.2.2.4.2", "TS 22.011 3.2.2.4.2")
            }
            Topic::PeriodicSearch => {
                self.pick("GSM 02.11 3.2.2.5.2", "GMR-1 02.011 5.2.2.5", "TS 23.122 4.4.3.3.1")
            }
            Topic::AccessClasses => self.pick("GSM 02.11 4.3", "GMR-1 02.011 6.3", "TS 22.011 4.3.1"),
            Topic::Emergency => self.pick("GSM 02.11 4.4", "GMR-1 02.011 6.4", "TS 44.018 3.3.1.1.1"),
        }
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Rules {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().replace('-', "");
        let found = [Self::Gsm, Self::Gmr1, Self::ThreeGpp]
            .into_iter()
            .find(|rules| rules.name().eq_ignore_ascii_case(&name));
        found.ok_or_else(|| format!("unknown rules {text:?}; choose gsm, gmr1 or 3gpp"))
    }
}
