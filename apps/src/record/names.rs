//! The names of operators and countries.

use std::collections::HashMap;
use std::sync::LazyLock;

use campon_l2::identity::Plmn;

/// Codes that belong to no country, and the satellite networks that campon can hear.
const OURS: [(&str, &str); 5] = [
    ("001", "Test network"),
    ("999", "Private network"),
    ("901", "International"),
    ("901-05", "Thuraya"),
    ("901-06", "Thuraya"),
];

static NAMES: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
    include_str!("../../data/networks.tsv")
        .lines()
        .filter_map(|line| line.split_once('\t'))
        .chain(OURS)
        .collect()
});

pub(super) fn operator(plmn: Plmn) -> Option<&'static str> {
    // In the Americas the list often leaves out a final zero.
    let name = plmn.to_string();
    let short = name.strip_suffix('0').filter(|short| short.len() == 6 && name.starts_with(['3', '7']));
    NAMES.get(name.as_str()).or_else(|| NAMES.get(short?)).copied()
}

pub(super) fn country(plmn: Plmn) -> Option<&'static str> {
    NAMES.get(plmn.mcc_text().as_str()).copied()
}
