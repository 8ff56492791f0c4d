//! Mobility management and radio resource messages on a dedicated channel (TS 24.008 clause 9.2; TS 44.018
//! clause 9.1).

use super::{length_and_value, optional_element};
use crate::gsm::RADIO_RESOURCES;
use crate::identity::{Identity, Lai, Plmn};

const MOBILITY: u8 = 5;
/// The key sequence number that says that there is no key.
const NO_KEY: u8 = 7;
/// Release 99, no early classmark sending, no ciphers, power class 4. Classmark 1 is the first octet.
const CLASSMARK: [u8; 3] = [0x4b, 0x00, 0x00];

/// Why a location is updated (TS 24.008 clause 10.5.3.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpdateKind {
    /// The area is new, or the terminal is not registered.
    Normal,
    /// T3212 ran out.
    Periodic,
    /// The terminal was switched on where it was last registered.
    Attach,
}

/// Which identity the network asks for (TS 24.008 clause 10.5.3.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdentityType {
    /// The subscriber's.
    Imsi,
    /// The equipment's.
    Imei,
    /// The same with its software version.
    Imeisv,
    /// The subscriber's temporary one.
    Tmsi,
}

/// A message from the network.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetworkMessage {
    /// The location update is accepted.
    UpdateAccept {
        /// The area now registered in.
        lai: Lai,
        /// The identity to use from now on.
        identity: Option<Identity>,
        /// Networks to treat as this one.
        equivalent: Vec<Plmn>,
    },
    /// It is rejected.
    UpdateReject {
        /// Why.
        cause: u8,
        /// Whether a usable value for T3246 came with it.
        back_off: bool,
    },
    /// The TMSI is replaced, or erased by naming the IMSI.
    TmsiReallocation(Lai, Identity),
    /// The network asks who this is.
    IdentityRequest(IdentityType),
    /// A call may be set up.
    ServiceAccept,
    /// The terminal is to prove that it has the subscriber's key.
    Authentication,
    /// It is to start ciphering, or to confirm that it does not.
    Ciphering,
    /// The channel is released.
    ChannelRelease,
    /// Anything else, or anything malformed.
    Other,
}

impl NetworkMessage {
    /// Reads a message.
    pub fn decode(octets: &[u8]) -> Self {
        Self::known(octets).unwrap_or(Self::Other)
    }

    fn known(octets: &[u8]) -> Option<Self> {
        let (&[protocol, kind], body) = octets.split_first_chunk()?;
        let area = || Some((Lai::from_wire(body.get(..5)?).ok()?, &body[5..]));
        Some(match (protocol, kind) {
            (MOBILITY, 0x02) => {
                let (lai, rest) = area()?;
                let equivalent = optional_element(rest, 0x4a)
                    .unwrap_or_default()
                    .chunks(3)
                    .flat_map(Plmn::from_wire)
                    .collect();
                Self::UpdateAccept {
                    lai,
                    identity: optional_element(rest, 0x17).and_then(|wire| Identity::from_wire(wire).ok()),
                    equivalent,
                }
            }
            (MOBILITY, 0x04) => {
                // A timer's unit of seven means that it is switched off.
                let usable =
                    |timer: &[u8]| timer.first().is_some_and(|timer| timer >> 5 != 7 && timer & 31 != 0);
                Self::UpdateReject {
                    cause: *body.first()?,
                    back_off: optional_element(&body[1..], 0x36).is_some_and(usable),
                }
            }
            (MOBILITY, 0x1a) => area().and_then(|(lai, rest)| {
                Some(Self::TmsiReallocation(lai, Identity::from_wire(length_and_value(rest)?.0).ok()?))
            })?,
            (MOBILITY, 0x18) => Self::IdentityRequest(match body.first()? & 7 {
                2 => IdentityType::Imei,
                3 => IdentityType::Imeisv,
                4 => IdentityType::Tmsi,
                _ => IdentityType::Imsi,
            }),
            (MOBILITY, 0x21) => Self::ServiceAccept,
            (MOBILITY, 0x11 | 0x12) => Self::Authentication,
            (RADIO_RESOURCES, 0x35) => Self::Ciphering,
            (RADIO_RESOURCES, 0x0d) => Self::ChannelRelease,
            _ => return None,
        })
    }
}

/// A message to the network. Each identity is the value of a mobile identity.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TerminalMessage {
    /// A location updating request, with the area that is stored.
    UpdateRequest(UpdateKind, Lai, Vec<u8>),
    /// A new TMSI was taken.
    TmsiReallocationComplete,
    /// The answer to an identity request.
    IdentityResponse(Vec<u8>),
    /// The terminal is being switched off.
    Detach(Vec<u8>),
    /// A call is wanted; if `true`, an emergency call.
    ServiceRequest(bool, Vec<u8>),
    /// It is not wanted after all.
    ServiceAbort,
    /// A page is answered.
    PagingResponse(Vec<u8>),
}

impl TerminalMessage {
    /// Writes the message. `sequence` is N(SD), the count of mobility management messages on this connection.
    pub fn encode(&self, sequence: u8) -> Vec<u8> {
        let with_length = |value: &[u8]| [&[value.len() as u8], value].concat();
        let (kind, body) = match self {
            Self::UpdateRequest(kind, lai, identity) => (
                0x08,
                [&[NO_KEY << 4 | *kind as u8][..], &lai.to_wire(), &CLASSMARK[..1], &with_length(identity)]
                    .concat(),
            ),
            Self::TmsiReallocationComplete => (0x1b, Vec::new()),
            Self::IdentityResponse(identity) => (0x19, with_length(identity)),
            Self::Detach(identity) => (0x01, [&CLASSMARK[..1], &with_length(identity)].concat()),
            Self::ServiceRequest(emergency, identity) => (
                0x24,
                [
                    vec![NO_KEY << 4 | (1 + u8::from(*emergency))],
                    with_length(&CLASSMARK),
                    with_length(identity),
                ]
                .concat(),
            ),
            Self::ServiceAbort => (0x23, Vec::new()),
            Self::PagingResponse(identity) => {
                return [vec![RADIO_RESOURCES, 0x27, NO_KEY], with_length(&CLASSMARK), with_length(identity)]
                    .concat();
            }
        };
        [vec![MOBILITY, sequence << 6 | kind], body].concat()
    }
}
