//! The 7-bit default alphabet, and its packing (TS 23.038 clauses 6.1.2.2 and 6.2.1).

pub(super) const CARRIAGE_RETURN: u8 = 0x0d;
pub(super) const ESCAPE: u8 = 0x1b;

/// By code. An escape that leads nowhere is shown as a space.
const LETTERS: &str = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?\
                       ¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà";
/// What codes mean after an escape. The first is a page break.
const EXTENSION: [(u8, char); 10] = [
    (0x0a, '\u{c}'),
    (0x14, '^'),
    (0x28, '{'),
    (0x29, '}'),
    (0x2f, '\\'),
    (0x3c, '['),
    (0x3d, '~'),
    (0x3e, ']'),
    (0x40, '|'),
    (0x65, '€'),
];

/// Every whole septet in `octets`, which are filled from their low bit up.
pub(super) fn unpack(octets: &[u8]) -> Vec<u8> {
    let bit = |at: usize| octets[at / 8] >> (at % 8) & 1;
    (0..8 * octets.len() / 7).map(|septet| (0..7).map(|at| bit(7 * septet + at) << at).sum()).collect()
}

pub(super) fn pack(septets: &[u8]) -> Vec<u8> {
    let bit = |at: usize| septets.get(at / 7).map_or(0, |septet| septet >> (at % 7) & 1);
    (0..(7 * septets.len()).div_ceil(8))
        .map(|octet| (0..8).map(|at| bit(8 * octet + at) << at).sum())
        .collect()
}

pub(super) fn text(septets: &[u8]) -> String {
    let (letters, mut codes): (Vec<char>, _) = (LETTERS.chars().collect(), septets.iter().copied());
    let next = || match codes.next()? {
        // A code that the extension lacks means what it does without the escape.
        ESCAPE => codes.next().map(|code| {
            EXTENSION.iter().find(|entry| entry.0 == code).map_or(letters[usize::from(code)], |entry| entry.1)
        }),
        code => Some(letters[usize::from(code)]),
    };
    std::iter::from_fn(next).collect()
}

/// The one or two codes of `letter`, if it has any.
pub(super) fn codes(letter: char) -> Option<Vec<u8>> {
    let plain = LETTERS.chars().zip(0..).find(|&(known, code)| known == letter && code != ESCAPE);
    let extended = || EXTENSION.iter().find(|entry| entry.1 == letter).map(|entry| vec![ESCAPE, entry.0]);
    plain.map(|entry| vec![entry.1]).or_else(extended)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn septets_are_packed_from_the_low_bit_up() {
        let octets = crate::hex::decode("e8329bfd4697d9ec37").unwrap();
        assert_eq!(text(&unpack(&octets)), "hellohello");
        assert_eq!(pack(b"hellohello"), octets);
        assert_eq!(text(&[0, 0x1b, 0x65, 0x1b, 0x41, 0x7f, 0x1b]), "@€Aà");
        assert_eq!(LETTERS.chars().count(), 128);
    }
}
