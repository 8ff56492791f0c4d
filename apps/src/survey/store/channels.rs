//! Sets of channels as the store writes them: `GSM900:1-12,975 DCS1800:512-520`.

use std::collections::BTreeSet;

use campon_phy::{Arfcn, Band};

pub(super) fn text(channels: &BTreeSet<Arfcn>) -> String {
    let of_band = |band: &Band| {
        let numbers: BTreeSet<u16> =
            channels.iter().filter(|it| it.band() == *band).map(|it| it.number()).collect();
        let numbers = Vec::from_iter(numbers);
        let ranges = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        (!numbers.is_empty()).then(|| format!("{}:{}", band.name(), ranges.collect::<Vec<_>>().join(",")))
    };
    Band::ALL.iter().filter_map(of_band).collect::<Vec<_>>().join(" ")
}

/// Whatever makes no sense is left out.
pub(super) fn parse(text: &str) -> BTreeSet<Arfcn> {
    let mut channels = BTreeSet::new();
    for (band, ranges) in text.split(' ').filter_map(|part| part.split_once(':')) {
        for range in ranges.split(',') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            if let (Ok(band), Ok(first), Ok(last)) = (band.parse(), first.parse::<u16>(), last.parse()) {
                channels.extend((first..=last).filter_map(|number| Arfcn::new(band, number)));
            }
        }
    }
    channels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_read_as_it_was_written() {
        let written = "GSM900:0-12,14,975-1023 DCS1800:512";
        assert_eq!((parse(written).len(), text(&parse(written)).as_str()), (64, written));
        assert!(parse("GSM900:x,9-1 LTE:1 :").is_empty());
    }
}
