//! Every stage of coding against osmo-gmr's output, which lies in the reference data beside the project.

use serde_json::Value;

use super::SYMBOL_SECONDS;
use super::burst::{Format, phases};
use super::coding::*;
use super::fcch::chirp;
use crate::dsp::crc::unpack;

fn vectors() -> Value {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/vectors/gmr1-coding.json");
    serde_json::from_str(&std::fs::read_to_string(path).expect(path)).unwrap()
}

fn bits(value: &Value) -> Vec<u8> {
    value.as_str().unwrap().bytes().map(|digit| digit - b'0').collect()
}

fn octets<const N: usize>(value: &Value) -> [u8; N] {
    std::array::from_fn(|index| u8::from_str_radix(&value.as_str().unwrap()[2 * index..][..2], 16).unwrap())
}

fn check_burst(format: Format, sent: &[u8], vector: &Value) {
    assert_eq!(sent, bits(&vector["coded_bits"]));
    let text = |value: &dyn Fn(usize, u8) -> u8| -> String {
        let digits = phases(&format.symbols(sent)).into_iter().enumerate();
        digits
            .map(|(index, phase)| phase.map_or('.', |phase| char::from(b'0' + value(index, phase))))
            .collect()
    };
    assert_eq!(text(&|index, phase| (phase + 8 - (index % 8) as u8) % 8 / 2), vector["symbols"]);
    assert_eq!(text(&|_, phase| phase), vector["phases"]);
}

#[test]
#[ignore = "needs the reference data"]
fn the_bcch_matches_at_every_stage() {
    let vectors = vectors();
    assert_eq!(scrambler().take(494).collect::<Vec<_>>(), bits(&vectors["scrambler_bits"]));
    assert_eq!(vectors["bcch"].as_array().unwrap().len(), 11);
    for vector in vectors["bcch"].as_array().unwrap() {
        let block: Octets = octets(&vector["block_hex"]);
        assert!(BLOCK_CRC.holds(&[unpack(&block), bits(&vector["crc_bits"])].concat()));
        assert_eq!(encode_block(&block), bits(&vector["conv_bits"]));
        assert_eq!(interleave(&encode_block(&block)), bits(&vector["interleaved_bits"]));
        check_burst(Format::BCCH, &block_on_air(&block), vector);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn the_rach_matches_at_every_stage() {
    let vectors = vectors();
    assert_eq!(vectors["rach"].as_array().unwrap().len(), 4);
    for vector in vectors["rach"].as_array().unwrap() {
        let (message, mask) = (octets(&vector["message_hex"]), vector["sb_mask"].as_u64().unwrap() as u8);
        let input = rach_encoder_input(&message, mask);
        assert_eq!(input, bits(&vector["encoder_input_bits"]));
        assert_eq!(rach_coded_bits(&input), bits(&vector["conv_bits"]));
        check_burst(Format::RACH, &rach_on_air(&message, mask), vector);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn the_fcch_has_the_same_shape() {
    for (index, value) in vectors()["fcch_at_symbol_rate"].as_array().unwrap().iter().enumerate() {
        let ours = f64::from(chirp(index as f64 * SYMBOL_SECONDS).re) * std::f64::consts::SQRT_2;
        assert!((ours - value.as_f64().unwrap()).abs() < 1e-3);
    }
}
