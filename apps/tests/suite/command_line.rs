//! The demo, `decode`, and the small commands.

use serde_json::json;

use crate::support::{Folder, assert_has, column};

const RANGE_256: &str = "59061a8be7d683080000000000000000000000ff010000";

#[test]
fn the_demo_town_gives_a_cell_and_a_verdict() {
    let summary = |flags: &str| Folder::new().json(&format!("camp --demo {flags}")).pop().unwrap();
    let home = summary("");
    assert_has(
        &home,
        &json!({"event": "summary", "camped": "suitable", "service": "normal", "registration": "assumed"}),
    );
    assert_eq!(
        (&home["cell"]["arfcn"], &home["access"]),
        (&json!(51), &json!({"normal": true, "emergency": true}))
    );
    assert_eq!(summary("--access-classes 7")["access"], json!({"normal": false, "emergency": true}));
    assert_has(&summary("--no-sim"), &json!({"camped": "acceptable", "service": "limited"}));
    assert_eq!(summary("--select 999-123")["cell"]["arfcn"], 55);
}

#[test]
fn the_demo_sky_gives_a_beam_and_where_to_point() {
    let folder = Folder::new();
    assert_eq!(column(&folder.json("scan --demo --band gmr1-l"), "spot_beam_id"), json!([41, 42, 43, 44]));
    folder
        .run("camp --demo --band GMR1-L --position 51.5,-0.1")
        .succeeds()
        .prints("beam 42")
        .prints("azimuth");
}

#[test]
fn hex_is_taken_as_people_paste_it() {
    let pairs: Vec<&str> = (0..23).map(|octet| &RANGE_256[2 * octet..][..2]).collect();
    let input = format!(
        "\u{feff}{}\r\n\r\n{}\n0x{}\n",
        pairs.join(" "),
        pairs.join(":").to_uppercase(),
        pairs.join(", 0x")
    );
    let blocks = Folder::new().pipe(input.as_bytes(), "decode --json").succeeds().objects();
    assert_eq!(column(&blocks, "neighbours"), json!(vec![[124, 128, 975, 1023]; 3]));
}

#[test]
fn bad_hex_is_named_and_the_other_lines_are_still_decoded() {
    let run = Folder::new().pipe(format!("59zz\n{RANGE_256}\n5906\n").as_bytes(), "decode --json");
    assert_eq!(run.exits(1).says("line 1").says("have 23").objects().len(), 1);
}

#[test]
fn identities_and_card_files_are_explained() {
    let folder = Folder::new();
    folder.run("decode --as imsi 234150999999999").succeeds().prints("Vodafone");
    folder.run("decode --as imei 490154203237519").exits(1).says("check digit");
    folder.run("decode --as ef-fplmn 32F420FFFFFF32F44032F450").succeeds().prints("234-04");
}

#[test]
fn a_users_profile_overrides_a_built_in_one() {
    let folder = Folder::new();
    assert_eq!(folder.json("profiles").len(), 15);
    folder.write("campon/profiles/hackrf.toml", "noise_figure_db = 3.5\n");
    assert_eq!(folder.json("profiles hackrf")[0]["noise_figure_db"], 3.5);
    folder.write("mine.toml", "\nnoise_figur = 1\n").run("profiles mine.toml").exits(1).says("noise_figur");
}

#[test]
fn completions_and_a_manual_page_are_made() {
    Folder::new().run("completions bash").succeeds().prints("--access-classes");
    Folder::new().run("man").succeeds().prints(".TH campon");
}

#[test]
fn wrong_usage_has_status_2() {
    Folder::new().run("scan --demo --band GSM901").exits(2).says("GSM900");
    Folder::new().run("camp --demo --imsi 12x").exits(2).says("digit");
}

#[test]
fn a_bts_must_be_on_this_machine() {
    Folder::new().run("camp --device osmo-bts://not-an-address").exits(1).says("loopback");
}

#[cfg(not(feature = "soapy"))]
#[test]
fn a_build_without_soapy_says_how_to_get_it() {
    Folder::new().run("scan --device driver=rtlsdr").exits(1).says("--features soapy");
}

#[test]
fn bench_scans_a_signal_at_each_rate_and_names_the_radios_that_use_it() {
    let rows = Folder::new().json("bench --rate 1M,2.4M --threads 1");
    assert_eq!((column(&rows, "rate"), column(&rows, "cells")), (json!([1e6, 2.4e6]), json!([1, 3])));
    assert!(
        rows[1]["profiles"].as_array().unwrap().contains(&json!("rtlsdr-r820t"))
            && rows[0]["profiles"] == json!([])
    );
    for row in rows {
        assert!(row["times_real_time"].is_f64() && row["keeps_up"].is_boolean(), "{row}");
    }
    Folder::new().run("bench --rate 900M").exits(2);
}

#[test]
fn habits_from_other_tools_are_understood() {
    let folder = Folder::new();
    let arfcns = |flags: &str| column(&folder.json(&format!("scan --demo --seconds 0.5 {flags}")), "arfcn");
    let (all, some) = (arfcns("-b EGSM -a 1-124,975-1023"), arfcns("-b 900 --arfcn 51-60"));
    assert_eq!(all, arfcns(""));
    let within = all.as_array().unwrap().iter().filter(|arfcn| (51..=60).contains(&arfcn.as_u64().unwrap()));
    assert!(within.eq(some.as_array().unwrap()) && some != all && some[0].is_number(), "{some} of {all}");
    folder.run("scan -s GSM900").exits(2).says("-b GSM900");
    folder.run("scan --arfcn 975-124").exits(2).says("975-1023,0-124");
    folder.run("scan -d rtl_tcp=127.0.0.1:1 -f 945M -s 2.4M -g 30 -p -3 -b DCS").exits(1).says("127.0.0.1:1");
}

#[test]
fn decode_takes_other_programs_lines_and_files() {
    const SI3: &str = "49061b3b2d72f2203aa8d0033c546506b900008020420b";
    let (folder, expected) = (Folder::new(), Folder::new().json(&format!("decode {SI3}")));
    let spaced: String =
        SI3.as_bytes().chunks(2).map(|it| format!(" {}", String::from_utf8_lossy(it))).collect();
    for line in [
        SI3[2..].into(),
        format!("860933 1329237: {spaced}"),
        format!("02040100000000000000000001000000{SI3}"),
    ] {
        assert_eq!(folder.write("lines.txt", &line).json("decode lines.txt"), expected, "{line}");
    }
    let monitor = |format: &str| folder.run(&format!("monitor --demo --seconds 1 {format}")).succeeds();
    for format in ["", "--json", "--csv"] {
        let decoded = folder.pipe(monitor(format).stdout.as_bytes(), "decode --json").succeeds().objects();
        assert_eq!(column(&decoded, "hex"), column(&monitor("--json").objects(), "hex"), "{format}");
    }
    folder.run("decode missing.txt").exits(1).says("cannot read missing.txt");
}

#[test]
fn the_manual_page_has_every_commands_flags() {
    let folder = Folder::new();
    let page = folder.run("man").succeeds().stdout.replace("\\-", "-");
    for command in [
        "scan", "camp", "monitor", "survey", "report", "decode", "simulate", "record", "devices", "profiles",
        "bench",
    ] {
        let section = page
            .split(".SH ")
            .find(|it| it.starts_with(&format!("\"CAMPON {}", command.to_uppercase())))
            .unwrap();
        let help = folder.run(&format!("{command} -h")).succeeds().stdout;
        let flags = help.split([' ', ',', '[', '\n']).filter(|word| word.starts_with("--"));
        flags.for_each(|flag| assert!(section.contains(flag), "{command} {flag}"));
    }
}

#[test]
fn errors_in_files_are_in_a_users_words_and_a_legacy_code_page_is_pointed_out() {
    let folder = Folder::new();
    folder
        .write("a.toml", "\ngain_db = \"high\"")
        .run("profiles a.toml")
        .exits(1)
        .says("line 2: this must be a number");
    folder.write("a.toml", "version = 0").run("simulate a.toml").exits(1).says("1 or more");
    let meta = r#"{"global": {"core:sample_rate": "2e6"}}"#;
    folder
        .write("a.sigmf-meta", meta)
        .run("scan a.sigmf-meta")
        .exits(1)
        .says("core:sample_rate must be a number");
    let cyrillic = b"description = \"\xcc\xee\xf1\xea\xe2\xe0\"";
    folder.write("a.toml", cyrillic).run("profiles a.toml").succeeds().says("must be saved as UTF-8");
}

#[test]
fn an_extended_earfcn_takes_the_place_of_its_stand_in() {
    let block = &Folder::new().json("decode 0506070000048659ffff9a4010740ed82b2b2b2b2b2b2b")[0];
    assert_eq!(block["lte_neighbours"][0]["earfcn"], 66486);
}

#[test]
fn a_first_group_of_digits_is_no_frame_number() {
    let grouped = b"0800 0000 0000 0100 0000 4f8a 8021 5a3d b8ae 0000 8777 c000";
    let whole: Vec<u8> = grouped.iter().copied().filter(|&byte| byte != b' ').collect();
    let [grouped, whole] =
        [&grouped[..], &whole].map(|text| Folder::new().pipe(text, "decode --json").succeeds().objects());
    assert_eq!(grouped, whole);
}
