//! Access point names (GMPRS-1 03.003 clause 13).

use std::fmt;
use std::str::FromStr;

use super::{IdentityError, Plmn, ensure};

const KIND: &str = "APN";
const WILD_CARD: &str = "*";
const OPERATOR_LABELS: usize = 3;

/// An access point name: a network identifier, perhaps followed by an operator identifier; or the wild card.
///
/// Letter case is not significant, so it is kept in lower case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Apn {
    network: String,
    operator: Option<String>,
}

impl Apn {
    fn from_labels(labels: &[String]) -> Result<Self, IdentityError> {
        if labels == [WILD_CARD] {
            return Ok(Self { network: WILD_CARD.into(), operator: None });
        }
        // Limits count the coded form, in which each label has a length octet.
        let octets = |labels: &[String]| labels.iter().map(|label| 1 + label.len()).sum::<usize>();
        let plain =
            |label: &String| label.bytes().all(|letter| letter.is_ascii_alphanumeric() || letter == b'-');
        ensure(!labels.is_empty() && labels.iter().all(|label| !label.is_empty()), KIND, "a label is empty")?;
        ensure(labels.iter().all(plain), KIND, "labels hold only letters, digits and dashes (clause 13.1)")?;
        let dash_outside = labels.iter().any(|label| label.starts_with('-') || label.ends_with('-'));
        ensure(!dash_outside, KIND, "a label neither starts nor ends with a dash (clause 13.1, RFC 1035)")?;
        ensure(
            labels.iter().all(|label| label.len() <= 63),
            KIND,
            "a label has at most 63 octets (clause 13.1, RFC 1035)",
        )?;
        ensure(octets(labels) <= 100, KIND, "it has at most 100 octets (clause 13.1)")?;

        let has_operator = labels.len() > OPERATOR_LABELS && labels.last().is_some_and(|last| last == "gprs");
        let (network, operator) =
            labels.split_at(labels.len() - if has_operator { OPERATOR_LABELS } else { 0 });
        let name = network.join(".");
        let reserved = ["rac", "lac", "sgsn"].iter().any(|start| name.starts_with(start));
        ensure(octets(network) <= 63, KIND, "the network identifier has at most 63 octets (clause 13.1.1)")?;
        ensure(
            !reserved,
            KIND,
            "the network identifier may not start with rac, lac or sgsn (clause 13.1.1)",
        )?;
        ensure(
            !name.ends_with(".gprs"),
            KIND,
            "the network identifier may not end in .gprs (clause 13.1.1)",
        )?;
        Ok(Self { network: name, operator: has_operator.then(|| operator.join(".")) })
    }

    /// The part that names the external network.
    pub fn network_identifier(&self) -> &str {
        &self.network
    }

    /// The three labels that name the operator, if they are there.
    pub fn operator_identifier(&self) -> Option<&str> {
        self.operator.as_deref()
    }

    /// Whether it stands for any network (clause 13.2).
    pub fn is_wild_card(&self) -> bool {
        self.network == WILD_CARD
    }

    /// The same network identifier with the default operator identifier of `home` (clause 13.1.2).
    /// A two-digit network code gains a zero in front, as TS 23.003 clause 9.1.2 has it.
    pub fn with_default_operator(&self, home: Plmn) -> Result<Self, IdentityError> {
        format!("{}.mnc{:03}.mcc{:03}.gprs", self.network, home.mnc(), home.mcc()).parse()
    }

    /// Reads labels that each follow their length, with no zero at the end.
    pub fn from_wire(mut octets: &[u8]) -> Result<Self, IdentityError> {
        let mut labels = Vec::new();
        while let Some((&length, rest)) = octets.split_first() {
            let (label, rest) = rest
                .split_at_checked(length.into())
                .ok_or(IdentityError::new(KIND, "a label is cut short"))?;
            labels.push(String::from_utf8_lossy(label).to_ascii_lowercase());
            octets = rest;
        }
        Self::from_labels(&labels)
    }

    /// The inverse of [`from_wire`](Self::from_wire).
    pub fn to_wire(&self) -> Vec<u8> {
        self.to_string()
            .split('.')
            .flat_map(|label| [label.len() as u8].into_iter().chain(label.bytes()))
            .collect()
    }
}

impl fmt::Display for Apn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.operator {
            Some(operator) => f.pad(&format!("{}.{operator}", self.network)),
            None => f.pad(&self.network),
        }
    }
}

impl FromStr for Apn {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        Self::from_labels(&text.trim().split('.').map(str::to_ascii_lowercase).collect::<Vec<_>>())
    }
}
