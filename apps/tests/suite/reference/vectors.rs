//! Blocks from live networks and from osmo-bsc.

use campon::l2::{gsm, hex};
use serde_json::{Value, json};

use super::dissect;
use crate::support::{Folder, Run, assert_has, read_json, shared};

fn decode<'a>(blocks: impl IntoIterator<Item = &'a Value>) -> Vec<Value> {
    let lines: Vec<&str> = blocks.into_iter().map(|hex| hex.as_str().unwrap()).collect();
    let decoded = Folder::new().pipe(lines.join("\n").as_bytes(), "decode --json").succeeds().objects();
    assert_eq!(decoded.len(), lines.len());
    decoded
}

fn off_air() -> Vec<Value> {
    let text = std::fs::read_to_string(shared("vectors/gsm-off-air-si.jsonl")).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn osmo_bsc_cells() -> Vec<Value> {
    serde_json::from_value(read_json(&shared("vectors/osmo-bsc-cells.json"))).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn off_air_blocks_are_read_and_written_as_they_are() {
    let vectors = off_air();
    for (vector, block) in vectors.iter().zip(decode(vectors.iter().map(|vector| &vector["hex"]))) {
        assert_has(&block, &vector["expect"]);
        let message = gsm::Message::decode(&hex::decode(vector["hex"].as_str().unwrap()).unwrap()).unwrap();
        assert_eq!(gsm::Message::decode(&message.encode().unwrap()).unwrap(), message);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn osmo_bsc_cells_give_their_settings() {
    for cell in osmo_bsc_cells() {
        let (blocks, mut expected) =
            (decode(cell["cycle"].as_array().unwrap()), cell["settings"].as_object().unwrap().clone());
        let mut neighbours: Vec<u64> = blocks
            .iter()
            .flat_map(|block| block["neighbours"].as_array())
            .flatten()
            .flat_map(Value::as_u64)
            .collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        let mut take = |key: &str| expected.remove(key).unwrap();
        assert_eq!(json!(neighbours), take("neighbours"));
        assert_eq!(blocks[0]["cell_arfcns"], json!([take("arfcn")]));
        let renamed = json!({
            "ccch_combined": take("combined"),
            "t3212_minutes": 6 * take("t3212").as_i64().unwrap(),
            "rxlev_access_min_dbm": take("rxlev_access_min").as_i64().unwrap() - 110,
        });
        expected.retain(|key, _| key != "band" && key != "bsic");
        assert_has(&blocks[2], &renamed);
        assert_has(&blocks[2], &expected.into());
    }
}

/// Every number in `value`, by its key.
fn numbers(key: &str, value: &Value, found: &mut serde_json::Map<String, Value>) {
    match value {
        Value::Object(fields) => fields.iter().for_each(|(key, value)| numbers(key, value, found)),
        Value::Array(items) => items.iter().for_each(|item| numbers(key, item, found)),
        _ => found.entry(key).or_insert(json!([])).as_array_mut().unwrap().push(value.to_string().into()),
    }
}

/// Our names for fields, where tshark has others.
const TSHARK_NAMES: [(&str, &str); 17] = [
    ("ra_colour", "gprs_ra_colour"),
    ("si2ter_indicator", "system_information_type_2ter"),
    ("early_classmark", "early_classmark_sending"),
    ("early_classmark_3g", "3g_early_classmark_sending_restriction"),
    ("geran_priority", "serving_cell_priority_param_geran_priority"),
    ("thresh_priority_search", "serving_cell_priority_param_thresh_prio_search"),
    ("thresh_gsm_low", "serving_cell_priority_param_thresh_gsm_low"),
    ("h_prio", "serving_cell_priority_param_h_prio"),
    ("t_reselection", "serving_cell_priority_param_t_reselection"),
    ("utran_start", "3g_priority.utran_start"),
    ("utran_stop", "3g_priority.utran_stop"),
    ("default_utran_priority", "3g_priority.default_utran_prio"),
    ("default_thresh_utran", "3g_priority.default_threshold_utran"),
    ("default_utran_qrxlevmin", "3g_priority.default_utran_qrxlevmin"),
    ("eutran_ccn_active", "3g_priority.eutran_ccn_active"),
    ("eutran_start", "3g_priority.eutran_start"),
    ("eutran_rep_quant", "eutran_reporting_quantity"),
];
/// Fields that tshark shows only as raw octets or prose, or under one name with another.
const INCOMPARABLE: [&str; 6] = ["", "ma_bitmap", "ccn_supported", "cells", "index_start_3g", "eutran_stop"];

#[test]
#[ignore = "needs ../shared and tshark"]
fn rest_octets_agree_with_tshark() {
    let cycles = osmo_bsc_cells().into_iter().flat_map(|cell| cell["cycle"].as_array().unwrap().clone());
    let blocks: Vec<Value> = off_air().iter().map(|vector| vector["hex"].clone()).chain(cycles).collect();
    let dump = |block: &Value| {
        let octets =
            hex::decode(&format!("02040100000100000000000001000000{}", block.as_str().unwrap())).unwrap();
        octets.iter().fold("0000".to_string(), |line, octet| format!("{line} {octet:02x}")) + "\n"
    };
    let folder = Folder::new();
    Run::of(
        &mut folder
            .write("dump", blocks.iter().map(dump).collect::<String>())
            .tool("text2pcap", "-u 4729,4729 dump a.pcap"),
    )
    .succeeds();
    let mut compared = 0;
    for (block, packet) in decode(&blocks).iter().zip(dissect(&folder, "a.pcap")) {
        let mut ours = serde_json::Map::new();
        numbers("", &block["rest_octets"], &mut ours);
        for (key, values) in ours.iter().filter(|field| !INCOMPARABLE.contains(&field.0.as_str())) {
            let name = TSHARK_NAMES.iter().find(|pair| pair.0 == key).map_or(key.as_str(), |pair| pair.1);
            assert_eq!(&packet[format!("gsm_a.rr.{name}")], values, "{key} of {block}");
            compared += 1;
        }
    }
    assert!(compared > 1500, "{compared}");
}

#[test]
#[ignore = "needs ../shared"]
fn thuraya_blocks_give_every_field_that_tshark_reads() {
    let vectors = read_json(&shared("vectors/gmr1-off-air-si.json"))["blocks"].as_array().unwrap().clone();
    let blocks = decode(vectors.iter().map(|vector| &vector["hex"]));
    for (vector, block) in vectors.iter().zip(&blocks) {
        let segment = vector["tshark_info"].as_str().unwrap().rsplit("Segment ").next().unwrap();
        assert_eq!(block["type"], format!("seg{}", segment.to_lowercase().replace(' ', "")));
        for (name, theirs) in vector["tshark"].as_object().unwrap() {
            let field = name.replace("satpos.", "satellite_").replace("beam.", "beam_");
            let field = field.rsplit('.').next().unwrap();
            let ours = match (field, field.strip_prefix("ac").and_then(|class| class.parse::<u8>().ok())) {
                (_, Some(class)) => {
                    json!(u8::from(block["barred_classes"].as_array().unwrap().contains(&json!(class))))
                }
                ("mcc" | "mnc", _) => json!(block[field].as_str().unwrap().parse::<u16>().unwrap()),
                _ if ["spare", "segment_type", "class_type", "protocol_version"]
                    .iter()
                    .any(|it| field.starts_with(it)) =>
                {
                    continue;
                }
                _ => ["segment_1a", "segment"]
                    .iter()
                    .find_map(|part| block[part].get(field))
                    .unwrap_or(&block[field])
                    .clone(),
            };
            assert_eq!(&ours, theirs, "{name} of {block}");
        }
    }
    let identity = json!({
        "plmn": "901-05",
        "msc_id": 1,
        "spot_beam_id": 288,
        "beam_latitude": 55.0,
        "beam_longitude": -3.7,
    });
    assert_has(blocks.iter().find(|block| block["type"] == "seg3a").unwrap(), &identity);
}
