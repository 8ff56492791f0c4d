//! Settling a recording's rate, frequency and datatype: from the user, else its header, else its name and samples.

use crate::source::contents::Contents;
use crate::source::formats::Header;
use crate::source::{Datatype, Hints, SourceError, Stream, date, file_name, sniff};

/// Also notes what came from less than a header.
pub(super) fn settle(
    contents: &mut Contents,
    hints: &Hints,
    header: &mut Header,
) -> Result<Stream, SourceError> {
    let (clues, mut assumed) = (file_name::read(&contents.name()), Vec::new());
    let rate = (hints.rate.or(header.facts.rate))
        .or_else(|| clues.facts.rate.inspect(|rate| assumed.push(format!("{} MS/s", rate.round() / 1e6))));
    let centre_hz = (hints.centre_hz.or(header.facts.centre_hz))
        .or_else(|| clues.facts.centre_hz.inspect(|hz| assumed.push(format!("{} MHz", hz.round() / 1e6))));
    let stated = hints.datatype.or(header.facts.datatype);
    let samples = if header.packing.is_none() || stated.is_none() { sniff::start_of(contents) } else { &[] };
    let (datatype, remark) = datatype(stated, clues.facts.datatype, samples);
    assumed.extend(
        clues.facts.datatype.filter(|_| stated.is_none() && remark.is_none()).map(|it| it.to_string()),
    );
    if !assumed.is_empty() {
        header.notes.push(format!("assuming {} from the file's name", assumed.join(", ")));
    }
    header.notes.extend(remark);

    let mut missing = |what, flag, doubt: Option<String>| {
        let why = doubt.map_or(String::new(), |doubt| format!(" ({doubt})"));
        let failure = contents.take_failure().filter(|_| what == "datatype");
        failure.unwrap_or(SourceError::Missing { path: contents.path.clone(), what, why, flag })
    };
    if centre_hz.is_none() && clues.doubtful_frequency.is_some() {
        return Err(missing("centre frequency", "--freq, such as --freq 945.2M", clues.doubtful_frequency));
    }
    let rate =
        rate.ok_or_else(|| missing("sample rate", "--rate, such as --rate 2.4M", clues.doubtful_rate))?;
    let datatype = datatype.ok_or_else(|| missing("datatype", "--datatype: cu8, cs8, cs16 or cf32", None))?;
    let mut stream = Stream::new(rate, centre_hz, datatype)?;
    stream.usable_hz = header.usable_hz.filter(|hz| (0.1..1.0).contains(&(hz / rate))).unwrap_or(rate);
    (stream.dbm_offset, stream.noise_figure_db) = (header.dbm_offset, header.noise_figure_db);
    stream.is_offset_estimated = header.is_offset_estimated;
    stream.start = header.start.or_else(|| date::in_name(&contents.name()));
    stream.is_from_file = contents.is_file;
    Ok(stream)
}

/// The datatype, and what there is to say of how the `samples` look. They outweigh a name, but nothing that is `stated`.
fn datatype(
    stated: Option<Datatype>,
    named: Option<Datatype>,
    samples: &[u8],
) -> (Option<Datatype>, Option<String>) {
    let Some(claimed) = stated.or(named) else {
        let seen = sniff::datatype_of(samples);
        return (seen, seen.map(|seen| format!("the samples look like {seen}; --datatype overrides that")));
    };
    match sniff::clearly_other_than(claimed, samples) {
        None => (Some(claimed), None),
        Some(seen) if stated.is_some() => (
            stated,
            Some(format!("the samples look like {seen}, but are read as the {claimed} that was stated")),
        ),
        Some(seen) => {
            let remark = format!(
                "the name suggests {claimed}, but the samples are clearly {seen}; --datatype overrides that"
            );
            (Some(seen), Some(remark))
        }
    }
}
