//! GPS tracks: NMEA, GPX and gpsd's reports, and laying a recording along one.
#![no_main]

use std::sync::LazyLock;

use campon::survey::{Places, Run};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [path, copy] = ["track", "copy"].map(|name| FOLDER.path().join(name));
    std::fs::write(&path, bytes).unwrap();
    let Ok(places) = Places::open(&path) else { return };
    let mut run = Run::new("a");
    (run.places, run.start) = (places, Some(campon::demo::drive_start()));
    let _ = run.check();
    run.places.save_to(&copy).unwrap();
    std::fs::remove_file(&copy).unwrap();
});
