//! Names that mislead, samples that are not what they seem, and files that are no recordings.

use campon::phy::Arfcn;
use campon::phy::source::gsmtap::{Channel, Packet, PcapFile};

use super::*;

const FLAGS: &str = "--rate 1M --freq 943.1M";

#[test]
fn samples_outweigh_a_name() {
    for (name, bytes, datatype) in [
        ("capture.cfile", cu8(), "cu8"),
        ("capture.complex16u", integers(1, 8, false), "ci8"),
        ("capture.cu8", cs16(), "ci16_le"),
        ("capture.cs16", cs16().chunks(2).flat_map(|word| [word[1], word[0]]).collect(), "ci16_be"),
        ("capture.cs16", cf32(&VALUES), "cf32_le"),
    ] {
        assert_cells(scan(name, bytes, FLAGS)).says(&format!("clearly {datatype}"));
    }
    for name in ["capture.wav", "capture.pcap"] {
        assert_cells(scan(name, cu8(), FLAGS)).says("look like cu8");
    }
    assert_cells(scan("q11.bin", integers(2, 12, false), FLAGS));
    scan("gsm_943.1M_10.cfile", cf32(&VALUES), "").exits(1).says("--rate");
}

#[test]
fn advice_is_given_only_where_a_trial_has_borne_it_out() {
    scan("a.bin", cs16(), "--freq 943.1M --rate 2M").succeeds().says("Try --rate 1000000");
    scan("a.bin", cs16(), &format!("{FLAGS} --datatype cf32")).succeeds().says("Try --datatype ci16_le");
    Folder::new().pipe(&cs16(), "scan - --freq 943.1M --rate 1.4M").succeeds().says("Try --rate 1000000");

    let two_channels: Vec<u8> =
        cs16().chunks(4).flat_map(|it| [it[0], it[1], it[2], it[3], it[2], it[3], it[0], it[1]]).collect();
    let real: Vec<f32> = VALUES.chunks(2).map(|sample| sample[0]).collect();
    for (bytes, words) in [(two_channels.clone(), "two channels"), (cf32(&real), "real samples")] {
        let run = scan("a.bin", bytes, FLAGS).succeeds().says(words);
        assert!(
            run.stdout.is_empty()
                && !run.stderr.contains("Try --rate")
                && !run.stderr.contains("Try --datatype"),
            "{run:?}"
        );
    }
    assert_cells(scan("a.bin", two_channels, &format!("{FLAGS} --interleaved 2")));
}

#[test]
fn a_lost_byte_is_made_good_even_where_mirror_images_would_hide_a_cell() {
    let town = [cell(39).snr_db(25.0), cell(42).snr_db(12.0)];
    let values = values_of(with(Scene::new(RATE.into(), CENTRE.into()).seconds(1.6).noise_dbfs(-30.0), town));
    let mut bytes: Vec<u8> = values.iter().map(|value| (value * 128.0 + 128.0) as u8).collect();
    let whole = column(&assert_cells(scan("a.cu8", &bytes, FLAGS)).objects(), "blocks");
    bytes.remove(600_001);
    let damaged = column(&assert_cells(scan("a.cu8", &bytes, FLAGS)).objects(), "blocks");
    assert!(damaged[1].as_u64().unwrap() + 1 >= whole[1].as_u64().unwrap(), "{damaged} of {whole}");
}

#[test]
fn what_is_not_read_is_named_with_the_way_to_convert_it() {
    let audio = |rate: u32| {
        let header =
            chunk("fmt ", [1 | 2 << 16, rate, 4 * rate, 4 | 16 << 16].map(u32::to_le_bytes).as_flattened());
        wave("RIFF", &[header, chunk("data", &cs16()[..40_000])])
    };
    scan("a.bin", b"MATLAB 5.0 MAT-file, Platform: posix", FLAGS).exits(1).says("scipy.io.loadmat");
    scan("a.cs16", "12, -7\n".repeat(999), FLAGS).exits(1).says("CSV").says("numpy.loadtxt");
    scan("a.sigmf", b"PK\x03\x04rest", FLAGS).exits(1).says("unzip");
    scan("a_945MHz.wav", audio(8000), "").exits(1).says("audio");
    scan("a_945MHz.wav", audio(48_000), "").succeeds().says("audio");
    Folder::new()
        .write("town.toml", "[[cell]]\narfcn = 5\n")
        .run("camp town.toml")
        .exits(1)
        .says("campon simulate");
}

#[test]
fn a_phones_log_has_no_pseudo_length_and_may_be_of_another_system() {
    let folder = Folder::new();
    let blocks = folder.write("a_943.1M_1000k.cs16", cs16()).json("monitor a_943.1M_1000k.cs16 --arfcn 39");
    let log = |kind: u8| {
        let mut bytes = Vec::new();
        let mut file = PcapFile::new(&mut bytes).unwrap();
        for block in &blocks {
            let message = campon::l2::hex::decode(&block["hex"].as_str().unwrap()[2..]).unwrap();
            let packet = Packet::new(Arfcn::gsm(0, false).unwrap(), Channel::Bcch, 0, message);
            file.write(&packet, std::time::Duration::ZERO).unwrap();
        }
        // Each record is 82 bytes long, and has its GSMTAP type behind its own, the IP and the UDP header.
        bytes[24..].chunks_mut(82).for_each(|record| record[16 + 28 + 2] = kind);
        bytes
    };
    assert_eq!(
        column(&folder.write("2g.pcap", log(2)).json("monitor 2g.pcap"), "hex"),
        column(&blocks, "hex")
    );
    folder.write("4g.pcap", log(13)).run("scan 4g.pcap").exits(1).says("LTE");
}
