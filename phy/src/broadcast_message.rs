//! The messages of system information that a receiver can wait for.

/// A message that a GSM cell or a GMR-1 beam repeats on its BCCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum BroadcastMessage {
    /// The cell's own channels.
    Si1,
    /// Neighbours.
    Si2,
    /// More neighbours in the same band.
    Si2bis,
    /// Neighbours in other bands.
    Si2ter,
    /// UMTS and LTE neighbours.
    Si2quater,
    /// Identity, control channels and selection parameters.
    Si3,
    /// Location area, selection parameters and the cell broadcast channel.
    Si4,
    /// What did not fit in SI 4.
    Si7,
    /// GPRS parameters.
    Si13,
    /// Extended access barring.
    Si21,
    /// The networks that share the cell.
    Si22,
    /// A beam's timing and its first neighbours.
    Segment2a,
    /// A beam's other neighbours.
    Segment2b,
    /// A beam's identity and satellite.
    Segment3a,
    /// Where a beam's neighbours are.
    Segment3j,
}

impl BroadcastMessage {
    /// Every one.
    pub const ALL: &'static [Self] = &[
        Self::Si1,
        Self::Si2,
        Self::Si2bis,
        Self::Si2ter,
        Self::Si2quater,
        Self::Si3,
        Self::Si4,
        Self::Si7,
        Self::Si13,
        Self::Si21,
        Self::Si22,
        Self::Segment2a,
        Self::Segment2b,
        Self::Segment3a,
        Self::Segment3j,
    ];

    /// Its name in JSON, such as `si3`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Si1 => "si1",
            Self::Si2 => "si2",
            Self::Si2bis => "si2bis",
            Self::Si2ter => "si2ter",
            Self::Si2quater => "si2quater",
            Self::Si3 => "si3",
            Self::Si4 => "si4",
            Self::Si7 => "si7",
            Self::Si13 => "si13",
            Self::Si21 => "si21",
            Self::Si22 => "si22",
            Self::Segment2a => "2a",
            Self::Segment2b => "2b",
            Self::Segment3a => "3a",
            Self::Segment3j => "3j",
        }
    }

    /// The one with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|message| message.name() == name)
    }
}
