//! campon against other people's data and programs.

mod field;
#[cfg(all(target_os = "linux", feature = "mqtt"))]
mod mosquitto;
#[cfg(target_os = "linux")]
mod osmocom;
mod other_tools;
#[cfg(all(target_os = "linux", feature = "soapy"))]
mod radios;
mod recordings;
mod scenarios;
mod screens;
#[cfg(target_os = "linux")]
mod servers;
#[cfg(target_os = "linux")]
mod surveys;
#[cfg(all(target_os = "linux", feature = "mqtt"))]
mod torture;
mod vectors;

use serde_json::Value;

use crate::support::{Folder, Run};

/// The fields of each packet as tshark reads them, every one as a list of strings.
fn dissect(folder: &Folder, pcap: &str) -> Vec<Value> {
    let packets = Run::of(&mut folder.tool("tshark", &format!("-n -r {pcap} -T pdml"))).succeeds().stdout;
    assert!(!packets.contains("_ws.malformed"), "{packets}");
    let fields = |packet: &str| {
        let mut fields = serde_json::Map::new();
        for line in packet.lines() {
            let attribute = |name: &str| line.split_once(&format!(" {name}=\""))?.1.split('"').next();
            if let (Some(name), Some(value)) = (attribute("name"), attribute("show")) {
                fields
                    .entry(name)
                    .or_insert(Value::Array(Vec::new()))
                    .as_array_mut()
                    .unwrap()
                    .push(value.into());
            }
        }
        Value::Object(fields)
    };
    packets.split("<packet>").skip(1).map(fields).collect()
}
