//! gzip, bzip2, xz and zstd, unpacked as they are read.

use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The most that a decoder may keep of what it has unpacked. `xz -9` needs 64 MiB, and `zstd --long` this.
const LARGEST_WINDOW: u32 = 128 << 20;
const BUFFER_BYTES: usize = 1 << 16;
/// An empty last block of zstd, and room for the checksum that may follow it (RFC 8878 clause 3.1.1).
const FRAME_END: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

/// What the names of compressed files end in.
pub(super) const SUFFIXES: [&str; 6] = ["gz", "bz2", "xz", "zst", "zstd", "gzip"];
/// The bytes that [`Compression::of`] needs.
pub(super) const MAGIC_BYTES: usize = 10;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    /// zstd from a writer that never ends its frame.
    EndlessZstd,
}

impl Compression {
    /// Whether any of them can start with `byte`.
    pub(super) fn may_start_with(byte: u8) -> bool {
        matches!(byte, 0x1f | b'B' | 0xfd | 0x28 | 0x50..=0x5f)
    }

    pub(super) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 8, ..0x20, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // pzstd starts with a frame that is to be skipped.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, _, _, 0, 0, ..] => {
                Some(Self::Zstd)
            }
            _ => None,
        }
    }

    /// Streams that were joined end to end are read as one.
    pub(super) fn unpack(self, packed: impl Read + Send + 'static) -> impl Read + Send {
        let packed = BufReader::with_capacity(BUFFER_BYTES, packed);
        let (tool, decoder): (_, Box<dyn Read + Send>) = match self {
            Self::Gzip => ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(packed))),
            Self::Bzip2 => ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(packed))),
            Self::Xz => {
                let limit_kib = LARGEST_WINDOW / 1024 + 1024;
                ("xz", Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, limit_kib)))
            }
            Self::Zstd => ("zstd", Box::new(ZstdFrames::new(packed, false))),
            Self::EndlessZstd => ("zstd", Box::new(ZstdFrames::new(packed, true))),
        };
        Unpacked { tool, decoder, bytes: 0 }
    }
}

/// Puts a decoder's errors in words.
struct Unpacked {
    tool: &'static str,
    decoder: Box<dyn Read + Send>,
    bytes: u64,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { tool, bytes, .. } = *self;
        let explain = |error: io::Error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            io::ErrorKind::OutOfMemory => io::Error::other(format!(
                "unpacking it would take more than the limit of {} MiB; if it is not damaged, unpack it with {tool}",
                LARGEST_WINDOW >> 20
            )),
            _ => {
                let when = if bytes < 100_000 {
                    String::new()
                } else {
                    format!(", as showed after {:.1} MB", bytes as f64 / 1e6)
                };
                io::Error::other(format!(
                    "its {tool} data is cut short or damaged{when}; copy or compress it again"
                ))
            }
        };
        self.decoder.read(buffer).inspect(|&count| self.bytes += count as u64).map_err(explain)
    }
}

/// One zstd frame after another, each checked against its checksum.
struct ZstdFrames<R> {
    packed: R,
    decoder: FrameDecoder,
    is_in_frame: bool,
    /// The data may stop between two blocks of a frame.
    may_be_endless: bool,
    /// Why the frame was given up, which is told once what it has yielded has been read.
    failure: Option<io::Error>,
}

impl<R: BufRead> ZstdFrames<R> {
    fn new(packed: R, may_be_endless: bool) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(LARGEST_WINDOW.into());
        Self { packed, decoder, is_in_frame: false, may_be_endless, failure: None }
    }

    fn decode_block(&mut self) -> io::Result<()> {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        if self.packed.fill_buf()?.is_empty() {
            self.failure = (!self.may_be_endless).then(|| io::ErrorKind::UnexpectedEof.into());
        } else if let Err(error) = self.decoder.decode_blocks(&mut self.packed, one()) {
            // A block that is damaged, not merely cut short, may have left part of itself in the window.
            if !self.packed.fill_buf()?.is_empty() {
                return Err(io::Error::other(error));
            }
            self.failure = Some(io::Error::other(error));
        } else {
            return Ok(());
        }
        // The decoder keeps a window of its output until the frame ends.
        self.is_in_frame = false;
        self.decoder.decode_blocks(&FRAME_END[..], one()).map(drop).map_err(io::Error::other)
    }

    fn begin_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.packed) {
            Ok(()) => self.is_in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                io::copy(&mut self.packed.by_ref().take(length.into()), &mut io::sink())?;
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => return Err(io::ErrorKind::OutOfMemory.into()),
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.decoder.can_collect() > 0 {
                return self.decoder.read(buffer);
            } else if let Some(failure) = self.failure.take() {
                return Err(failure);
            } else if !self.is_in_frame {
                if self.packed.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.begin_frame()?;
            } else if !self.decoder.is_finished() {
                self.decode_block()?;
            } else {
                self.is_in_frame = false;
                let stated = self.decoder.get_checksum_from_data();
                if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
                    return Err(io::ErrorKind::InvalidData.into());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK_BYTES: usize = 1000;

    /// A frame with a checksum and a window of 512 KiB, and three raw blocks of which none is marked as the last.
    fn unended_frame() -> Vec<u8> {
        let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, 0x04, 0x48];
        for value in 0..3 {
            frame.extend(&((BLOCK_BYTES as u32) << 3).to_le_bytes()[..3]);
            frame.extend([value; BLOCK_BYTES]);
        }
        frame
    }

    /// How many bytes come out, and whether they end well.
    fn unpack(compression: Compression, packed: &[u8]) -> (usize, bool) {
        let mut bytes = Vec::new();
        let ended = compression.unpack(io::Cursor::new(packed.to_vec())).read_to_end(&mut bytes);
        assert!(bytes.iter().enumerate().all(|(at, &byte)| usize::from(byte) == at / BLOCK_BYTES));
        (bytes.len(), ended.is_ok())
    }

    #[test]
    fn a_zstd_frame_that_stops_early_gives_every_whole_block() {
        let frame = unended_frame();
        assert_eq!(unpack(Compression::EndlessZstd, &frame), (3 * BLOCK_BYTES, true));
        assert_eq!(unpack(Compression::Zstd, &frame), (3 * BLOCK_BYTES, false));
        let (bytes, has_ended_well) = unpack(Compression::EndlessZstd, &frame[..frame.len() - 10]);
        assert!(bytes >= 2 * BLOCK_BYTES && !has_ended_well);
    }
}
