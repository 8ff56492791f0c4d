//! One signal, saved as each program saves it.

mod containers;
mod mistakes;
mod several;

use std::sync::LazyLock;

use campon::phy::synth::Scene;
use serde_json::json;

use crate::support::{Folder, Run, column};
use campon_testkit::signals::{cell, cf32, values_of, with};

const RATE: u32 = 1_000_000;
const CENTRE: u32 = 943_100_000;

static VALUES: LazyLock<Vec<f32>> = LazyLock::new(|| {
    values_of(with(Scene::new(RATE.into(), CENTRE.into()).seconds(1.1).ppm(-12.0), [cell(39), cell(42)]))
});

/// The signal as little-endian integers of this many bytes, `bits` of which are used.
fn integers(bytes: usize, bits: u32, unsigned: bool) -> Vec<u8> {
    let scale = 1i64 << (bits - 1);
    let word =
        |value: &f32| (f64::from(*value) * scale as f64).floor() as i64 + if unsigned { scale } else { 0 };
    VALUES.iter().flat_map(|value| word(value).to_le_bytes().into_iter().take(bytes)).collect()
}

fn cu8() -> Vec<u8> {
    integers(1, 8, true)
}

fn cs16() -> Vec<u8> {
    integers(2, 16, false)
}

#[track_caller]
fn assert_cells(run: Run) -> Run {
    let run = run.succeeds();
    let cells = run.objects();
    assert_eq!(
        (column(&cells, "arfcn"), column(&cells, "ci")),
        (json!([39, 42]), json!([39, 42])),
        "{}",
        run.stderr
    );
    run
}

fn scan(name: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Run {
    Run::of(Folder::new().write(name, bytes).command(&format!("scan --json {flags}")).arg(name))
}

#[test]
fn raw_files_are_understood_from_their_names() {
    for (name, bytes) in [
        ("gqrx_20250301_120000_943100000_1000000_fc.raw", cf32(&VALUES)),
        ("G001_943.1M_1000K.CU8", cu8()),
        ("g002_943.1MHz_1Msps.cs8", integers(1, 8, false)),
        ("g003_943.1M_1000k.cs16", cs16()),
        ("2025-03-01_12-00-00_1000000SPS_943100000Hz.f32", cf32(&VALUES)),
        ("sigdigger_20250301_120000Z_1000000_943100000_float32_iq.raw", cf32(&VALUES)),
        ("HackRF-20250301_120000-943_1MHz-1MSps-1_75MHz.complex32s", cs16()),
        ("01-Mar-2025 120000.000 943,100MHz 1Msps.c8", integers(1, 8, false)),
        ("sat-f9.431000e+08-s1.000000e+06-t20250301120000.cfile", cf32(&VALUES)),
    ] {
        assert_cells(scan(name, bytes, "")).says("name");
    }
    assert_cells(scan("g001_433.92M_250k.cu8", cs16(), "--rate 1000k --freq 943.1e6 --datatype cs16"));
    scan("capture_2.4M.cu8", cu8(), "").exits(1).says("--rate");
}

#[test]
fn an_unnamed_files_datatype_is_inferred() {
    for (datatype, bytes) in
        [("cu8", cu8()), ("ci8", integers(1, 8, false)), ("ci16_le", cs16()), ("cf32_le", cf32(&VALUES))]
    {
        assert_cells(scan("capture.bin", &bytes, "--rate 1M --freq 943.1M")).says(datatype);
        assert_cells(Folder::new().pipe(&bytes, "scan - --json --rate 1M --freq 943.1M"));
    }
}

fn chunk(id: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

fn format(tag: u16, bits: u16, byte_rate: u32, more: &[u8]) -> Vec<u8> {
    let words = [u32::from(tag) | 2 << 16, RATE, byte_rate, u32::from(bits / 4) | u32::from(bits) << 16];
    chunk("fmt ", &[words.map(u32::to_le_bytes).as_flattened(), more].concat())
}

fn wave(magic: &str, chunks: &[Vec<u8>]) -> Vec<u8> {
    [magic.as_bytes(), &[0; 4], b"WAVE", &chunks.concat()].concat()
}

fn sized_data(size: u32) -> Vec<u8> {
    [&b"data"[..], &size.to_le_bytes(), &cs16()].concat()
}

#[test]
fn wav_files_of_every_depth_take_their_frequency_from_the_name() {
    let float_guid =
        [22, 0, 32, 0, 3, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
    for (name, header, samples) in [
        ("HackRF_20250301_120000Z_943100kHz_IQ.wav", format(1, 8, 2 * RATE, &[]), cu8()),
        ("AirSpy_20250301_120000Z_943100kHz_IQ.wav", format(1, 16, 2 * RATE, &[]), cs16()),
        ("HDSDR_20250301_120000Z_943100kHz_RF.WAV", format(1, 24, 6 * RATE, &[]), integers(3, 24, false)),
        (
            "baseband_943100000Hz_12-00-00_01-03-2025.wav",
            format(1, 32, 8 * RATE, &[]),
            integers(4, 32, false),
        ),
        ("SDRSharp_20250301_120000Z_943100000Hz_IQ.wav", format(3, 32, 8 * RATE, &[]), cf32(&VALUES)),
        (
            "01-Mar-2025 120000.000 943.100MHz 000.wav",
            format(0xfffe, 32, 8 * RATE, &float_guid),
            cf32(&VALUES),
        ),
    ] {
        assert_cells(scan(
            name,
            wave("RIFF", &[chunk("JUNK", b"odd"), header, chunk("data", &samples), chunk("LIST", b"end")]),
            "",
        ));
    }
}

#[test]
fn wav_headers_win_over_names_and_their_sizes_are_not_trusted() {
    let (header, name) = (format(1, 16, 4 * RATE, &[]), "SDRuno_20250301_120000Z_100000kHz.wav");
    let binary = chunk("auxi", &[&[0; 32][..], &CENTRE.to_le_bytes(), &[0; 128]].concat());
    let xml = format!(
        r#"<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="{CENTRE}" SampleRate="{RATE}"/></SDR-XML-Root>"#
    );
    let xml = chunk("auxi", &xml.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for size in [0, u32::MAX, 1 << 30] {
        assert_cells(scan(name, wave("RIFF", &[header.clone(), binary.clone(), sized_data(size)]), ""));
    }
    let sizes =
        chunk("ds64", &[[0, cs16().len() as u64, 0].map(u64::to_le_bytes).as_flattened(), &[0; 4]].concat());
    assert_cells(scan(name, wave("RF64", &[sizes, header, xml, sized_data(u32::MAX)]), ""));
}

#[test]
fn sdrangel_files_of_both_depths_are_read() {
    for (bits, samples) in [(16u64, cs16()), (24, integers(4, 24, false))] {
        let header = [
            &RATE.to_le_bytes()[..],
            [CENTRE.into(), 1_740_830_400_000, bits].map(u64::to_le_bytes).as_flattened(),
        ]
        .concat();
        assert_cells(scan(
            "a.sdriq",
            [&header[..], &crc32fast::hash(&header).to_le_bytes(), &samples].concat(),
            "",
        ));
    }
}

fn metadata(datatype: &str, captures: serde_json::Value) -> String {
    let global = json!({"core:datatype": datatype, "core:sample_rate": RATE, "core:version": "1.2.5"});
    serde_json::to_string_pretty(&json!({"global": global, "captures": captures, "annotations": []})).unwrap()
}

fn plain_metadata(datatype: &str) -> String {
    metadata(datatype, json!([{"core:sample_start": 0, "core:frequency": CENTRE}]))
}

#[test]
fn every_complex_sigmf_datatype_is_read() {
    let doubles = VALUES.iter().flat_map(|&value| f64::from(value).to_le_bytes()).collect();
    let kinds = [
        ("f64", 8, doubles),
        ("f32", 4, cf32(&VALUES)),
        ("i32", 4, integers(4, 32, false)),
        ("u32", 4, integers(4, 32, true)),
        ("i16", 2, cs16()),
        ("u16", 2, integers(2, 16, true)),
    ];
    for (kind, width, mut bytes) in kinds {
        for order in ["le", "be"] {
            let folder = Folder::new();
            folder
                .write("a.sigmf-meta", plain_metadata(&format!("c{kind}_{order}")))
                .write("a.sigmf-data", &bytes);
            assert_cells(folder.run("scan a.sigmf-data --json"));
            bytes.chunks_mut(width).for_each(<[u8]>::reverse);
        }
    }
}

fn archive(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn sigmf_gaps_headers_and_archives_are_followed() {
    let captures = json!([
        {"core:sample_start": 0, "core:frequency": CENTRE, "core:global_index": 0, "core:header_bytes": 3},
        {"core:sample_start": 300_000.0, "core:frequency": CENTRE, "core:global_index": 300_777, "core:header_bytes": 3},
    ]);
    let data = [b"abc", &cs16()[..4 * 300_000], b"def", &cs16()[4 * 300_777..]].concat();
    let members = [
        ("a/notes.txt", b"hello".to_vec()),
        ("a/a.sigmf-data", data),
        ("a/a.sigmf-meta", metadata("ci16_le", captures).into()),
    ];
    assert_cells(scan("a.sigmf", archive(&members), ""));
}

#[test]
fn metadata_saved_by_a_windows_editor_is_read() {
    let text = format!("\u{feff}{}\r\n", plain_metadata("ci16_le").replace('\n', " \r\n"));
    let folder = Folder::new();
    folder
        .write("a.sigmf-data", cs16())
        .write("a.sigmf-meta", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_cells(folder.run("scan a.sigmf-meta --json"));
}

#[test]
fn our_own_recordings_and_captures_give_the_same_cells() {
    let folder = Folder::new();
    folder.write("a_943.1M_1000k.cs16", cs16());
    assert_cells(folder.run("scan a_943.1M_1000k.cs16 --json --pcap a.pcap --record copy"));
    assert_cells(folder.run("scan copy.sigmf-meta --json"));
    assert_cells(folder.run("scan a.pcap --json"));
    assert_eq!(folder.json("camp a.pcap --imsi 001010000000001").last().unwrap()["service"], "normal");
}

#[test]
fn bad_files_get_an_error_that_names_the_remedy() {
    let header = format(1, 16, 4 * RATE, &[]);
    scan("a.cu8", [], "--rate 1M").exits(1).says("empty");
    scan("a.cu8", [1, 2, 3, 4], "").exits(1).says("--rate");
    scan("a.cu8", [1, 2, 3, 4], "--rate 1e12").exits(1).says("125 MS/s");
    scan("a.cu8", [1, 2, 3, 4], "--rate 1M --freq 849.6").exits(2).says("849.6M");
    scan("a.cu8", [1, 2, 3, 4], "--datatype cu9").exits(2).says("cu8");
    scan("a.wav", &wave("RIFF", &[header])[..30], "").exits(1).says("a.wav");
    scan("a.sdriq", [7; 40], "").exits(1).says("a.sdriq");
    scan("a.sigmf-meta", "{\"global\":", "").exits(1).says("line 1");
    scan("a.sigmf-meta", plain_metadata("ci16_le"), "").exits(1).says("a.sigmf-data");
    scan("a.sigmf-meta", "[".repeat(100_000), "").exits(1).says("a.sigmf-meta");
    Folder::new().run("scan missing.cu8 --rate 1M").exits(1).says("missing.cu8");
}
