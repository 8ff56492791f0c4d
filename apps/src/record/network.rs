//! Whose a cell is.

use campon_l2::identity::Plmn;
use serde::{Deserialize, Serialize};

use super::comparison::Nature::{Incidental, Mandatory};
use super::comparison::{Comparison, compare_fields};
use super::{names, textual};

/// A network, with the names that campon knows for it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Network {
    /// The mobile country code, as three digits.
    pub mcc: Option<String>,
    /// The mobile network code, as two digits or three.
    pub mnc: Option<String>,
    /// The two together.
    #[serde(with = "textual")]
    pub plmn: Option<Plmn>,
    /// The operator's name.
    pub operator: Option<String>,
    /// The country's name, or the kind of a test or private network.
    pub country: Option<String>,
}

impl Network {
    /// The record of `plmn`, or of an unknown network.
    pub fn of(plmn: Option<Plmn>) -> Self {
        Self {
            mcc: plmn.map(Plmn::mcc_text),
            mnc: plmn.map(Plmn::mnc_text),
            plmn,
            operator: plmn.and_then(names::operator).map(String::from),
            country: plmn.and_then(names::country).map(String::from),
        }
    }

    pub(super) fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        compare_fields!(comparison, self, latest;
            mcc: Mandatory,
            mnc: Mandatory,
            operator: Incidental,
            country: Incidental,
        );
        comparison.textual_field("plmn", Mandatory, &mut self.plmn, &latest.plmn);
    }
}
