//! Cell broadcast: texts that a network sends to everybody in an area, such as public warnings (TS 23.041).
//!
//! ```
//! use campon_l2::cell_broadcast::{Inbox, Message};
//! use campon_phy::{Arfcn, Band, Block, Signal, SignalId};
//!
//! let signal = Signal::new(SignalId(0), Arfcn::new(Band::Gsm900, 50).unwrap(), None);
//! let blocks = Message::new(4370, 16400, "Flood warning").encode()?;
//! let mut inbox = Inbox::default();
//! // It is sent twice, and given once.
//! let repeated = blocks.iter().chain(&blocks).map(|octets| Block::new(octets.to_vec(), None));
//! let messages: Vec<_> = repeated.filter_map(|block| inbox.add(signal.id, None, &block)).collect();
//! assert_eq!(messages.len(), 1);
//! assert_eq!(messages[0].text.as_deref(), Some("Flood warning"));
//! assert_eq!(messages[0].warning(), Some("presidential alert (EU-Alert level 1)"));
//! # Ok::<(), campon_l2::EncodeError>(())
//! ```

mod alphabet;
mod coding;
mod inbox;
mod page;
mod warning;

pub use self::inbox::Inbox;
use self::page::{Header, MOST_PAGES, Page};
use crate::EncodeError;
use crate::gsm::BLOCK_OCTETS;

/// Over what area a serial number names one message (clause 9.4.1.2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// One cell.
    Cell,
    /// A location area.
    Area,
    /// The whole network.
    Network,
}

/// A whole message.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Message {
    /// Its source and type.
    pub message_id: u16,
    /// Its scope, its code and its update number.
    pub serial: u16,
    /// How many pages it took.
    pub pages: u8,
    /// Its language as two letters of ISO 639, if it names one.
    pub language: Option<String>,
    /// Its text with no padding, unless it is data or is compressed. It comes from the air, and may hold any character.
    pub text: Option<String>,
    /// What it holds in that case.
    pub data: Vec<u8>,
}

impl Message {
    /// A text in no particular language.
    pub fn new(message_id: u16, serial: u16, text: &str) -> Self {
        Self { message_id, serial, pages: 1, language: None, text: Some(text.into()), data: Vec::new() }
    }

    fn read(header: Header, pages: &[Vec<u8>]) -> Self {
        let coding::Content { language, text, data } = coding::read(header.coding, pages);
        Self {
            message_id: header.message_id,
            serial: header.serial,
            pages: header.pages,
            language,
            text,
            data,
        }
    }

    /// Over what area its serial number stands for it.
    pub fn scope(&self) -> Scope {
        [Scope::Cell, Scope::Network, Scope::Area, Scope::Cell][usize::from(self.serial >> 14)]
    }

    /// What kind of public warning it is, if it is one.
    pub fn warning(&self) -> Option<&'static str> {
        warning::name(self.message_id)
    }

    /// The blocks that carry its text, four to a page: in the 7-bit alphabet if that has every letter, and else in UCS-2.
    pub fn encode(&self) -> Result<Vec<[u8; BLOCK_OCTETS]>, EncodeError> {
        let (coding, contents) = coding::write(self.text.as_deref().ok_or(EncodeError::Missing("text"))?);
        let pages = u8::try_from(contents.len()).ok().filter(|&pages| pages <= MOST_PAGES);
        let header = Header {
            serial: self.serial,
            message_id: self.message_id,
            coding,
            pages: pages.ok_or(EncodeError::OutOfRange("text"))?,
        };
        Ok(contents
            .into_iter()
            .zip(1..)
            .flat_map(|(content, number)| Page { header, number, content }.blocks())
            .collect())
    }
}
