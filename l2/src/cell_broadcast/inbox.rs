//! From pages to messages, each given once (TS 23.041 clause 8.2).

use std::collections::{BTreeMap, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};

use campon_phy::{Block, SignalId};

use super::page::{Header, Page, PageAssembly};
use super::{Message, Scope};
use crate::CellInfo;

/// How many marks of messages are remembered, how many messages may wait for pages, and of how many signals a page may
/// be under way. What was heard longest ago makes way. These are our own policy.
const MOST_REMEMBERED: usize = 4096;
const MOST_UNFINISHED: usize = 256;
const MOST_SIGNALS: usize = 1024;

/// The pages that have come of one cell's message.
struct Draft {
    signal: SignalId,
    header: Header,
    pages: Vec<Option<Vec<u8>>>,
}

/// Turns the blocks of every cell's CBCH into messages.
#[derive(Default)]
pub struct Inbox {
    assemblies: BTreeMap<SignalId, PageAssembly>,
    drafts: VecDeque<Draft>,
    /// Marks of the messages that were given, and of the headers that they had.
    given: VecDeque<u64>,
}

fn mark(of: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}

fn header_mark(signal: SignalId, header: Header) -> u64 {
    mark((signal, header.message_id, header.serial))
}

impl Inbox {
    /// Takes a block of `signal`, whose `cell` may be known, and gives the message that it completes, unless that was
    /// given before. Another cell's copy counts as the same within the message's [scope](Message::scope).
    pub fn add(&mut self, signal: SignalId, cell: Option<&CellInfo>, block: &Block) -> Option<Message> {
        if self.assemblies.len() == MOST_SIGNALS && !self.assemblies.contains_key(&signal) {
            self.assemblies.pop_first();
        }
        let page = self.assemblies.entry(signal).or_default().add(block)?;
        let header = page.header;
        let message = Message::read(header, &self.file(signal, page)?);
        self.remember(header_mark(signal, header));
        let place = cell.and_then(|cell| match (message.scope(), cell.lai?) {
            (Scope::Network, lai) => Some(mark(lai.plmn())),
            (Scope::Area, lai) => Some(mark(lai)),
            (Scope::Cell, lai) => Some(mark((lai, cell.ci?))),
        });
        // A message that came before its cell was read is known by its signal.
        let by_signal = self.remember(mark((&message, signal)));
        let by_place = place.is_some_and(|place| self.remember(mark((&message, place))));
        (!by_signal && !by_place).then_some(message)
    }

    /// The messages that were never given because pages are missing: each one's identifier, the pages that have come,
    /// and how many it has.
    pub fn unfinished(&self) -> impl Iterator<Item = (u16, usize, usize)> {
        let new =
            self.drafts.iter().filter(|draft| !self.given.contains(&header_mark(draft.signal, draft.header)));
        new.map(|draft| (draft.header.message_id, draft.pages.iter().flatten().count(), draft.pages.len()))
    }

    /// Keeps a page, and gives all of its message's if it was the last one missing. They may be of different repeats.
    fn file(&mut self, signal: SignalId, page: Page) -> Option<Vec<Vec<u8>>> {
        let place =
            self.drafts.iter().position(|draft| (draft.signal, draft.header) == (signal, page.header));
        let fresh = || Draft { signal, header: page.header, pages: vec![None; page.header.pages.into()] };
        let mut draft = place.and_then(|place| self.drafts.remove(place)).unwrap_or_else(fresh);
        draft.pages[usize::from(page.number - 1)] = Some(page.content);
        if draft.pages.iter().all(Option::is_some) {
            return draft.pages.into_iter().collect();
        }
        self.drafts.truncate(MOST_UNFINISHED - 1);
        self.drafts.push_front(draft);
        None
    }

    /// Says whether `mark` was remembered already.
    fn remember(&mut self, mark: u64) -> bool {
        let old =
            self.given.iter().position(|&known| known == mark).and_then(|place| self.given.remove(place));
        self.given.truncate(MOST_REMEMBERED - 1);
        self.given.push_front(mark);
        old.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The blocks of `message`, a page to every eight multiframes from the cycle `start` on.
    fn sent(message: &Message, start: u32) -> Vec<Block> {
        let frame = |index: u32| 51 * (8 * (start + index / 4) + index % 4) + 32;
        message
            .encode()
            .unwrap()
            .into_iter()
            .zip(0..)
            .map(|(octets, index)| Block::new(octets.into(), Some(frame(index))))
            .collect()
    }

    fn texts(inbox: &mut Inbox, signal: u32, cell: Option<&CellInfo>, blocks: &[Block]) -> Vec<String> {
        blocks.iter().filter_map(|block| inbox.add(SignalId(signal), cell, block)?.text).collect()
    }

    #[test]
    fn long_texts_survive_in_both_alphabets() {
        for text in ["Évacuez [zone 3] à 5 €! ".repeat(20), "Наводнение 🌊 ".repeat(30), String::new()]
        {
            assert_eq!(texts(&mut Inbox::default(), 0, None, &sent(&Message::new(1, 2, &text), 0)), [text]);
        }
        assert!(Message::new(1, 2, &"a".repeat(15 * 93 + 1)).encode().is_err());
    }

    #[test]
    fn a_lost_page_is_taken_from_the_next_repeat() {
        let (text, mut inbox) = ("0123456789".repeat(25), Inbox::default());
        let mut first = sent(&Message::new(4370, 7, &text), 0);
        first.remove(5);
        assert!(texts(&mut inbox, 0, None, &first).is_empty());
        assert_eq!(inbox.unfinished().collect::<Vec<_>>(), [(4370, 2, 3)]);
        assert_eq!(texts(&mut inbox, 0, None, &sent(&Message::new(4370, 7, &text), 3)), [text]);
        assert_eq!(inbox.unfinished().count(), 0);
    }

    #[test]
    fn the_halves_of_two_pages_do_not_make_one() {
        let (first, second) =
            (sent(&Message::new(1, 1, &"a".repeat(93)), 0), sent(&Message::new(2, 2, &"b".repeat(93)), 1));
        assert!(texts(&mut Inbox::default(), 0, None, &[&first[..2], &second[2..]].concat()).is_empty());
    }

    #[test]
    fn a_message_is_new_only_outside_its_scope() {
        let cell = |lai: &str, ci| CellInfo { lai: lai.parse().ok(), ci: Some(ci), ..CellInfo::default() };
        let cells = [cell("262-01-1", 1), cell("262-01-1", 2), cell("262-01-2", 3), cell("262-02-1", 1)];
        for (serial, expected) in [(0x0010, [1, 1, 1, 1]), (0x8010, [1, 0, 1, 1]), (0x4010, [1, 0, 0, 1])] {
            let (blocks, mut inbox) = (sent(&Message::new(50, serial, "news"), 0), Inbox::default());
            let counts =
                [0, 1, 2, 3].map(|at| texts(&mut inbox, at, Some(&cells[at as usize]), &blocks).len());
            assert_eq!(counts, expected);
            assert_eq!(
                texts(&mut inbox, 0, Some(&cells[0]), &sent(&Message::new(50, serial + 1, "news"), 1)).len(),
                1
            );
        }
    }
}
