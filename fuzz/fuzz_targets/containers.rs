//! Whatever comes through a pipe: compression, archives with their side files, headers and captures.
#![no_main]

use std::io::Cursor;

use campon::phy::source::{Chunk, Hints, Saved, Source};

/// A few bytes can unpack to gigabytes.
const MOST_READS: usize = 200;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut hints = Hints::default();
    hints.rate = bytes.len().is_multiple_of(2).then_some(1e6);
    match Saved::from_reader(Cursor::new(bytes.to_vec()), "a_945M_1000k.cu8", &hints) {
        Ok(Saved::Samples(mut recording)) => {
            let chunks = (0..MOST_READS).map_while(|_| recording.read(&mut [0; 4096]).ok());
            chunks.take_while(|&chunk| chunk != Chunk::End).for_each(drop);
        }
        Ok(Saved::Capture(capture)) => capture.take(MOST_READS).for_each(drop),
        _ => {}
    }
});
