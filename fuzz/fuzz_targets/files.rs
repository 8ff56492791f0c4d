//! Recordings and captures. The first byte chooses the file's name.
#![no_main]

use std::sync::LazyLock;

use campon::phy::source::{Capture, Chunk, Hints, Recording, Source};

const NAMES: [&str; 7] =
    ["a.wav", "a.sdriq", "a.sigmf", "a.sigmf-meta", "a.pcap", "a.bursts", "a_945M_1000k.bin"];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.sigmf-data"), [1; 999]).unwrap();
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let path = FOLDER.path().join(NAMES[usize::from(choice) % NAMES.len()]);
    std::fs::write(&path, bytes).unwrap();
    if let Ok(Some(capture)) = Capture::open(&path, &Hints::default()) {
        capture.take_while(Result::is_ok).for_each(drop);
    } else if let Ok(mut recording) = Recording::open(&path, &Hints::default()) {
        while let Ok(Chunk::Bytes(_) | Chunk::Break(_)) = recording.read(&mut [0; 4096]) {}
    }
});
