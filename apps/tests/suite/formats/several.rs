//! Several files, or a folder.

use campon::pipeline::{Input, Options, Pipeline};

use super::*;

fn wav_part(samples: &[u8]) -> Vec<u8> {
    wave("RIFF", &[format(1, 16, 4 * RATE, &[]), chunk("data", samples), chunk("LIST", b"end")])
}

fn other_town() -> Vec<u8> {
    let town = [cell(40).started_seconds_ago(5000.0)];
    cf32(&values_of(with(Scene::new(RATE.into(), CENTRE.into()).seconds(1.1).ppm(60.0), town)))
}

#[test]
fn parts_of_one_recording_are_joined_in_order() {
    let samples = cs16();
    let names: [fn(usize) -> String; 3] = [
        |part| format!("SDRSharp_20250301_120000Z_943100000Hz_IQ_{part:03}.wav"),
        |part| format!("943.1MHz part{}.wav", part + 1),
        |part| format!("baseband_943100000Hz_12-00-{:02}_01-03-2025.wav", 3 * part),
    ];
    for (name, parts) in names.into_iter().zip([22, 11, 4]) {
        let folder = Folder::new();
        for (part, samples) in samples.chunks(samples.len() / parts).enumerate() {
            folder.write(&format!("parts/{}", name(part)), wav_part(samples));
        }
        assert_cells(folder.run("scan parts --json")).says(&format!("joining {parts} files")).says("1.10 s");
    }
    let piped: Vec<u8> = samples.chunks(400_000).flat_map(wav_part).collect();
    assert_cells(Folder::new().pipe(&piped, "scan - --json --freq 943.1M")).says("1.10 s");
}

#[test]
fn a_gap_between_parts_is_measured_and_pieces_may_be_cut_anywhere() {
    let (folder, samples) = (Folder::new(), cs16());
    folder
        .write("a_943.1M.wav", wav_part(&samples[..2_000_000]))
        .write("b_943.1M.wav", wav_part(&samples[2_120_000..]));
    let run = folder
        .run("scan b_943.1M.wav a_943.1M.wav")
        .succeeds()
        .says("joining 2 files")
        .says("2 cells in 1.10 s");
    assert!(!run.stderr.contains("missing"), "{}", run.stderr);

    for (piece, suffix) in
        containers::compressed("gz", &wav_part(&samples)).chunks(2_000_001).zip(["aa", "ab", "ac"])
    {
        folder.write(&format!("cut/943.1MHz.wav.gz.{suffix}"), piece);
    }
    assert_cells(folder.run("scan cut --json")).says("1.10 s");
}

#[test]
fn names_alone_join_nothing_that_has_cells() {
    let (folder, noise) =
        (Folder::new(), cf32(&values_of(Scene::new(RATE.into(), CENTRE.into()).seconds(1.1))));
    for (count, samples) in [cf32(&VALUES), noise, other_town()].iter().enumerate() {
        folder.write(&format!("sites/943.1M_1000k_0{count}.cfile"), samples);
    }
    for count in 1..=2 {
        folder.write(&format!("copies/943.1M_1000k_0{count}.cu8.gz"), containers::compressed("gz", &cu8()));
        folder.write(&format!("takes/943.1M.wav.00{count}"), wav_part(&cs16()));
    }
    for name in ["sites", "copies", "takes"] {
        assert!(!folder.run(&format!("scan {name}")).succeeds().stderr.contains("joining"), "{name}");
    }
}

#[test]
fn unrelated_recordings_are_scanned_in_turn_however_alike_their_names() {
    let folder = Folder::new();
    folder
        .write("in/943.1M_1000k_001.cfile", cf32(&VALUES))
        .write("in/943.1M_1000k_002.cfile", other_town())
        .write("in/z.sigmf-meta", plain_metadata("ci16_le"))
        .write("in/z.sigmf-data", cs16())
        .write("in/notes.txt", "Taken on the roof.\n");
    let run = folder
        .run("scan in --json --html all.html --pcap all.pcap")
        .succeeds()
        .says("notes.txt: it is text, not a recording; passing it over");
    let cells = run.objects();
    assert_eq!(column(&cells, "arfcn"), json!([39, 42, 40, 39, 42]));
    assert_eq!(
        (&cells[2]["input"], &cells[4]["input"]),
        (&json!("in/943.1M_1000k_002.cfile"), &json!("in/z.sigmf-data"))
    );
    assert!(folder.read("all.html").contains("5 cells"));
    assert_eq!(column(&folder.json("scan all.pcap"), "arfcn"), json!([39, 40, 42]));

    let run = folder
        .run("monitor missing.cu8 in/z.sigmf-meta --csv")
        .exits(1)
        .says("missing.cu8")
        .says("1 of 2 inputs");
    assert!(run.stdout.lines().all(|line| line.ends_with(",input") || line.ends_with("z.sigmf-meta")));
    assert!(run.stdout.contains("si3"));
    folder.run("camp in").exits(2).says("not parts of one recording");
    folder.run("scan in --html in/z.sigmf-meta").exits(1).says("is an input");
}

#[test]
fn a_part_does_not_inherit_the_last_tuning_of_the_one_before() {
    let folder = Folder::new();
    let meta = |captures| {
        json!({"global": {"core:datatype": "ci16_le", "core:sample_rate": RATE}, "captures": captures})
            .to_string()
    };
    let at = |sample: u32, hz: u32| json!({"core:sample_start": sample, "core:frequency": hz});
    folder
        .write("a.sigmf-meta", meta(json!([at(0, CENTRE), at(1000, CENTRE + 5_000_000)])))
        .write("a.sigmf-data", [0; 8000]);
    folder.write("b.sigmf-meta", meta(json!([at(0, CENTRE)]))).write("b.sigmf-data", cs16());
    let mut joined =
        campon::phy::source::Recording::open(&folder.path("a.sigmf-meta"), &Default::default()).unwrap();
    joined.append(&folder.path("b.sigmf-meta"), None).unwrap();
    let cells = Pipeline::start(Input::samples(joined), Options::default()).unwrap().finish().cells;
    assert_eq!(
        Vec::from_iter(cells.iter().filter_map(|cell| Some(cell.signal.carrier.arfcn()?.number()))),
        [39, 42]
    );
}
