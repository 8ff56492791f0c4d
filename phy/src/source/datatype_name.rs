//! Reading the name of a sample format.

use std::str::FromStr;

use super::SourceError;
use crate::datatype::{Datatype, ENCODINGS};

impl FromStr for Datatype {
    type Err = SourceError;

    fn from_str(text: &str) -> Result<Self, SourceError> {
        let lower = text.trim().to_ascii_lowercase().replacen("cs", "ci", 1);
        let big_endian = lower.ends_with("_be");
        let name = lower.strip_suffix("_be").or(lower.strip_suffix("_le")).unwrap_or(&lower);
        let find = |prefix| ENCODINGS.iter().find(|entry| name.strip_prefix(prefix) == Some(entry.1));
        match (find('c'), find('r')) {
            (Some(&(encoding, _, width)), _) => Ok(Self { encoding, big_endian: big_endian && width > 1 }),
            (None, Some(_)) => Err(SourceError::RealSamples(text.into())),
            (None, None) => Err(SourceError::UnknownDatatype(text.into())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_spellings_become_sigmf_names() {
        for (given, name) in
            [("CS8", "ci8"), ("cs16", "ci16_le"), ("cf32", "cf32_le"), ("cu16_be", "cu16_be")]
        {
            assert_eq!(given.parse::<Datatype>().unwrap().to_string(), name);
        }
        assert!(matches!("rf32_le".parse::<Datatype>(), Err(SourceError::RealSamples(_))));
        assert!(matches!("ci12".parse::<Datatype>(), Err(SourceError::UnknownDatatype(_))));
    }
}
