//! Cyclic codes over unpacked bits.

/// A systematic cyclic code whose register starts at zero and whose parity is sent highest power first.
pub(crate) struct Crc {
    pub(crate) width: usize,
    /// The generator polynomial without its highest term.
    pub(crate) generator: u64,
    /// Added to the remainder before it is sent.
    pub(crate) mask: u64,
}

impl Crc {
    fn parity(&self, data: &[u8]) -> impl Iterator<Item = u8> + use<> {
        let top = self.width - 1;
        let remainder = data.iter().fold(0u64, |register, &bit| {
            let feedback = (register >> top ^ u64::from(bit)) & 1;
            register << 1 ^ (feedback * self.generator)
        });
        let sent = remainder ^ self.mask;
        (0..=top).rev().map(move |power| (sent >> power & 1) as u8)
    }

    /// Appends the parity of `bits` to them.
    pub(crate) fn append(&self, bits: &mut Vec<u8>) {
        bits.extend(self.parity(bits));
    }

    /// Whether `bits` end in their own parity.
    pub(crate) fn holds(&self, bits: &[u8]) -> bool {
        let (data, parity) = bits.split_at(bits.len() - self.width);
        self.parity(data).eq(parity.iter().copied())
    }
}

/// Octets as bits, least significant first: the order in which both air interfaces code them.
pub(crate) fn unpack(octets: &[u8]) -> Vec<u8> {
    octets.iter().flat_map(|octet| (0..8).map(move |bit| octet >> bit & 1)).collect()
}

/// The inverse of [`unpack`].
pub(crate) fn pack<const N: usize>(bits: &[u8]) -> [u8; N] {
    std::array::from_fn(|octet| bits[8 * octet..].iter().take(8).rev().fold(0, |value, bit| value << 1 | bit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_catalogue_check_value_of_crc16_kermit_comes_out() {
        let crc = Crc { width: 16, generator: 0x1021, mask: 0 };
        let mut bits = unpack(b"123456789");
        crc.append(&mut bits);
        assert_eq!(u16::from_le_bytes(pack(&bits[72..])), 0x2189);
        assert!(crc.holds(&bits));
        bits[5] ^= 1;
        assert!(!crc.holds(&bits));
    }
}
