//! Recordings, side files and captures. The first byte chooses the file's name.
#![no_main]

use std::sync::LazyLock;

use campon::phy::source::{Capture, Chunk, Hints, Recording, Source};

const NAMES: [&str; 12] = [
    "a.wav",
    "a.sdriq",
    "a.sigmf",
    "a.sigmf-meta",
    "a.pcap",
    "a.bursts",
    "a_945M_1000k.bin",
    "a_1000k.npy",
    "a.ziq",
    "a.iq.hdr",
    "a.xml",
    "a.TXT",
];
const SAMPLE_FILES: [&str; 3] = ["a.sigmf-data", "a.iq", "a.C16"];
/// A few bytes can unpack to gigabytes.
const MOST_READS: usize = 200;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    SAMPLE_FILES.iter().for_each(|name| std::fs::write(folder.path().join(name), [1; 999]).unwrap());
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let path = FOLDER.path().join(NAMES[usize::from(choice) % NAMES.len()]);
    std::fs::write(&path, bytes).unwrap();
    if let Ok(Some(capture)) = Capture::open(&path, &Hints::default()) {
        capture.take(MOST_READS).take_while(Result::is_ok).for_each(drop);
    } else if let Ok(mut recording) = Recording::open(&path, &Hints::default()) {
        let chunks = (0..MOST_READS).map_while(|_| recording.read(&mut [0; 4096]).ok());
        chunks.take_while(|&chunk| chunk != Chunk::End).for_each(drop);
    }
    std::fs::remove_file(&path).unwrap();
});
