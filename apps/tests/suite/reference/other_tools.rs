//! Our files in other people's programs, and theirs in ours.

use campon::l2::AccessClasses;
use campon::l2::gsm::{ExtendedBarring, Operator, Subcategory, broadcast_cycle, extension_blocks};
use campon::phy::synth::{Scene, Transmitter};
use campon::phy::{Arfcn, Band};
use serde_json::json;

use super::dissect;
use crate::support::{Folder, PROGRAM, Run, assert_has, column, shared};
use campon_testkit::signals::{bytes_of, cell_with, cf32, channel, info, values_of, with};

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_our_gsm_captures() {
    let cells = [600, 602]
        .map(|number| cell_with(Arfcn::new(Band::Pcs1900, number).unwrap(), 1, &info("310-260", number)));
    let folder = Folder::new();
    folder.write("a_1948M_1000k.cs16", bytes_of(with(Scene::new(1e6, 1948e6).seconds(2.0), cells)));
    let blocks = folder.json("monitor a_1948M_1000k.cs16 --dbm-offset -50 --pcap a.pcap");
    let packets = dissect(&folder, "a.pcap");
    assert!(packets.len() == blocks.len() && blocks.len() >= 16);
    for (packet, block) in packets.iter().zip(&blocks) {
        let text = |key: &str| [block[key].to_string()];
        assert_has(
            packet,
            &json!({
                "gsmtap.arfcn": text("arfcn"),
                "gsmtap.frame_nr": text("fn"),
                "gsmtap.pcs_band": ["1"],
                "gsmtap.signal_dbm": ["-66"],
            }),
        );
        assert_eq!(
            packet["e212.lai.mnc"] == json!(["260"]),
            block["type"] == "si3" || block["type"] == "si4"
        );
    }
    Run::of(&mut folder.tool("editcap", "-F pcapng a.pcap a.pcapng")).succeeds();
    assert_eq!(column(&folder.json("scan a.pcapng"), "band"), json!(["PCS1900", "PCS1900"]));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_our_gmr1_captures() {
    let folder = Folder::new();
    folder.json("monitor --demo --band GMR1-L --arfcn 992 --pcap a.pcap");
    let packets = dissect(&folder, "a.pcap");
    assert!(packets.iter().all(|packet| packet["gsmtap.arfcn"] == json!(["992"])));
    assert!(packets.iter().any(|packet| packet["gmr1.bcch.seg3a.lai.spot_beam_id"] == json!(["42"])));
}

#[test]
#[ignore = "needs ../shared"]
fn osmo_gmrs_captures_are_read() {
    let run = Run::of(Folder::new().command("scan --json").arg(shared("recordings/gmr1/clean.gsmtap.pcap")));
    assert_eq!(column(&run.succeeds().objects(), "spot_beam_id"), json!([289]));
}

#[test]
#[ignore = "needs gr-gsm"]
fn gr_gsm_hears_our_modulator_and_we_read_its_bursts() {
    let folder = Folder::new();
    let scene =
        with(Scene::new(1e6, 943e6).seconds(3.0), [cell_with(channel(40), 21, &info("001-01", 4711))]);
    let flowgraph = "from gnuradio import blocks, gr, gsm
top, receiver = gr.top_block(), gsm.receiver(4, [40], [])
front = gsm.gsm_input(fc=943e6, samp_rate_in=1e6, osr=4, ppm=0)
top.connect(blocks.file_source(8, 'a.cfile'), front, receiver)
sink = gsm.burst_file_sink('a.bursts')
top.msg_connect(receiver, 'C0', sink, 'in')
top.run()";
    folder.write("a.cfile", cf32(&values_of(scene))).write("receive.py", flowgraph);
    Run::of(&mut folder.tool("/usr/bin/python3", "receive.py")).succeeds();
    assert_has(
        &folder.json("scan a.bursts")[0],
        &json!({"arfcn": 40, "ci": 4711, "neighbours": [5, 60, 120]}),
    );
}

#[test]
#[ignore = "needs the Python package sigmf"]
fn the_sigmf_package_validates_our_recordings() {
    let (folder, server) = (Folder::new(), campon_testkit::dongle::Dongle::default().serve());
    folder.run(&format!("record one --freq 943M --seconds 0.2 --device {}", server.device())).succeeds();
    folder.run(&format!("scan --arfcn 1,60,120 --record sweep --device {}", server.device())).succeeds();
    Run::of(&mut folder.tool("sigmf_validate", "one.sigmf-meta sweep.sigmf-meta")).succeeds();
}

#[test]
#[ignore = "needs pycrate"]
fn pycrate_reads_the_later_messages_as_we_do() {
    let python = format!("{}/../target/ci-tools/python/bin/python", env!("CARGO_MANIFEST_DIR"));
    let script = format!("{}/tests/suite/support/against_pycrate.py", env!("CARGO_MANIFEST_DIR"));
    Run::of(Folder::new().tool(python, "").args([&script, PROGRAM])).succeeds().prints("si10");
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_our_extended_access_barring_and_the_place_of_the_nch() {
    let (mut cell, mut operator) =
        (info("001-01", 1), Operator::new("001-01".parse().unwrap(), AccessClasses::default()));
    operator.circuit.extended =
        Some(ExtendedBarring::new([0, 9].into_iter().collect(), Subcategory::NotPreferred));
    operator.packet = operator.circuit;
    (cell.operators, cell.nch_position) = (Some(vec![operator]), Some(8));
    let transmitter = Transmitter::gsm_with_ext(
        channel(40),
        1,
        broadcast_cycle(&cell).unwrap(),
        extension_blocks(&cell).unwrap(),
    );
    let folder = Folder::new();
    folder.write("a_943M_1000k.cs16", bytes_of(with(Scene::new(1e6, 943e6).seconds(2.5), [transmitter])));
    let cells = folder.json("scan a_943M_1000k.cs16 --pcap a.pcap");
    assert_has(
        &cells[0]["operators"][0]["circuit"],
        &json!({"eab_classes": [0, 9], "eab_subcategory": "not-preferred"}),
    );
    let packets = dissect(&folder, "a.pcap");
    for (field, value) in
        [("eab_auth_mask", "513"), ("eab_subcategory", "2"), ("nch_position", "8"), ("si21_position", "1")]
    {
        let read: Vec<_> =
            packets.iter().filter_map(|packet| packet[format!("gsm_a.rr.{field}")][0].as_str()).collect();
        assert!(read.contains(&value), "{field}: {read:?}");
    }
}
