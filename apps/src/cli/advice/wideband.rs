//! What to say when the radio is looking at LTE or UMTS, and no cell was found.

use campon::phy::{ChannelUse, Occupant, System};

use crate::inputs::Facts;

/// A view that is narrower than this can lie wholly within one carrier.
const WIDEST_CARRIER_HZ: f64 = 20e6;
/// The width of UMTS, which unlike LTE can look just like noise.
const UMTS_HZ: f64 = 5e6;
/// Channels that are further apart than this are not next to each other, in any band.
const NEXT_CHANNEL_HZ: f64 = 250e3;
/// No list has more entries than this.
const MAX_LISTED: usize = 6;

/// Names the wide signals among the `channels`, and says where a cell may still be.
pub(super) fn explain(channels: &[ChannelUse], facts: &Facts) -> String {
    let is_same_signal =
        |a: &ChannelUse, b: &ChannelUse| a.occupant == b.occupant && b.hz - a.hz < NEXT_CHANNEL_HZ;
    let signals = channels.chunk_by(is_same_signal).filter(|run| run[0].occupant.is_wide());
    let signals = listed(signals.map(|run| describe(run, facts)).collect());
    if facts.system == System::Gmr1 {
        return format!(
            "there is wideband energy that is not GMR-1, whose carriers are 31.25 kHz wide: {signals}"
        );
    }
    format!(
        "there is wideband energy that is not GSM: {signals}. Many networks have closed 2G. {}",
        where_gsm_may_be(channels)
    )
}

/// What to add to the verdict that the `channels` hold only noise. A carrier that fills them all may look the same.
pub(super) fn caveat(channels: &[ChannelUse], facts: &Facts) -> &'static str {
    let may_be_filled = facts.system == System::Gsm && width_hz(channels) < UMTS_HZ;
    if may_be_filled { ", or one flat signal that is wider than the view" } else { "" }
}

fn width_hz(channels: &[ChannelUse]) -> f64 {
    channels.first().zip(channels.last()).map_or(0.0, |(first, last)| last.hz - first.hz)
}

fn describe(run: &[ChannelUse], facts: &Facts) -> String {
    let what = match (run[0].occupant, facts.system) {
        (Occupant::Lte, _) => "LTE",
        (_, System::Gmr1) => "a signal",
        _ => "what may be UMTS or LTE",
    };
    let half_channel_hz = facts.system.spacing_hz() / 2.0;
    let (low_hz, high_hz) = (run[0].hz - half_channel_hz, run[run.len() - 1].hz + half_channel_hz);
    let origin = if facts.has_frequency { "" } else { " off the centre" };
    format!("{what} from {:.1} to {:.1} MHz{origin}", low_hz / 1e6, high_hz / 1e6)
}

fn where_gsm_may_be(channels: &[ChannelUse]) -> String {
    let number = |channel: &ChannelUse| {
        channel.arfcn.filter(|_| !channel.occupant.is_wide()).map(|arfcn| arfcn.number())
    };
    let free: Vec<u16> = channels.iter().filter_map(number).collect();
    let gaps = free.chunk_by(|a, b| a + 1 == *b).map(|gap| match gap {
        [first, .., last] => format!("{first}-{last}"),
        _ => gap[0].to_string(),
    });
    let mut sentences = Vec::new();
    if !free.is_empty() {
        sentences.push(format!(
            "That leaves room for GSM on ARFCN {}, where --deep would listen longer",
            listed(gaps.collect())
        ));
    }
    if width_hz(channels) < WIDEST_CARRIER_HZ {
        sentences.push(
            "GSM is mostly left at the edges of such carriers; a sweep of the whole band with scan --channels shows the gaps"
                .into(),
        );
    } else {
        sentences.push("GSM may also be in another --band, such as GSM-R or DCS1800".into());
    }
    sentences.join(". ")
}

fn listed(mut entries: Vec<String>) -> String {
    if entries.len() > MAX_LISTED {
        let more = entries.len() - MAX_LISTED;
        entries.truncate(MAX_LISTED);
        entries.push(format!("and {more} more"));
    }
    entries.join(", ")
}
