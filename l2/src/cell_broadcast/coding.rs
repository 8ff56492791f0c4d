//! What the data coding scheme makes of a message's pages (TS 23.038 clause 5).

use super::alphabet::{self, CARRIAGE_RETURN};
use super::page::CONTENT_OCTETS;
use crate::bits::PADDING;

const SEPTETS_UNSPECIFIED: u8 = 0x0f;
const UCS2: u8 = 0x48;
const SEPTETS_A_PAGE: usize = 8 * CONTENT_OCTETS / 7;
/// The languages of coding groups 0 and 2.
const LANGUAGES: [&[&str]; 2] = [
    &["de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl"],
    &["cs", "he", "ar", "ru", "is"],
];

#[derive(Clone, Copy)]
enum Alphabet {
    Septets,
    Ucs2,
    Data,
}

/// What each page has before its text.
#[derive(Clone, Copy, PartialEq)]
enum Prefix {
    Nothing,
    Language,
    UserDataHeader,
}

/// A reserved scheme stands for the default alphabet.
fn scheme(coding: u8) -> (Alphabet, Prefix) {
    let general =
        [Alphabet::Septets, Alphabet::Data, Alphabet::Ucs2, Alphabet::Septets][usize::from(coding >> 2 & 3)];
    match coding {
        0x10 => (Alphabet::Septets, Prefix::Language),
        0x11 => (Alphabet::Ucs2, Prefix::Language),
        0x40..=0x5f => (general, Prefix::Nothing),
        0x90..=0x9f => (general, Prefix::UserDataHeader),
        // Compressed text, the messages of other protocols, and plain data.
        0x60..=0x7f | 0xd0..=0xef | 0xf4..=0xf7 | 0xfc..=0xff => (Alphabet::Data, Prefix::Nothing),
        _ => (Alphabet::Septets, Prefix::Nothing),
    }
}

fn language(coding: u8, first_page: &[u8]) -> Option<String> {
    let listed = |group: usize| LANGUAGES[group].get(usize::from(coding & 15)).map(|&code| code.into());
    match coding {
        0x00..=0x0f => listed(0),
        0x20..=0x2f => listed(1),
        0x10 | 0x11 => Some(alphabet::text(&alphabet::unpack(first_page.get(..2)?)).to_lowercase())
            .filter(|code| code.len() == 2 && code.bytes().all(|letter| letter.is_ascii_lowercase())),
        _ => None,
    }
}

fn without_trailing<T: PartialEq>(mut items: Vec<T>, fillers: &[T]) -> Vec<T> {
    while items.pop_if(|item| fillers.contains(item)).is_some() {}
    items
}

fn header_octets(page: &[u8]) -> usize {
    page.first().map_or(0, |&length| 1 + usize::from(length))
}

/// Text is padded with carriage returns. Base stations also fill a short page with their own padding, or with zeros.
fn septets_of(page: &[u8], prefix: Prefix) -> Vec<u8> {
    let skipped = match prefix {
        Prefix::Nothing => 0,
        Prefix::Language => 3,
        Prefix::UserDataHeader => (8 * header_octets(page)).div_ceil(7),
    };
    let septets = alphabet::unpack(&without_trailing(page.into(), &[PADDING]));
    // A zero is also "@", in which a full page may end.
    let is_zero_filled = septets.len() < SEPTETS_A_PAGE || septets.ends_with(&[0, 0]);
    let fillers: &[u8] = if is_zero_filled { &[CARRIAGE_RETURN, 0] } else { &[CARRIAGE_RETURN] };
    without_trailing(septets.into_iter().skip(skipped).collect(), fillers)
}

fn units_of(page: &[u8], prefix: Prefix) -> Vec<u16> {
    let skipped = match prefix {
        Prefix::Nothing => 0,
        Prefix::Language => 2,
        Prefix::UserDataHeader => header_octets(page),
    };
    let (pairs, _) = page.get(skipped..).unwrap_or_default().as_chunks();
    let doubled = |octet| u16::from_be_bytes([octet; 2]);
    let fillers = [CARRIAGE_RETURN.into(), 0, doubled(PADDING), doubled(CARRIAGE_RETURN), u16::MAX];
    let mut units = without_trailing(pairs.iter().copied().map(u16::from_be_bytes).collect(), &fillers);
    // A page that was cut within a carriage return has the base station's padding for that letter's second half, which
    // reads as "+". It is a real one unless it follows filling.
    if units.ends_with(&[CARRIAGE_RETURN.into(), PADDING.into()]) {
        units.pop();
    }
    without_trailing(units, &fillers)
}

/// What the pages of a message say.
pub(super) struct Content {
    pub(super) language: Option<String>,
    pub(super) text: Option<String>,
    /// The octets, if they are no text.
    pub(super) data: Vec<u8>,
}

/// Reads all of a message's `pages` in this `coding`. A letter may begin on one page and end on the next.
pub(super) fn read(coding: u8, pages: &[Vec<u8>]) -> Content {
    let (alphabet, prefix) = scheme(coding);
    let text = match alphabet {
        Alphabet::Septets => {
            Some(alphabet::text(&pages.iter().flat_map(|page| septets_of(page, prefix)).collect::<Vec<_>>()))
        }
        Alphabet::Ucs2 => Some(String::from_utf16_lossy(
            &pages.iter().flat_map(|page| units_of(page, prefix)).collect::<Vec<_>>(),
        )),
        Alphabet::Data => None,
    };
    Content {
        language: pages.first().and_then(|page| language(coding, page)),
        data: if text.is_some() { Vec::new() } else { pages.concat() },
        text,
    }
}

/// Cuts `letters`, each of one unit or two, into pages of `size` units, and pads them.
fn paginate<T: Copy + From<u8>>(letters: Vec<Vec<T>>, size: usize) -> Vec<Vec<T>> {
    let mut pages = vec![Vec::new()];
    for letter in letters {
        match pages.last_mut().filter(|page| page.len() + letter.len() <= size) {
            Some(page) => page.extend(letter),
            None => pages.push(letter),
        }
    }
    pages.iter_mut().for_each(|page| page.resize(size, CARRIAGE_RETURN.into()));
    pages
}

/// The scheme for `text`, and the content of each page.
pub(super) fn write(text: &str) -> (u8, Vec<Vec<u8>>) {
    if let Some(letters) = text.chars().map(alphabet::codes).collect() {
        return (
            SEPTETS_UNSPECIFIED,
            paginate(letters, SEPTETS_A_PAGE).iter().map(|page| alphabet::pack(page)).collect(),
        );
    }
    let letters = text.chars().map(|letter| letter.encode_utf16(&mut [0; 2]).to_vec()).collect();
    let pages = paginate(letters, CONTENT_OCTETS / 2).into_iter();
    (UCS2, pages.map(|page| page.into_iter().flat_map(u16::to_be_bytes).collect()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn said(coding: u8, page: &[u8]) -> (Option<String>, Option<String>) {
        let message = read(coding, &[page.into()]);
        (message.language, message.text)
    }

    #[test]
    fn each_scheme_gives_its_language_and_its_text() {
        let both = |language: Option<&str>, text: &str| (language.map(String::from), Some(text.into()));
        assert_eq!(said(0x03, &alphabet::pack(b"oui\r\r\r\r\r")), both(Some("fr"), "oui"));
        assert_eq!(said(0x10, &alphabet::pack(b"EN\ryes")), both(Some("en"), "yes"));
        assert_eq!(
            said(0x11, &[&alphabet::pack(b"ru")[..], &[4, 0x34, 4, 0x30, 0, 13]].concat()),
            both(Some("ru"), "да")
        );
        assert_eq!(said(0x98, &[3, 1, 1, 9, 0, 0x2b, 0x2b, 0x2b]), both(None, "+"));
        assert_eq!(
            said(0x85, &[&alphabet::pack(b"1234567")[..], &[PADDING; 9]].concat()),
            both(None, "1234567")
        );
        let full = [&[b'a'; SEPTETS_A_PAGE - 1][..], &[0]].concat();
        assert!(said(0x0f, &alphabet::pack(&full)).1.unwrap().ends_with("a@"));
        assert_eq!((said(0x44, b"data"), said(0x60, b"packed")), ((None, None), (None, None)));
    }

    #[test]
    fn a_ucs2_page_may_be_cut_anywhere_in_its_filling() {
        let whole: Vec<u8> = format!("{:\r<41}", "1+1").encode_utf16().flat_map(u16::to_be_bytes).collect();
        for length in 8..=CONTENT_OCTETS {
            let mut page = whole[..length].to_vec();
            page.resize(CONTENT_OCTETS, PADDING);
            assert_eq!(said(UCS2, &page).1.unwrap(), "1+1", "{length} octets");
        }
    }
}
