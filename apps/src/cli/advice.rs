//! What to tell the user when the input has ended.

use std::collections::BTreeSet;

use campon::phy::{CrystalError, Diagnosis, Doubt, RealSamples, System};
use campon::pipeline::Outcome;

use crate::inputs::Facts;

/// The share of clipped samples that is worth a warning even when cells were found.
const NOTABLE_CLIPPING: f32 = 0.005;

pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) fn after(outcome: &Outcome, facts: &Facts) -> Vec<String> {
    let (overview, mut lines) = (&outcome.overview, Vec::new());
    if outcome.overflows > 0 {
        let overflows = count(outcome.overflows, "overflow");
        lines.push(format!(
            "{overflows}: samples were lost on their way from the radio, \
             or came faster than this computer took them. A lower --rate would help"
        ));
    }
    if overview.losses.count > 0 && outcome.overflows == 0 {
        lines.push(format!(
            "samples are missing with no mark, in at least {}, {:.1} ms in all, as the carriers' timing shows. \
             The computer that took them could not keep up; a lower sample rate would help",
            count(overview.losses.count, "place"),
            overview.losses.seconds * 1e3
        ));
    }
    match overview.real_samples {
        Some(RealSamples::OneStream) => lines.push(
            "these look like real samples, not I and Q, so no channel can be relied on. \
             Record complex samples; for airspy_rx that is -t 0 or -t 2"
                .into(),
        ),
        Some(_) => lines.push(
            "I and Q carry the same real signal, or one is silent, so every carrier has a mirror image that can hide \
             another. Check the driver, and that both channels were recorded"
                .into(),
        ),
        None if overview.swapped => lines.push("I and Q are swapped in this input; that was corrected".into()),
        None => {}
    }
    let doubts: BTreeSet<Doubt> = outcome.cells.iter().filter_map(|cell| cell.signal.doubt).collect();
    lines.extend(doubts.into_iter().map(|doubt| explain_doubt(doubt, outcome)));
    match overview.diagnosis {
        _ if outcome.error.is_some() => {}
        Some(diagnosis) => {
            lines.push(format!("no cell found: {}", explain(diagnosis, outcome, facts)));
            lines.extend(facts.profile.iter().filter_map(|profile| profile.silent_everywhere.clone()));
        }
        None if outcome.cells.is_empty() && facts.is_live => lines.push(
            "no cell found: no BTS has been on the air. Is osmo-bts-trx running, and connected to its BSC?"
                .into(),
        ),
        None if outcome.cells.is_empty() => {
            lines.push("no cell found on the channels asked for; check --band and --arfcn".into())
        }
        None if overview.clipped > NOTABLE_CLIPPING => {
            lines.push(format!(
                "{:.1} % of the samples are clipped, which hides weak cells. {}",
                100.0 * overview.clipped,
                against_clipping(facts)
            ));
        }
        None => {}
    }
    lines
}

/// Says which cells' channels are in doubt for this reason, and what would settle it.
fn explain_doubt(doubt: Doubt, outcome: &Outcome) -> String {
    let reason = match doubt {
        Doubt::RealSamples => "the samples are not I and Q",
        Doubt::ShortTiming => {
            "there is too little signal to rule out a crystal error of whole channels. \
             A few seconds more, or --ppm, would settle it"
        }
        Doubt::TimingDisagrees => {
            "burst timing and the carriers' frequencies give different crystal errors. The centre frequency may be \
             wrong, or samples missing. Check --freq, or give --ppm"
        }
        Doubt::SlowTiming => {
            "the crystal seems so slow that a few samples may be missing again and again instead. \
             A lower sample rate, or --ppm, would settle it"
        }
        Doubt::OffRaster => {
            "it lies between channels, so it is badly tuned or an image of another. \
             Another centre frequency would settle it"
        }
        Doubt::AfterRetune => "it was heard only just after a retune. Listening with --arfcn would settle it",
        Doubt::NotStated => "the capture states no channel. Give it with --arfcn or --freq",
        Doubt::Assumed => {
            "the capture states no channel, and SI 1 does not confirm the one that was given or is in its name"
        }
        Doubt::Inferred => {
            "the capture states no channel, so it was taken from SI 1. Confirm it with --arfcn or --freq"
        }
        Doubt::ListsDisagree => {
            "SI 1 puts the cells one channel from where their timing does. Check --freq, or give --ppm"
        }
        Doubt::MayBeAlias => {
            "its SI 1 names a channel one sample rate away, of which it may be an alias. \
             Another --rate would settle it"
        }
        _ => {
            "what may be the same cell was heard on another channel too. Listening for longer would settle it"
        }
    };
    let affected = outcome.cells.iter().filter(|cell| cell.signal.doubt == Some(doubt));
    let numbers: Vec<String> =
        affected.filter_map(|cell| Some(cell.signal.carrier.arfcn()?.to_string())).collect();
    match numbers.len() {
        0 => reason.into(),
        all if all > 1 && all == outcome.cells.len() => {
            format!("every channel, marked ?, may be wrong: {reason}")
        }
        _ => format!("ARFCN {}, marked ?, may be wrong: {reason}", numbers.join(", ")),
    }
}

/// A gain that campon chooses clips only when it can go no lower.
fn against_clipping(facts: &Facts) -> &'static str {
    match (facts.is_live, facts.has_automatic_gain) {
        (true, true) => "That is at the radio's least gain, so it needs an attenuator or a smaller antenna",
        (true, false) => "Lower the gain, or leave out --gain for campon to choose it",
        (false, _) => "Lower the gain when recording",
    }
}

pub(crate) fn crystal(error: CrystalError) -> String {
    let by_carriers = format!("{:+.2} ± {:.2} ppm", error.ppm, error.uncertainty_ppm.max(0.01));
    let by_timing = error.timing_ppm.map_or(String::new(), |ppm| {
        let cause = if ppm < error.ppm { ", as if samples were missing" } else { "" };
        format!(", but {ppm:+.0} ppm by burst timing{cause}")
    });
    if error.channel_certain {
        return format!("crystal error {by_carriers}{by_timing}");
    }
    format!("crystal error in doubt: {:+.0} ppm if these channels are right{by_timing}", error.ppm)
}

fn explain(diagnosis: Diagnosis, outcome: &Outcome, facts: &Facts) -> String {
    let (system, width) =
        if facts.system == System::Gmr1 { ("GMR-1", "31.25 kHz") } else { ("GSM", "200 kHz") };
    let quiet = if facts.system == System::Gmr1 {
        let own = facts.profile.as_ref().and_then(|profile| profile.silent_l_band.as_deref());
        format!(
            "The L band needs an antenna with an amplifier, pointed at the satellite. {}",
            own.unwrap_or_default()
        )
    } else if facts.is_live {
        "Check the antenna, raise --gain, or try another --band".into()
    } else {
        "Check --datatype and --rate, and the antenna and gain that it was recorded with".into()
    };
    match diagnosis {
        Diagnosis::Constant => "the samples are all zeros, or all alike. \
            The radio or the program that recorded them delivered nothing"
            .into(),
        Diagnosis::Clipping => {
            format!(
                "{:.0} % of the samples are clipped. {}{}",
                100.0 * outcome.overview.clipped,
                against_clipping(facts),
                if facts.is_live { "" } else { "; for a raw file, check --datatype" }
            )
        }
        Diagnosis::NoChannels => "the input covers no downlink channel of the bands asked \
            for. Check --freq, --band and --arfcn"
            .into(),
        Diagnosis::WrongRate(rate) => {
            format!(
                "there are FCCH bursts, but their spacing suggests that the \
                 sample rate is wrong. Try --rate {}",
                usual_rate_near(rate)
            )
        }
        Diagnosis::TooShort => format!(
            "{:.0} ms is too short to be sure of holding a \
             synchronisation burst. Record for some seconds",
            1e3 * outcome.overview.seconds
        ),
        Diagnosis::Wideband { centre_hz, width_hz } => format!(
            "there is wideband energy, {:.1} MHz wide at {:.1} MHz, that is not {system}, \
             whose carriers are {width} wide. It may be LTE or UMTS; many networks have closed 2G",
            width_hz / 1e6,
            centre_hz / 1e6
        ),
        Diagnosis::OtherCarriers(number) => {
            format!(
                "{} above the noise, but no {system} broadcast carrier. {}",
                count(number as u64, "narrow signal"),
                if facts.is_live {
                    "Try another --band"
                } else {
                    "Check --rate and --datatype, or try nearby frequencies"
                }
            )
        }
        _ => format!("there is no signal, only noise. {}", quiet.trim_end()),
    }
}

/// A rate that receivers commonly have, if one is close; written as `--rate` takes it.
fn usual_rate_near(rate: f64) -> String {
    let round = [
        250e3, 500e3, 1e6, 1.024e6, 1.2e6, 1.4e6, 1.6e6, 1.8e6, 1.92e6, 2e6, 2.048e6, 2.4e6, 2.5e6, 2.56e6,
        2.88e6, 3e6, 3.2e6,
    ];
    let others = (1..=20)
        .map(|count| 1e6 * f64::from(count))
        .chain([1, 2, 4, 8].map(|count| 1_625_000.0 / 6.0 * f64::from(count)));
    let divided = (4..=128).flat_map(|half| [64e6, 100e6].map(|clock| clock / f64::from(2 * half)));
    let distance = |usual: &f64| (usual / rate - 1.0).abs();
    let nearest = |rates: Vec<f64>| {
        rates
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .filter(|usual| distance(usual) < 0.002)
    };
    match nearest(round.into_iter().chain(others).collect()).or_else(|| nearest(divided.collect())) {
        Some(usual) => format!("{}", (usual * 1e3).round() / 1e3),
        None => format!("{rate:.0}"),
    }
}
