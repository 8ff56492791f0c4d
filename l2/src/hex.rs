//! Octets as text.
//!
//! ```
//! assert_eq!(campon_l2::hex::decode("0x49 06:1B").unwrap(), [0x49, 0x06, 0x1b]);
//! assert_eq!(campon_l2::hex::encode(&[0x49, 0x06]), "4906");
//! ```

/// Why text is not hexadecimal octets.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HexError {
    /// A character is neither a digit nor a separator.
    #[error(
        "{0:?} is not a hex digit; use 0-9 and a-f, with spaces, colons or 0x between octets if you like"
    )]
    NotADigit(char),
    /// The digits do not pair up.
    #[error("{0} hex digits do not make whole octets; each octet needs two")]
    OddLength(usize),
}

/// Reads octets written with or without spaces, colons, commas, dashes, `0x` or `\x`, in either case.
pub fn decode(text: &str) -> Result<Vec<u8>, HexError> {
    let (mut digits, lower) = (Vec::new(), text.to_lowercase().replace("\\x", " "));
    for word in lower.split(|letter: char| letter.is_whitespace() || ":,;-\"'[]{}".contains(letter)) {
        let bare = word.strip_prefix("0x").unwrap_or(word);
        // As in C, 0x6 is an octet.
        if bare.len() == 1 && word.len() == 3 {
            digits.push(0);
        }
        for letter in bare.replace("0x", "").chars() {
            digits.push(letter.to_digit(16).ok_or(HexError::NotADigit(letter))? as u8);
        }
    }
    match digits.as_chunks::<2>() {
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect()),
        _ => Err(HexError::OddLength(digits.len())),
    }
}

/// Writes octets in lower case, with nothing between them.
pub fn encode(octets: &[u8]) -> String {
    octets.iter().map(|octet| format!("{octet:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_forms_agree() {
        for text in [
            "49061b",
            "49 06 1B",
            "49:06:1b",
            "{0x49, 0x6, 0X1b}",
            "0x49061b",
            "\\x49\\x06\\x1b",
            "0x490x060x1b",
        ] {
            assert_eq!(decode(text), Ok(vec![0x49, 0x06, 0x1b]), "{text}");
        }
        assert_eq!(decode("49g6"), Err(HexError::NotADigit('g')));
        assert_eq!(decode("490"), Err(HexError::OddLength(3)));
    }
}
