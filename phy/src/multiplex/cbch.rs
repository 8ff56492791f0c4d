//! Where a cell's cell broadcast channel is (TS 44.018 clause 10.5.2.5; TS 45.002 clause 6.5.4).

/// The CBCH takes the place of the third of the dedicated channels in its timeslot.
pub(crate) const SUBCHANNEL: u8 = 2;
/// The "channel type and TDMA offset" of the first subchannel of an SDCCH/4 and of an SDCCH/8.
const SDCCH_4: u8 = 0b00100;
const SDCCH_8: u8 = 0b01000;
const HOPPING: u8 = 0x10;

/// A cell broadcast channel, as SI 4 describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cbch {
    /// Whether it is part of an SDCCH/4, beside the BCCH. If not, it is part of an SDCCH/8.
    pub is_combined: bool,
    /// Its timeslot.
    pub timeslot: u8,
    /// Its training sequence code.
    pub training: u8,
    /// The number of its carrier, or `None` if it hops among several.
    pub arfcn: Option<u16>,
}

impl Cbch {
    /// The one on a carrier. In timeslot 0 it is part of an SDCCH/4.
    pub fn new(arfcn: u16, timeslot: u8, training: u8) -> Self {
        Self {
            is_combined: timeslot == 0,
            timeslot: timeslot & 7,
            training: training & 7,
            arfcn: Some(arfcn),
        }
    }

    /// Reads the value of a channel description, unless it is of a channel that cannot be a CBCH.
    pub fn from_description([channel, high, low]: [u8; 3]) -> Option<Self> {
        let kind = channel >> 3;
        let is_combined = kind & !3 == SDCCH_4;
        (is_combined || kind & !7 == SDCCH_8).then(|| Self {
            is_combined,
            timeslot: channel & 7,
            training: high >> 5,
            arfcn: (high & HOPPING == 0).then(|| u16::from_be_bytes([high & 3, low])),
        })
    }

    /// The inverse of [`from_description`](Self::from_description), with no hopping sequence.
    pub fn description(self) -> [u8; 3] {
        let kind = if self.is_combined { SDCCH_4 } else { SDCCH_8 } + SUBCHANNEL;
        let [high, low] = self.arfcn.map_or([HOPPING, 0], |number| (number & 0x3ff).to_be_bytes());
        [kind << 3 | self.timeslot & 7, self.training << 5 | high, low]
    }

    /// The frame of the multiframe in which its block starts (TS 45.002 clause 7, table 3).
    pub(crate) fn first_frame(self) -> u32 {
        if self.is_combined { 32 } else { 4 * u32::from(SUBCHANNEL) }
    }
}
