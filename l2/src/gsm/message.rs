//! One block of system information.

use campon_phy::Cbch;

use super::kind::{Element, RADIO_RESOURCES};
use super::other_radios::{lte_carriers, umts_carriers};
use super::{
    BLOCK_OCTETS, CellOptions, ControlChannel, FrequencyList, Kind, RandomAccess, Reselection, Selection,
};
use crate::bits::{PADDING, Reader, Writer};
use crate::identity::Lai;
use crate::{Barring, CellInfo, DecodeError, EncodeError, Fields, grammar};

pub(super) const CBCH_DESCRIPTION: u8 = 0x64;
const CBCH_ALLOCATION: u8 = 0x72;

/// A system information message. Its [`Kind`] says which of the elements it carries.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// Which message it is.
    pub kind: Kind,
    /// The cell identity, in SI 3.
    pub ci: Option<u16>,
    /// The location area, in SI 3 and 4. It is `None` too if its digits are not decimal.
    pub lai: Option<Lai>,
    /// In SI 3.
    pub control: Option<ControlChannel>,
    /// In SI 3.
    pub options: Option<CellOptions>,
    /// In SI 3 and 4.
    pub selection: Option<Selection>,
    /// In SI 1, 2, 2bis, 3 and 4.
    pub random_access: Option<RandomAccess>,
    /// In the same messages.
    pub barring: Option<Barring>,
    /// The cell's own channels in SI 1; its neighbours in SI 2, 2bis and 2ter.
    pub channels: Option<FrequencyList>,
    /// The three bits beside the list: EXT-IND (2) and BA-IND (1), or in SI 2ter multiband reporting and BA-IND.
    pub list_flags: u8,
    /// In SI 2.
    pub ncc_permitted: Option<u8>,
    /// The elements that place the cell broadcast channel, in SI 4, as they were sent.
    pub cbch: Vec<u8>,
    /// The rest octets, as far as they could be read.
    pub rest: Fields,
    /// Why the rest octets could not be read to their end.
    pub rest_error: Option<DecodeError>,
}

impl Message {
    /// A message with none of its elements yet.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            ci: None,
            lai: None,
            control: None,
            options: None,
            selection: None,
            random_access: None,
            barring: None,
            channels: None,
            list_flags: 0,
            ncc_permitted: None,
            cbch: Vec::new(),
            rest: Fields::default(),
            rest_error: None,
        }
    }

    /// Reads a block. Of a message that is neither system information nor a notification, only the kind is read.
    pub fn decode(block: &[u8]) -> Result<Self, DecodeError> {
        if block.len() != BLOCK_OCTETS {
            return Err(DecodeError::Length { expected: BLOCK_OCTETS, found: block.len() });
        }
        if block[1] != RADIO_RESOURCES {
            let consequence = "is not that of a broadcast message (6)";
            return Err(DecodeError::Unexpected {
                field: "the protocol discriminator",
                value: block[1].into(),
                consequence,
            });
        }
        // The pseudo length in the first octet is for Phase 1 terminals, and networks disagree about it.
        let (mut message, mut reader) = (Self::new(Kind::of(block[2])), Reader::new(&block[3..]));
        let (elements, rest) = message.kind.parts();
        elements.iter().try_for_each(|&element| message.read(element, &mut reader))?;
        message.rest_error = grammar::read(rest, &mut reader, &mut message.rest).err();
        Ok(message)
    }

    fn read(&mut self, element: Element, reader: &mut Reader) -> Result<(), DecodeError> {
        match element {
            Element::Ci => self.ci = Some(reader.take("ci", 16)? as u16),
            Element::Lai => self.lai = Lai::from_wire(&reader.octets::<5>("lai")?).ok(),
            Element::Control => self.control = Some(ControlChannel::read(reader)?),
            Element::Options => self.options = Some(CellOptions::read(reader)?),
            Element::Selection => self.selection = Some(Selection::read(reader)?),
            Element::Rach => (self.random_access, self.barring) = Some(RandomAccess::read(reader)?).unzip(),
            Element::NccPermitted => self.ncc_permitted = Some(reader.small("ncc_permitted", 8)?),
            Element::Channels => {
                let (list, flags) = FrequencyList::read(reader)?;
                (self.channels, self.list_flags) = (Some(list), flags);
            }
            Element::Cbch => {
                if reader.clone().octets("cbch") == Ok([CBCH_DESCRIPTION]) {
                    self.cbch.extend(reader.octets::<4>("the CBCH description")?);
                }
                if let Ok([CBCH_ALLOCATION, length]) = reader.clone().octets("cbch") {
                    for _ in 0..2 + usize::from(length) {
                        self.cbch.push(reader.small("the CBCH's mobile allocation", 8)?);
                    }
                }
            }
        }
        Ok(())
    }

    /// Writes the block.
    pub fn encode(&self) -> Result<[u8; BLOCK_OCTETS], EncodeError> {
        let (elements, rest) = self.kind.parts();
        let mut body = Writer::default();
        elements.iter().try_for_each(|&element| self.write(element, &mut body))?;
        let pseudo_length = match self.kind {
            Kind::Si13 => 0,
            Kind::Si2quater
            | Kind::Si7
            | Kind::Si8
            | Kind::Si21
            | Kind::Si22
            | Kind::Si23
            | Kind::Notification => 1,
            _ => 2 + (body.len() / 8).min(BLOCK_OCTETS) as u8,
        };
        let mut writer = Writer::default();
        writer.octets(&[pseudo_length << 2 | 1, RADIO_RESOURCES, self.kind.message_type()]);
        writer.append(body);
        grammar::write(rest, &self.rest, &mut writer)?;
        writer.finish(PADDING)
    }

    fn write(&self, element: Element, writer: &mut Writer) -> Result<(), EncodeError> {
        use EncodeError::Missing;
        match element {
            Element::Ci => writer.put(self.ci.ok_or(Missing("ci"))?, 16),
            Element::Lai => writer.octets(&self.lai.ok_or(Missing("lai"))?.to_wire()),
            Element::Control => self.control.ok_or(Missing("control"))?.write(writer)?,
            Element::Options => self.options.ok_or(Missing("options"))?.write(writer)?,
            Element::Selection => self.selection.ok_or(Missing("selection"))?.write(writer)?,
            Element::Rach => {
                self.random_access
                    .ok_or(Missing("random_access"))?
                    .write(self.barring.ok_or(Missing("barring"))?, writer)?;
            }
            Element::NccPermitted => writer.put(self.ncc_permitted.ok_or(Missing("ncc_permitted"))?, 8),
            Element::Channels => {
                self.channels.as_ref().ok_or(Missing("channels"))?.write(self.list_flags, writer)
            }
            Element::Cbch => writer.octets(&self.cbch),
        }
        Ok(())
    }

    /// Whether this is an SI 2 or 2bis that holds only part of the list.
    pub(super) fn is_extended(&self) -> bool {
        matches!(self.kind, Kind::Si2 | Kind::Si2bis) && self.list_flags & 2 != 0
    }

    /// What the message says about its cell.
    pub fn info(&self) -> CellInfo {
        let (kind, rest) = (self.kind, &self.rest);
        let channels = || self.channels.as_ref().map(|list| list.channels().to_vec());
        let offers_gprs = rest.get("ra_colour").is_some();
        CellInfo {
            lai: self.lai,
            ci: self.ci,
            barring: self.barring,
            attach: self.control.map(|control| control.attach),
            random_access: self.random_access,
            selection: self.selection,
            reselection: Reselection::from_fields(rest),
            power_offset_db: rest.number::<u8>("power_offset").map(|code| code.saturating_mul(2)),
            control: self.control,
            neighbours: channels().filter(|_| kind != Kind::Si1),
            ncc_permitted: self.ncc_permitted,
            cell_arfcns: channels().filter(|_| kind == Kind::Si1),
            pcs: (kind == Kind::Si1).then(|| rest.flag("band_indicator")),
            gprs: (kind == Kind::Si3 || offers_gprs).then_some(offers_gprs),
            rac: rest.number("rac"),
            umts: Some(umts_carriers(rest)).filter(|list| kind == Kind::Si2quater || !list.is_empty()),
            lte: (kind == Kind::Si2quater).then(|| lte_carriers(&[rest])),
            beam: None,
            priority_access_thr: rest.number("priority_access_thr"),
            nch_position: rest.number("nch_position"),
            cbch: match self.cbch[..] {
                [CBCH_DESCRIPTION, channel, high, low, ..] => Cbch::from_description([channel, high, low]),
                _ => None,
            },
            operators: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_block_decodes_without_panic_and_what_it_says_survives_encoding() {
        let mut rng = fastrand::Rng::with_seed(7);
        let mut survivors = 0;
        for _ in 0..20_000 {
            let mut block = [PADDING; BLOCK_OCTETS];
            let length = rng.usize(4..=BLOCK_OCTETS);
            block[..length].fill_with(|| rng.u8(..) & rng.u8(..));
            block[1..3].copy_from_slice(&[
                6,
                [0x19, 0x1a, 2, 3, 7, 0x1b, 0x1c, 0x1f, 0x18, 0, 0x20, 0x46, 0x47, 0x4f][rng.usize(..14)],
            ]);
            let Ok(message) = Message::decode(&block) else { continue };
            if let (None, Ok(again)) = (&message.rest_error, message.encode()) {
                assert_eq!(
                    Message::decode(&again).unwrap().info(),
                    message.info(),
                    "{}",
                    crate::hex::encode(&block)
                );
                assert_eq!(Message::decode(&again).unwrap().group_calls(), message.group_calls());
                survivors += 1;
            }
        }
        assert!(survivors > 15_000);
    }

    #[test]
    fn two_and_three_digit_networks_stay_apart() {
        for name in ["310-260", "001-01", "001-001"] {
            let mut message = Message::new(Kind::Si4);
            message.lai = Some(Lai::new(name.parse().unwrap(), 1));
            (message.selection, message.random_access, message.barring) = Default::default();
            assert_eq!(message.encode(), Err(EncodeError::Missing("selection")));
            (message.selection, message.random_access) =
                (Some(Selection::default()), Some(RandomAccess::default()));
            message.barring = Some(Barring::default());
            assert_eq!(
                Message::decode(&message.encode().unwrap()).unwrap().lai.unwrap().plmn().to_string(),
                name
            );
        }
    }
}
