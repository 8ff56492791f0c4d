//! Every format but the archive, which holds files in these.

use super::format::Format;
use super::{gnuradio, iq_tar, npy, portapack, rtl_tcp, sdriq, sigmf, signal_hound, wav, ziq};

pub(super) const FORMATS: [&Format; 10] = [
    &wav::FORMAT,
    &npy::FORMAT,
    &ziq::FORMAT,
    &gnuradio::FORMAT,
    &rtl_tcp::FORMAT,
    &sdriq::FORMAT,
    &sigmf::FORMAT,
    &iq_tar::FORMAT,
    &signal_hound::FORMAT,
    &portapack::FORMAT,
];

/// The format of contents that begin with `start`.
pub(super) fn recognised(start: &[u8]) -> Option<&'static Format> {
    FORMATS.into_iter().find(|format| (format.recognises)(start))
}
