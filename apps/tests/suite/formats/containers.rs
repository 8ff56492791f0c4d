//! Compression, and the containers and side files of other programs.

use std::io::Write;

use super::*;

const FLAGS: &str = "--rate 1M --freq 943.1M";
const SUFFIXES: [&str; 4] = ["gz", "bz2", "xz", "zst"];

pub(super) fn compressed(suffix: &str, bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    match suffix {
        "gz" => {
            flate2::write::GzEncoder::new(&mut packed, flate2::Compression::fast()).write_all(bytes).unwrap()
        }
        "bz2" => {
            bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast()).write_all(bytes).unwrap()
        }
        "xz" => {
            let mut writer =
                lzma_rust2::XzWriter::new(&mut packed, lzma_rust2::XzOptions::with_preset(0)).unwrap();
            writer.write_all(bytes).and_then(|()| writer.finish()).unwrap();
        }
        _ => ruzstd::encoding::compress(bytes, &mut packed, ruzstd::encoding::CompressionLevel::Fastest),
    }
    packed
}

fn npy(descr: &str, shape: &str, elements: &[u8]) -> Vec<u8> {
    let dictionary = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(dictionary.len() as u16).to_le_bytes()[..], dictionary.as_bytes(), elements]
        .concat()
}

fn ziq(is_compressed: bool, annotation_bytes: u64, rest: &[u8]) -> Vec<u8> {
    let numbers = [RATE.into(), annotation_bytes].map(u64::to_le_bytes);
    [&b"ZIQ_"[..], &[is_compressed.into(), 16], numbers.as_flattened(), rest].concat()
}

/// A header of GNU Radio's meta sink, for complex floats.
fn meta_header(first_sample: usize, bytes: usize) -> Vec<u8> {
    let entry = |key: &str, value: &[u8]| [&[9, 7, 2, 0, key.len() as u8], key.as_bytes(), value].concat();
    let int = |value: i32| [&[3][..], &value.to_be_bytes()].concat();
    let long = |value: usize| [&[11][..], &(value as u64).to_be_bytes()].concat();
    let double = |value: f64| [&[4][..], &value.to_be_bytes()].concat();
    let time =
        [vec![12, 0, 0, 0, 2], long(1_740_830_400), double(first_sample as f64 / f64::from(RATE))].concat();
    [
        entry("strt", &long(171)),
        entry("bytes", &long(bytes)),
        entry("cplx", &[0]),
        entry("type", &int(5)),
        entry("size", &int(8)),
        entry("rx_time", &time),
        entry("rx_rate", &double(RATE.into())),
        entry("version", &int(0)),
        vec![6],
        entry("rx_freq", &double(CENTRE.into())),
        vec![6],
    ]
    .concat()
}

fn iq_tar_xml(samples: u64) -> Vec<u8> {
    let frequency = format!(r#"<UserData><CenterFrequency unit="Hz">{CENTRE}</CenterFrequency></UserData>"#);
    format!(
        r#"<?xml version="1.0"?><RS_IQ_TAR_FileFormat fileFormatVersion="1"><!-- <Clock>7</Clock> --><Samples>{samples}</Samples>
        <Clock unit="Hz">1e+006</Clock><Format>complex</Format><DataType>int16</DataType>
        <DataFilename>File.complex.1ch.int16</DataFilename>{frequency}</RS_IQ_TAR_FileFormat>"#
    )
    .into()
}

#[test]
fn each_compression_is_known_by_its_content_in_a_file_and_in_a_pipe() {
    let samples = cu8();
    for suffix in SUFFIXES {
        // Parallel compressors write several streams, end to end.
        let packed = samples.chunks(1_500_001).flat_map(|half| compressed(suffix, half)).collect::<Vec<u8>>();
        assert_cells(scan(&format!("g001_943.1M_1000k.cu8.{suffix}"), &packed, ""));
        assert_cells(Folder::new().pipe(&packed, &format!("scan - --json {FLAGS}")));
        let cut =
            scan("misnamed.bin", &packed[..packed.len() - 9], FLAGS).exits(1).says("cut short or damaged");
        assert_eq!(column(&cut.objects(), "arfcn"), json!([39, 42]), "{suffix}");
    }
}

#[test]
fn archives_side_files_and_captures_may_be_compressed_or_piped() {
    let (folder, meta) = (Folder::new(), plain_metadata("cu8").into_bytes());
    folder.write("a.sigmf-meta", &meta).write("a.sigmf-data.gz", compressed("gz", &cu8()));
    assert_cells(folder.run("scan a.sigmf-data.gz --json"));
    assert_cells(folder.run("scan a.sigmf-meta --json --pcap a.pcap"));
    folder.pipe(&meta, "scan -").exits(1).says("only describes samples");

    let mut members = [("a/a.sigmf-data", cu8()), ("a/a.sigmf-meta", meta)];
    let mut forms = vec![std::fs::read(folder.path("a.pcap")).unwrap(), archive(&members)];
    members.reverse();
    forms.push(archive(&members));
    for form in forms {
        assert_cells(scan("a.dat", compressed("gz", &form), ""));
        assert_cells(folder.pipe(&form, "scan - --json"));
    }
}

#[test]
fn numpy_arrays_of_every_usual_shape_are_read() {
    let (count, floats) = (VALUES.len() / 2, cf32(&VALUES));
    let doubles: Vec<u8> = VALUES.iter().flat_map(|&value| f64::from(value).to_be_bytes()).collect();
    let paired: Vec<u8> = floats.chunks(8).flat_map(|sample| [sample, &[0; 8]].concat()).collect();
    for array in [
        npy("'<c8'", &format!("{count},"), &floats),
        npy("'>c16'", &format!("1, {count}"), &doubles),
        npy("'<c8'", &format!("{}, 1000", count / 1000), &floats),
        npy("'<c8'", &format!("{count}, 2"), &paired),
        npy("'<i2'", &format!("{count}, 2"), &cs16()),
        npy("'|u1'", &format!("{},", 2 * count), &cu8()),
        npy("[('i', '<i2'), ('q', '<i2')]", &format!("{count},"), &cs16()),
    ] {
        assert_cells(scan("samples.npy", array, FLAGS));
    }
    assert_cells(scan("a.npy", npy("'<c8'", &format!("{},", 2 * count), &floats), FLAGS)).says("cut short");
    scan("a.npy", npy("'<f4'", &format!("2, {count}"), &floats), FLAGS).exits(1).says("i + 1j * q");
    scan("a.npy", npy("'|O'", "3,", &floats), FLAGS).exits(1).says("type");
}

#[test]
fn satdump_and_rtl_tcp_streams_state_their_datatype() {
    assert_cells(scan(
        "a_943100000Hz.ziq",
        ziq(true, 2, &[b"{}", &compressed("zst", &cs16())[..]].concat()),
        "",
    ));
    assert_cells(scan("a_943100000Hz.ziq", ziq(false, 0, &cs16()), ""));
    assert_cells(scan("dump.cfile", [&b"RTL0\0\0\0\x05\0\0\0\x1d"[..], &cu8()].concat(), FLAGS));
}

#[test]
fn gnu_radios_headers_give_rate_frequency_and_gaps_inline_or_detached() {
    let floats = cf32(&VALUES);
    // A tag at the first sample leaves an empty run; an overflow, a gap; and being killed, a last length of 0.
    let runs =
        [(0, 0, true), (0, 300_000, true), (300_000, 500_000, true), (500_777, floats.len() / 8, false)];
    let runs = runs.map(|(first, end, is_closed)| {
        (meta_header(first, if is_closed { 8 * (end - first) } else { 0 }), &floats[8 * first..8 * end])
    });
    let folder = Folder::new();
    folder
        .write("inline.dat", runs.iter().flat_map(|run| [&run.0, run.1].concat()).collect::<Vec<u8>>())
        .write("a.dat", runs.iter().flat_map(|run| run.1.to_vec()).collect::<Vec<u8>>())
        .write("a.dat.hdr", runs.map(|run| run.0).concat());
    for name in ["inline.dat", "a.dat", "a.dat.hdr"] {
        let run = assert_cells(folder.run(&format!("scan {name} --json")));
        assert!(run.stderr.contains("1.10 s") && !run.stderr.contains("missing"), "{}", run.stderr);
    }
}

#[test]
fn instruments_side_files_are_found_from_either_end() {
    let hound = format!(
        "<SignalHoundIQFile><CenterFrequency>{CENTRE}.000</CenterFrequency><SampleRate>{RATE}</SampleRate>\
         <DataType>Complex Short</DataType><IQFileName>C:\\old\\name.iq</IQFileName></SignalHoundIQFile>"
    );
    let portapack = format!("center_frequency={CENTRE}\r\nsample_rate={RATE}\r\n");
    for [(side, text), (name, samples)] in [
        [("File.xml", iq_tar_xml(1_100_000)), ("File.complex.1ch.int16", cs16())],
        [("IQREC.xml", hound.into()), ("IQREC.iq", cs16())],
        [("BBD_0001.TXT", portapack.clone().into()), ("BBD_0001.C16", cs16())],
        [("bbd_0002.txt", portapack.into()), ("bbd_0002.c8", integers(1, 8, false))],
    ] {
        let folder = Folder::new();
        folder
            .write(side, &text)
            .write(name, &samples)
            .write("a.iq.tar", archive(&[(side, text), (name, samples)]));
        for given in [side, name, "a.iq.tar"].into_iter().take(if side.ends_with("xml") { 3 } else { 2 }) {
            assert_cells(folder.run(&format!("scan {given} --json")));
        }
    }
}

#[test]
fn a_header_that_claims_absurd_sizes_is_refused() {
    let mut endless_header = meta_header(0, 8);
    endless_header[10] = 1;
    for (bytes, words) in [
        (npy("'<c8'", "1000000000000,", &[1; 800]), "cannot be right"),
        (npy("'<c8'", "99999999999999999999999, 9999999999", &[1; 800]), "cannot be right"),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff{".to_vec(), "limit of 1 MiB"),
        (ziq(false, u64::MAX, &[1; 800]), "limit of 1 MiB"),
        ([meta_header(0, 1 << 60), vec![1; 800]].concat(), "cannot be right"),
        (endless_header, "limit of 1 MiB"),
        (archive(&[("File.xml", iq_tar_xml(1 << 62))]), "cannot be right"),
        (b"\x28\xb5\x2f\xfd\x00\xf8\0\0\0\0\0\0".to_vec(), "limit of 128 MiB"),
    ] {
        scan("a.dat", bytes, FLAGS).exits(1).says(words);
    }
}
