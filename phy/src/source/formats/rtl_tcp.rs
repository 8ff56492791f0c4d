//! What rtl_tcp sends, saved with its greeting, as by `nc HOST 1234 > FILE`.

use super::format::Format;
use super::header::Header;
use crate::source::Datatype;

const GREETING_BYTES: u64 = 12;

pub(super) const FORMAT: Format = Format {
    recognises: |start| start.starts_with(b"RTL0\0\0\0"),
    extensions: &[],
    side_file: |_| None,
    read: |contents, _| {
        contents.skip(GREETING_BYTES);
        Ok(Header::of(None, None, Some(Datatype::CU8)))
    },
};
