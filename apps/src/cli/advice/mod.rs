//! What to tell the user when the input has ended.

mod wideband;

use std::collections::BTreeSet;

use campon::phy::{CrystalError, Diagnosis, Doubt, RealSamples, System};
use campon::pipeline::Outcome;

use crate::inputs::{Facts, Remedy};

pub(crate) const ESTIMATES: &str =
    "* marks levels estimated from the noise floor; --dbm-offset calibrates them";

const HIDDEN_NOISE: &str = "signals hid the receiver's own noise everywhere and all the time, so the levels in dBm are \
    lower bounds. They may be far too low, and a cell that seems too weak may not be. \
    Take in a quiet channel too, or run campon calibrate";

/// A crystal that is further than this from its saved error is hardly the same one.
const OTHER_CRYSTAL_PPM: f64 = 15.0;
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
    if outcome.staleness.is_unexplained {
        lines.push(
            "what looks like a carrier did not move with the tuning. Either the radio makes it itself, or a retune takes \
             longer to show than campon can measure, and channels may be wrong; then set settle_ms in a profile"
                .into(),
        );
    }
    if let Some(seconds) = outcome.staleness.retune_seconds {
        lines.push(format!(
            "a retune takes {0:.0} ms to show in the samples, longer than a change of gain does. campon noticed stale \
             samples, waited longer from then on, and looked again. settle_ms = {0:.0} in a profile saves that",
            seconds * 1e3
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
    match overview.real_samples.filter(|_| facts.remedy.is_none()) {
        Some(RealSamples::OneStream) => lines.push(
            "these look like real samples, not I and Q, so no channel can be relied on. \
             Record complex samples; for airspy_rx that is -t 0 or -t 2. Or convert them with scipy.signal.hilbert"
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
    let has_levels = !outcome.cells.is_empty() || facts.lists_channels;
    if outcome.are_levels_lower_bounds && has_levels {
        lines.push(HIDDEN_NOISE.into());
    }
    if let (Some(saved), Some(error)) = (facts.saved_ppm, overview.crystal)
        && (saved - error.ppm).abs() > OTHER_CRYSTAL_PPM
    {
        lines.push(format!(
            "the profile's crystal error is {saved:+.0} ppm, but this radio's is {:+.0}. If its calibration is another \
             radio's, the levels are wrong too; run campon calibrate --save again",
            error.ppm
        ));
    }
    let doubts: BTreeSet<Doubt> = outcome.cells.iter().filter_map(|cell| cell.signal.doubt).collect();
    lines.extend(doubts.into_iter().map(|doubt| explain_doubt(doubt, outcome)));
    match overview.diagnosis {
        _ if outcome.error.is_some() => {}
        Some(diagnosis) => {
            let cause = facts.remedy.map_or_else(|| explain(diagnosis, outcome, facts), prescribe);
            lines.push(format!("no cell found: {cause}"));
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

/// Says that the estimate of dBm has risen by so much, since levels were shown.
pub(crate) fn corrected_scale(db: f32) -> String {
    let way = if db > 0.0 { "low" } else { "high" };
    format!(
        "the receiver's own noise has shown more clearly. Levels printed before now, and what was decided by them, were \
         {:.0} dB too {way}",
        db.abs()
    )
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
            "it may be an alias of a cell one sample rate away, which was not searched or which its SI 1 names. \
             Another --rate would settle it"
        }
        Doubt::Intermodulation => {
            "its bursts look like a product of two strong carriers that mix in the receiver, so there may be no cell \
             here. An attenuator would settle it: a product falls three times as far as a cell"
        }
        _ => {
            "what may be the same cell was heard on another channel too. Listening for longer would settle it"
        }
    };
    let affected = outcome.cells.iter().filter(|cell| cell.signal.doubt == Some(doubt));
    let mut numbers: Vec<String> =
        affected.filter_map(|cell| Some(cell.signal.carrier.arfcn()?.to_string())).collect();
    let count = numbers.len();
    numbers.dedup();
    match count {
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

fn prescribe(remedy: Remedy) -> String {
    match remedy {
        Remedy::Datatype(datatype) => {
            format!("the samples are {datatype}, which gave cells in a trial. Try --datatype {datatype}")
        }
        Remedy::Rate(rate) => {
            format!("the sample rate is wrong, and another gave cells in a trial. Try --rate {rate}")
        }
        Remedy::TwoChannels => {
            "it holds two channels that take turns, sample by sample, and the first gave cells in a \
            trial. Try --interleaved 2"
                .into()
        }
    }
}

fn explain(diagnosis: Diagnosis, outcome: &Outcome, facts: &Facts) -> String {
    let system = if facts.system == System::Gmr1 { "GMR-1" } else { "GSM" };
    let quiet = if facts.system == System::Gmr1 {
        let own = facts.profile.as_ref().and_then(|profile| profile.silent_l_band.as_deref());
        format!(
            "The L band needs an antenna with an amplifier, pointed at the satellite. {}",
            own.unwrap_or_default()
        )
    } else if facts.is_live {
        "Check the antenna, raise --gain, or try another --band".into()
    } else {
        "Check the frequency, antenna and gain that it was recorded with".into()
    };
    match diagnosis {
        Diagnosis::Constant => "the samples are all zeros, or all alike. \
            The radio or the program that recorded them delivered nothing"
            .into(),
        Diagnosis::Clipping => {
            format!(
                "{:.0} % of the samples are clipped. {}",
                100.0 * outcome.overview.clipped,
                against_clipping(facts)
            )
        }
        Diagnosis::NoChannels => {
            "the input covers no downlink channel to listen to. Check --freq, and any --band or --arfcn"
                .into()
        }
        Diagnosis::WrongRate(rate) => format!(
            "there are FCCH bursts, spaced as if there were {:.2} MS/s, {}",
            rate / 1e6,
            if facts.is_live {
                "so the radio does not keep the rate that it was set to, or loses samples all the time"
            } else {
                "but that rate has not been seen to give any cell either. Check how it was recorded"
            }
        ),
        Diagnosis::TooShort => format!(
            "{:.0} ms is too short to be sure of holding a \
             synchronisation burst. Record for some seconds",
            1e3 * outcome.overview.seconds
        ),
        Diagnosis::Wideband { .. } => wideband::explain(&outcome.overview.channels, facts),
        Diagnosis::OtherCarriers(number) => {
            format!(
                "{} above the noise, but no {system} broadcast carrier. {}",
                count(number as u64, "narrow signal"),
                if facts.is_live {
                    "Try another --band"
                } else {
                    "Check the sample rate, or try nearby frequencies"
                }
            )
        }
        _ => format!(
            "there is no signal, only noise{}. {}",
            wideband::caveat(&outcome.overview.channels, facts),
            quiet.trim_end()
        ),
    }
}
