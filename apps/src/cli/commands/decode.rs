//! `campon decode`.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use campon::l2::Position;
use campon::l2::{gmr1, gsm, hex};
use campon::phy::System;
use campon::phy::source::gsmtap::with_pseudo_length;
use campon::phy::source::{Hints, Saved, text_lines, unpacked};

use super::{explain, pasted};
use crate::advice;
use crate::args::DecodeArgs;
use crate::failure::{Failure, Result};
use crate::output::{self, Printer};
use crate::record::decoded::Decoded;
use crate::render::fields;
use crate::render::text::{Line, Tone};

const BLOCK_COLUMNS: [&str; 15] = [
    "system",
    "type",
    "mcc",
    "mnc",
    "lac",
    "ci",
    "msc_id",
    "spot_beam_id",
    "cell_barred",
    "barred_classes",
    "max_retrans",
    "tx_integer",
    "neighbours",
    "cell_arfcns",
    "hex",
];
/// Values that may fail before any has been decoded.
const MOST_FAILURES: u64 = 50;
const IDENTITY_COLUMNS: [&str; 3] = ["type", "value", "hex"];

pub(crate) fn run(args: &DecodeArgs) -> Result {
    let (mut printer, mut failures, mut printed) = (Printer::plain(&args.format)?, 0, 0);
    let mut decode = |place: String, text: &str| {
        let result = match args.subject {
            Some(subject) => explain::explain(subject, text, args.wire),
            None => pasted::octets(text).and_then(|octets| block(&octets, args.position)),
        };
        let Ok(result) = result.map_err(|problem| output::tell(&format!("{place}: {problem}"))) else {
            failures += 1;
            let is_hopeless = printed == 0 && failures == MOST_FAILURES;
            let problem = "nothing so far could be decoded; if this is a recording, give it to campon scan";
            return if is_hopeless { Err(Failure::Problem(problem.into())) } else { Ok(()) };
        };
        printed += 1;
        printer.print(
            &result,
            if args.subject.is_some() { &IDENTITY_COLUMNS } else { &BLOCK_COLUMNS },
            || describe(&result, printed > 1),
        )
    };
    // Octets with spaces between them arrive as an argument each.
    let is_octet = |value: &String| hex::decode(value).is_ok_and(|octets| octets.len() == 1);
    let is_hex = args.wire || args.subject.is_none_or(explain::Subject::is_file);
    match &args.values[..] {
        [] => value("-", is_hex, &mut decode)?,
        values if is_hex && values.len() > 1 && values.iter().all(is_octet) => {
            decode("the arguments".into(), &values.join(" "))?
        }
        values => values.iter().try_for_each(|it| value(it, is_hex, &mut decode))?,
    }
    if failures == 0 {
        Ok(())
    } else {
        Err(Failure::Problem(format!("{} could not be decoded", advice::count(failures, "value"))))
    }
}

/// Takes an argument, which is a value itself, or else a file of them. Where values are in hex, a name that is not hex
/// and has a dot or a slash is meant for a file.
fn value(argument: &str, is_hex: bool, decode: &mut impl FnMut(String, &str) -> Result) -> Result {
    if argument == "-" {
        if io::stdin().is_terminal() {
            let keys = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
            output::tell(&format!("reading one value a line; end with {keys}"));
        }
        return lines_of(io::stdin(), None, decode);
    }
    let (path, is_value) =
        (Path::new(argument), pasted::octets(argument).is_ok_and(|octets| octets.len() > 16));
    let is_name = is_hex && argument.contains(['.', '/']) && !argument.contains([' ', ',']);
    if is_value || !((path.exists() && !path.is_dir()) || is_name) {
        return decode(format!("{argument:.60}"), argument);
    }
    if path.is_file() && Saved::open(path, &Hints::default()).is_ok() {
        return Err(Failure::Problem(format!(
            "{argument} is a recording or a capture, not text; try: campon monitor {argument} | campon decode"
        )));
    }
    let file =
        File::open(path).map_err(|error| Failure::Problem(format!("cannot read {argument}: {error}")))?;
    lines_of(file, Some(argument), decode)
}

/// Takes a value from each line that is not empty, a comment or a heading.
fn lines_of(
    input: impl Read + Send + 'static,
    name: Option<&str>,
    decode: &mut impl FnMut(String, &str) -> Result,
) -> Result {
    for (number, line) in (1..).zip(text_lines(unpacked(input))) {
        let failed =
            |error| Failure::Problem(format!("cannot read {}: {error}", name.unwrap_or("standard input")));
        if let Some(text) = pasted::value_in(&line.map_err(failed)?) {
            decode(
                format!("{}line {number}", name.map_or(String::new(), |name| format!("{name}, "))),
                &text,
            )?;
        }
    }
    Ok(())
}

fn block(octets: &[u8], position: Option<Position>) -> std::result::Result<Decoded, String> {
    const RADIO_RESOURCES: u8 = 6;
    let message = octets.try_into().ok().filter(|_| octets.starts_with(&[RADIO_RESOURCES]));
    let octets = message.map_or(octets.to_vec(), |message| with_pseudo_length(message).into());
    match octets.len() {
        gsm::BLOCK_OCTETS => {
            let message = gsm::Message::decode(&octets).map_err(|error| error.to_string())?;
            Ok(Decoded::gsm(&message, &octets))
        }
        gsm::Si10::OCTETS if octets[0] == 0 => {
            let message = gsm::Si10::decode(&octets).map_err(|error| error.to_string())?;
            Ok(Decoded::si10(&message, &octets))
        }
        gmr1::BLOCK_OCTETS => {
            let message = gmr1::Message::decode(&octets)
                .map_err(|error| format!("24 octets are a GMR-1 block, but {error}"))?;
            Ok(Decoded::beam(&message, &octets, position))
        }
        other => Err(format!(
            "{other} octets are no block: GSM's have 23, or 22 from the 06 on, and GMR-1's 24. \
             For an identity or a SIM's file, give --as"
        )),
    }
}

fn describe(decoded: &Decoded, follows: bool) -> Vec<Line> {
    let system = match decoded.system {
        None => "",
        Some(System::Gsm) => "GSM ",
        Some(_) => "GMR-1 ",
    };
    let title = Line::of(Tone::Strong, format!("{system}{}", decoded.kind));
    follows.then(Line::default).into_iter().chain([title]).chain(fields::lines(&decoded.fields, 2)).collect()
}
