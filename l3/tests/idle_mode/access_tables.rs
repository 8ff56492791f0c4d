//! Tables 27-1 and 27-1a of TS 51.010-1.

use super::{Of, Script};

#[test]
#[ignore = "needs ../shared"]
fn case_27_10_every_row_passes_with_both_lengths_of_network_code() {
    let table = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../shared/vectors/access-control.csv"
    ))
    .unwrap();
    assert_eq!(table.lines().skip(1).count(), 107);
    for row in table.lines().skip(1) {
        let [table, _, imsi, classes, high, low, mcc, mnc2, mnc3, normal, emergency] =
            row.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let mask = u16::from_str_radix(&format!("{high}{low}"), 2).unwrap();
        let barred: Vec<u8> = (0..16).filter(|class| mask >> class & 1 == 1).collect();
        let digits = if row.contains('x') { 0..=9 } else { 0..=0 };
        for (digit, mnc) in digits.flat_map(|digit| [(digit.to_string(), mnc2), (digit.to_string(), mnc3)]) {
            let sim = format!(
                "imsi = '{imsi}'; mnc_length = {}; access_classes = [{}]",
                mnc.len(),
                classes.replace(' ', ",")
            )
            .replace('x', &digit);
            let script = Script::new(40).other_sim(Some(sim.as_str()).filter(|_| !imsi.is_empty()));
            let script = script.cell(
                "A",
                &format!("{mcc}-{mnc}"),
                -70,
                &format!("attach = false; barred_classes = {barred:?}"),
            );
            let (log, expected) = match table {
                "27-1" => (
                    script.act(20, "call").act(30, "emergency-call").play(),
                    vec![normal == "yes", emergency == "yes"],
                ),
                _ => (script.act(20, "gprs-attach").play(), vec![normal == "yes"]),
            };
            assert_eq!(log.verdicts(), expected, "{row} with x = {digit} in {mcc}-{mnc}");
            assert_eq!(log.times(Of::ChannelRequest).is_empty(), !expected.contains(&true), "{row}");
        }
    }
}
