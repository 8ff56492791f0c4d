//! The keys of a cell that several networks share, or that bars more finely than by class.

use campon_l2::AccessClasses;
use campon_l2::gsm::{ExtendedBarring, Operator, Subcategory};
use campon_l2::identity::Plmn;
use toml_edit::Value;

use crate::FileError;
use crate::files::keys::{Keys, choice, flag, list, parsed, whole};

const MOST_OTHERS: usize = 4;
const SUBCATEGORIES: [(&str, Subcategory); 3] = [
    ("all", Subcategory::All),
    ("roaming", Subcategory::Roaming),
    ("not-preferred", Subcategory::NotPreferred),
];

pub(super) fn classes(value: &Value) -> Result<AccessClasses, String> {
    list(whole::<u8>(0..=15))(value).map(|classes| classes.into_iter().collect())
}

/// What one network bars beyond its `barred_classes`.
#[derive(Clone, Debug, PartialEq)]
struct Refinement {
    packet: Option<AccessClasses>,
    extended: AccessClasses,
    subcategory: Subcategory,
}

impl Default for Refinement {
    fn default() -> Self {
        Self { packet: None, extended: AccessClasses::default(), subcategory: Subcategory::All }
    }
}

impl Refinement {
    fn change(&mut self, keys: &mut Keys) -> Result<(), FileError> {
        keys.set("packet_barred_classes", &mut self.packet, classes)?;
        if let Some(classes) = keys.get("eab_classes", list(whole::<u8>(0..=9)))? {
            self.extended = classes.into_iter().collect();
        }
        keys.set("eab_subcategory", &mut self.subcategory, choice(&SUBCATEGORIES))
    }

    fn operator(&self, plmn: Plmn, barred: AccessClasses) -> Operator {
        let mut operator = Operator::new(plmn, barred);
        operator.circuit.extended =
            (!self.extended.is_empty()).then(|| ExtendedBarring::new(self.extended, self.subcategory));
        (operator.packet.classes, operator.packet.extended) =
            (self.packet.unwrap_or(barred), operator.circuit.extended);
        operator
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Sharing {
    own: Refinement,
    /// The network in the cell's location area is only there for terminals that know nothing of sharing.
    is_placeholder: bool,
    others: Vec<Operator>,
}

impl Sharing {
    pub(super) fn change(&mut self, keys: &mut Keys, own: Plmn) -> Result<(), FileError> {
        self.own.change(keys)?;
        self.is_placeholder =
            keys.get("common_plmn_allowed", flag)?.map_or(self.is_placeholder, |allowed| !allowed);
        let (is_given, mut tables) = (keys.has("shared_with"), keys.tables("shared_with")?);
        if is_given {
            self.others = tables.iter_mut().map(read_other).collect::<Result<_, _>>()?;
        }
        if self.others.len() > MOST_OTHERS || self.others.iter().any(|other| other.plmn == own) {
            return Err(keys
                .error("shared_with", format!("lists up to {MOST_OTHERS} networks besides the cell's own")));
        }
        let needy = [
            ("packet_barred_classes", self.own.packet.is_some()),
            ("common_plmn_allowed", self.is_placeholder),
        ];
        match needy.into_iter().find(|key| key.1 && self.others.is_empty()) {
            Some((key, _)) => {
                Err(keys.error(key, "needs shared_with, since only a shared cell can broadcast it"))
            }
            None => Ok(()),
        }
    }

    /// What SI 21 and SI 22 are to say, if there is need of them, in a cell of `plmn` that has `barred` these classes.
    pub(super) fn operators(&self, plmn: Plmn, barred: AccessClasses) -> Option<Vec<Operator>> {
        let own = (!self.is_placeholder).then(|| self.own.operator(plmn, barred));
        (!self.others.is_empty() || !self.own.extended.is_empty())
            .then(|| own.into_iter().chain(self.others.clone()).collect())
    }
}

fn read_other(keys: &mut Keys) -> Result<Operator, FileError> {
    let (plmn, barred) =
        (keys.require("plmn", parsed)?, keys.get("barred_classes", classes)?.unwrap_or_default());
    let mut refinement = Refinement::default();
    refinement.change(keys)?;
    keys.finish().map(|()| refinement.operator(plmn, barred))
}
