//! Cells that several operators share, and barring for each: SI 21, 22 and 23 (TS 44.018 clauses 3.8 and 10.5.2.37m
//! to 10.5.2.37o).

use super::si2quater::{ENHANCED_RESELECTION, LTE_CELL_GROUPS};
use crate::grammar::Item::*;
use crate::grammar::Layout;
use crate::identity::Plmn;
use crate::{AccessClasses, EncodeError, Fields, Value};

const ADDITIONAL: &str = "additional_plmns";
/// Besides the one in the location area.
const MOST_ADDITIONAL: usize = 4;

pub(super) const SI21: Layout = &[
    Field("si21_change_mark", 2),
    Field("si21_index", 3),
    Field("si21_count", 3),
    Optional(EAB),
    High(&[
        Optional(PACKET_EAB),
        CountedFromOne(ADDITIONAL, 2, &[Optional(EAB), When("domain_specific", &[Optional(PACKET_EAB)])]),
    ]),
];

const EAB: Layout = &[Field("eab_authorization_mask", 10), Field("eab_subcategory", 2)];
const PACKET_EAB: Layout = &[Field("ps_eab_authorization_mask", 10), Field("ps_eab_subcategory", 2)];

pub(super) const SI22: Layout = &[
    Field("si22_change_mark", 2),
    Field("si22_index", 3),
    Field("si22_count", 3),
    Optional(&[
        Field("si23_indicator", 1),
        Field("common_plmn_allowed", 1),
        Maybe("ps_acc", 16),
        CountedFromOne(
            ADDITIONAL,
            2,
            &[
                Maybe("mcc", 12),
                Field("mnc", 12),
                Field("ncc_permitted", 8),
                Maybe("additional_acc", 16),
                When("domain_specific", &[Maybe("ps_acc", 16)]),
            ],
        ),
    ]),
];

pub(super) const SI23: Layout = &[
    Field("si23_ba_ind", 1),
    Field("si23_change_mark", 2),
    Field("si23_index", 3),
    Field("si23_count", 3),
    Optional(&[
        Inline(OTHER_RADIOS),
        CountedFromOne(ADDITIONAL, 2, &[Field("plmn_index", 2), Inline(OTHER_RADIOS)]),
    ]),
];

const OTHER_RADIOS: Layout = &[
    Optional(&[
        Optional(&[
            Maybe("default_utran_priority", 3),
            Maybe("default_thresh_utran_low", 5),
            Maybe("default_utran_qrxlevmin", 5),
        ]),
        Optional(&[
            Maybe("utran_bandwidth", 3),
            Repeat(
                "utran",
                &[
                    Repeat("carriers", &[Field("uarfcn", 14)]),
                    Maybe("utran_priority", 3),
                    Field("thresh_utran_high", 5),
                    Maybe("thresh_utran_low", 5),
                    Maybe("utran_qrxlevmin", 5),
                ],
            ),
        ]),
    ]),
    Optional(&[
        Optional(&[
            Maybe("default_eutran_priority", 3),
            Maybe("default_thresh_eutran_low", 5),
            Maybe("default_eutran_qrxlevmin", 5),
        ]),
        Repeat(
            "eutran",
            &[
                Repeat("carriers", &[Field("earfcn", 18), Maybe("eutran_measurement_bandwidth", 3)]),
                Maybe("eutran_priority", 3),
                Field("thresh_eutran_high", 5),
                Maybe("thresh_eutran_low", 5),
                Maybe("eutran_qrxlevmin", 5),
            ],
        ),
        Inline(LTE_CELL_GROUPS),
        Optional(ENHANCED_RESELECTION),
    ]),
];

/// Which of the terminals that are configured for extended access barring it applies to (TS 22.011 clause 4.3.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subcategory {
    /// All of them.
    All,
    /// Those that are neither at home nor in a network equivalent to it.
    Roaming,
    /// Those of them that are not in their operator's first choice for the country either.
    NotPreferred,
}

/// The subcategories in the order of their codes.
const SUBCATEGORIES: [Subcategory; 3] = [Subcategory::All, Subcategory::Roaming, Subcategory::NotPreferred];

/// Extended access barring, which holds back meters and other machines that can wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExtendedBarring {
    /// Those of classes 0 to 9 that are barred.
    pub classes: AccessClasses,
    /// Whose.
    pub subcategory: Subcategory,
}

impl ExtendedBarring {
    /// Barring of these classes, of which only 0 to 9 count.
    pub fn new(classes: AccessClasses, subcategory: Subcategory) -> Self {
        Self { classes: AccessClasses::from_mask(classes.mask() & 0x3ff), subcategory }
    }
}

/// Whom an operator keeps from either its circuit or its packet services.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DomainBarring {
    /// The barred classes.
    pub classes: AccessClasses,
    /// What SI 21 adds to that.
    pub extended: Option<ExtendedBarring>,
}

/// A network that can be selected in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Operator {
    /// Which.
    pub plmn: Plmn,
    /// Its barring of calls and location updates.
    pub circuit: DomainBarring,
    /// Its barring of GPRS.
    pub packet: DomainBarring,
}

impl Operator {
    /// One that bars these classes from all its services.
    pub fn new(plmn: Plmn, classes: AccessClasses) -> Self {
        let barring = DomainBarring { classes, extended: None };
        Self { plmn, circuit: barring, packet: barring }
    }
}

/// For the common network and then each additional one, the values for circuit and for packet services. A value that is
/// left out is the one listed last (clause 3.8.3).
fn inherit<'a, T: Copy>(
    common: (T, Option<T>),
    additional: impl Iterator<Item = &'a Fields>,
    read: impl Fn(&Fields) -> (Option<T>, Option<T>),
) -> Vec<[T; 2]> {
    let (mut circuit, mut packet) = common;
    let mut values = vec![[circuit, packet.unwrap_or(circuit)]];
    for entry in additional {
        let own = read(entry);
        (circuit, packet) = (own.0.unwrap_or(circuit), own.1.or(packet));
        values.push([circuit, packet.filter(|_| entry.flag("domain_specific")).unwrap_or(circuit)]);
    }
    values
}

fn additional<'a>(instances: &'a [&Fields]) -> impl Iterator<Item = &'a Fields> {
    instances.iter().flat_map(|rest| rest.list(ADDITIONAL))
}

fn extended_barring(si21: &[&Fields]) -> Vec<[Option<ExtendedBarring>; 2]> {
    // An unused subcategory is one that no terminal belongs to.
    let one = |fields: &Fields, mask, subcategory| {
        let (classes, code) = fields.number(mask).zip(fields.number::<usize>(subcategory))?;
        Some(
            SUBCATEGORIES
                .get(code)
                .map(|&whose| ExtendedBarring::new(AccessClasses::from_mask(classes), whose)),
        )
    };
    let both = |fields: &Fields| {
        (
            one(fields, "eab_authorization_mask", "eab_subcategory"),
            one(fields, "ps_eab_authorization_mask", "ps_eab_subcategory"),
        )
    };
    let common =
        (si21.iter().find_map(|rest| both(rest).0).flatten(), si21.iter().find_map(|rest| both(rest).1));
    inherit(common, additional(si21), both)
}

/// The networks of a cell whose SI 3 names `common`, from the instances of its SI 21 and SI 22.
pub(super) fn operators(common: Operator, si21: &[&Fields], si22: &[&Fields]) -> Vec<Operator> {
    let classes = |fields: &Fields, name| fields.number(name).map(AccessClasses::from_mask);
    let barred = inherit(
        (common.circuit.classes, si22.iter().find_map(|rest| classes(rest, "ps_acc"))),
        additional(si22),
        |entry| (classes(entry, "additional_acc"), classes(entry, "ps_acc")),
    );
    let is_allowed = si22.iter().all(|rest| rest.number("common_plmn_allowed") != Some(0));
    let mut country = common.plmn;
    let others = additional(si22).map(|entry| read_plmn(entry, country).inspect(|&plmn| country = plmn));
    let extended = extended_barring(si21);
    let networks = [is_allowed.then_some(common.plmn)].into_iter().chain(others).zip(barred).enumerate();
    let operators = networks.filter_map(|(place, (plmn, classes))| {
        let extended = extended.get(place).copied().unwrap_or_default();
        let [circuit, packet] =
            [0, 1].map(|at| DomainBarring { classes: classes[at], extended: extended[at] });
        Some(Operator { plmn: plmn?, circuit, packet })
    });
    operators.collect()
}

/// The clause that should give the order of the digits is void. They are read as they are written, with a filler after a
/// short network code, unless the filler shows the order of a location area's identity. With no country, it is that
/// of the network `before`.
fn read_plmn(entry: &Fields, before: Plmn) -> Option<Plmn> {
    let (mcc, mnc) = (entry.number::<u32>("mcc"), entry.number::<u32>("mnc")?);
    let country = mcc.map_or(before.mcc_text(), |mcc| format!("{mcc:03x}"));
    let written = format!("{country}-{}", format!("{mnc:03x}").trim_matches('f')).parse::<Plmn>().ok();
    let packed = mcc.and_then(|mcc| Plmn::from_wire(&(mcc << 12 | mnc).to_be_bytes()[1..]).ok());
    written.or(packed)
}

fn as_digits(text: &str) -> u32 {
    u32::from_str_radix(&format!("{text:f<3}"), 16).unwrap_or_default()
}

fn with_extended(fields: Fields, names: [&'static str; 2], barring: Option<ExtendedBarring>) -> Fields {
    let code = SUBCATEGORIES.iter().position(|&whose| barring.is_some_and(|it| it.subcategory == whose));
    fields.with(names[0], barring.map_or(0, |it| it.classes.mask())).with(names[1], code.unwrap_or(0) as u8)
}

/// The rest octets of each instance of SI 21 and of SI 22 that say `operators`, in a cell whose SI 3 names `common`.
pub(super) fn instances(common: Plmn, operators: &[Operator]) -> Result<[Vec<Fields>; 2], EncodeError> {
    const CIRCUIT: [&str; 2] = ["eab_authorization_mask", "eab_subcategory"];
    const PACKET: [&str; 2] = ["ps_eab_authorization_mask", "ps_eab_subcategory"];
    let own = operators.iter().find(|operator| operator.plmn == common);
    let others: Vec<&Operator> = operators.iter().filter(|operator| operator.plmn != common).collect();
    // Only SI 22 can bar the two domains apart, and it must name another network.
    let is_uneven = own.is_none_or(|own| own.circuit != own.packet);
    if others.len() > MOST_ADDITIONAL || (others.is_empty() && is_uneven) {
        return Err(EncodeError::OutOfRange("operators"));
    }
    let series = |first: Fields, names: [&'static str; 2], entry: &dyn Fn(&Operator) -> Fields| {
        let last = others.len().saturating_sub(1) as u8;
        // Two networks with all their barring would not fit in one.
        let instance = |(operator, index): (&&Operator, u8)| {
            let mut rest = first.clone().with(names[0], index).with(names[1], last);
            rest.set(ADDITIONAL, Value::List(vec![entry(operator).with("domain_specific", 1)]));
            rest
        };
        others.iter().zip(0..).map(instance).collect::<Vec<_>>()
    };

    let circuit_only = with_extended(Fields::default(), CIRCUIT, own.and_then(|own| own.circuit.extended));
    let extended = |operator: &Operator| {
        let circuit = with_extended(Fields::default(), CIRCUIT, operator.circuit.extended);
        with_extended(circuit, PACKET, operator.packet.extended)
    };
    let si21 = match operators.iter().any(|it| it.circuit.extended.or(it.packet.extended).is_some()) {
        false => Vec::new(),
        true if others.is_empty() => vec![circuit_only],
        true => series(own.map_or(circuit_only, extended), ["si21_index", "si21_count"], &extended),
    };
    let first = Fields::default()
        .with("common_plmn_allowed", own.is_some())
        .with("ps_acc", own.map_or(0, |own| own.packet.classes.mask()));
    let si22 = series(first, ["si22_index", "si22_count"], &|operator| {
        Fields::default()
            .with("mcc", as_digits(&operator.plmn.mcc_text()))
            .with("mnc", as_digits(&operator.plmn.mnc_text()))
            .with("ncc_permitted", 0xff)
            .with("additional_acc", operator.circuit.classes.mask())
            .with("ps_acc", operator.packet.classes.mask())
    });
    Ok([si21, si22])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(first: Fields, entries: Vec<Fields>) -> Fields {
        let mut rest = first;
        rest.set(ADDITIONAL, Value::List(entries));
        rest
    }

    #[test]
    fn what_an_operator_leaves_out_is_what_was_listed_last() {
        let entry = |mnc: u16| Fields::default().with("mnc", mnc);
        let si22 = listing(
            Fields::default().with("common_plmn_allowed", 0).with("ps_acc", 8),
            vec![
                entry(0x02f),
                entry(0x03f).with("additional_acc", 2).with("domain_specific", 1),
                entry(0x123).with("mcc", 0x310).with("domain_specific", 1).with("ps_acc", 4),
                entry(0x04f),
            ],
        );
        let common = Operator::new("262-01".parse().unwrap(), AccessClasses::from_mask(1));
        let said: Vec<String> = operators(common, &[], &[&si22])
            .iter()
            .map(|it| format!("{} {} {}", it.plmn, it.circuit.classes, it.packet.classes))
            .collect();
        assert_eq!(said, ["262-02 0 0", "262-03 1 3", "310-123 1 2", "310-04 1 1"]);
    }

    #[test]
    fn a_network_is_read_in_either_order_of_digits() {
        let before: Plmn = "310-260".parse().unwrap();
        for (mcc, mnc, name) in
            [(0x310, 0x410, "310-410"), (0x62f, 0x220, "262-02"), (0x262, 0x02f, "262-02")]
        {
            let entry = Fields::default().with("mcc", mcc).with("mnc", mnc);
            assert_eq!(read_plmn(&entry, before), name.parse().ok());
        }
    }
}
