//! Measuring in a band that is shared with other systems.

use campon::phy::synth::{Scene, Transmitter};
use campon_testkit::others::{self, Kind, Other, Product};
use campon_testkit::signals::{cell, cell_with, cf32, channel, info, values_of, with};
use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, assert_near, column};

const NOISE_DBFS: f32 = -50.0;
/// The level of a GSM carrier with an Es/N0 of 0 dB, at the usual noise figure of 8 dB.
pub(crate) const FAINT_DBM: f64 = -111.7;
/// Between channels 40 and 41.
const CENTRE_HZ: f64 = 943.1e6;

/// I and Q in turn, as they are being put together.
pub(crate) struct Air {
    rate: f64,
    pub(crate) values: Vec<f32>,
}

impl Air {
    fn blank(rate: f64) -> Scene {
        Scene::new(rate, CENTRE_HZ).noise_dbfs(NOISE_DBFS)
    }

    pub(crate) fn new(rate: f64, seconds: f64, cells: impl IntoIterator<Item = Transmitter>) -> Self {
        Self { rate, values: values_of(with(Self::blank(rate).seconds(seconds), cells)) }
    }

    /// Adds another signal, from the first of these seconds to the second.
    fn during(mut self, seconds: std::ops::Range<f64>, kind: Kind, mhz: f64, above_noise_db: f32) -> Self {
        let heard = Other { kind, hz: mhz * 1e6, above_noise_db }.heard(self.rate, CENTRE_HZ, NOISE_DBFS);
        let [start, end] =
            [seconds.start, seconds.end].map(|time| (2 * (time * self.rate) as usize).min(self.values.len()));
        others::add(&mut self.values[start..end], &heard, 0);
        self
    }

    fn beside(self, kind: Kind, mhz: f64, above_noise_db: f32) -> Self {
        self.during(0.0..1e3, kind, mhz, above_noise_db)
    }

    /// A folder in which it is `air.cf32`, and the arguments that name it.
    pub(crate) fn saved(&self) -> (Folder, String) {
        let folder = Folder::new();
        folder.write("air.cf32", cf32(&self.values));
        (folder, format!("air.cf32 --rate {} --freq {CENTRE_HZ}", self.rate))
    }

    pub(crate) fn run(&self, command: &str) -> Run {
        let (folder, input) = self.saved();
        folder.run(&format!("{command} {input}")).succeeds()
    }

    pub(crate) fn scan(&self) -> Vec<Value> {
        self.run("scan --json").objects()
    }

    /// What `--channels` says of each channel, by its first letter, and of narrowband by `x`.
    fn occupants(&self) -> String {
        let channels = self.run("scan --channels --json").objects();
        let letter = |channel: &Value| channel["occupant"].as_str().unwrap().replace("narrow", "x").remove(0);
        channels.iter().map(letter).collect()
    }
}

/// A carrier that has GSM's bursts, and no FCCH that comes in view.
fn traffic(number: u16, snr_db: f64) -> Transmitter {
    const FRAME_SECONDS: f64 = 60e-3 / 13.0;
    let has_tone =
        |time: f64| (0..6).any(|frame| (((time / FRAME_SECONDS) as u32 + frame) % 51).is_multiple_of(10));
    cell(number)
        .started_seconds_ago(0.0)
        .snr_db_by_time(move |time| if has_tone(time) { -99.0 } else { snr_db })
}

pub(crate) fn levels(folder: &Folder, query: &str) -> Vec<f64> {
    let db = Connection::open(folder.path("a.gpkg")).unwrap();
    let mut query = db.prepare(query).unwrap();
    query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

const FLAT: Kind = Kind::Noise { width_hz: 3e6 };

#[test]
fn interference_that_comes_or_goes_moves_no_level() {
    for seconds in [0.0..2.5, 1.5..4.0] {
        let air = Air::new(1e6, 4.0, [cell(40).snr_db(30.0)]).during(seconds.clone(), FLAT, 943.1, 17.0);
        assert_near(&air.scan()[0]["level_dbm"], FAINT_DBM + 30.0, 0.7);

        let (folder, input) = air.saved();
        folder.json(&format!("survey {input} --db a.gpkg"));
        let stored = levels(&folder, "SELECT level_dbm FROM measurements");
        assert!(
            stored.len() > 6 && stored.iter().all(|dbm| (dbm - FAINT_DBM - 30.0).abs() < 1.2),
            "{seconds:?}: {stored:?}"
        );
        let described = levels(&folder, "SELECT json_extract(broadcast, '$.level_dbm') FROM cells");
        assert_near(&json!(described[0]), FAINT_DBM + 30.0, 1.2);
    }
}

#[test]
fn a_survey_that_is_taken_up_again_ends_on_one_scale() {
    let (folder, input) =
        Air::new(1e6, 4.0, [cell(40).snr_db(30.0)]).during(0.0..2.0, FLAT, 943.1, 17.0).saved();
    for limit in ["--seconds 1.5", "", "--seconds 1"] {
        folder.json(&format!("survey {input} --db a.gpkg {limit}"));
    }
    let stored = levels(&folder, "SELECT level_dbm FROM measurements");
    assert!(stored.len() > 6 && stored.iter().all(|dbm| (dbm - FAINT_DBM - 30.0).abs() < 1.2), "{stored:?}");
}

#[test]
fn idle_mode_corrects_the_levels_that_it_has_averaged() {
    let air = Air::new(1e6, 4.0, [cell(40).snr_db(30.0)]).during(0.0..2.6, FLAT, 943.1, 17.0);
    let run = air.run("camp --imsi 001010000000001 --json").says("dB too low");
    assert_near(&run.objects().last().unwrap()["cell"]["level_dbm"], FAINT_DBM + 30.0, 1.0);
}

#[test]
fn zeros_in_place_of_samples_are_not_taken_for_a_quiet_receiver() {
    let mut air = Air::new(1e6, 3.0, [cell(40).snr_db(30.0)]);
    air.values[2_400_000..4_800_000].fill(0.0);
    assert_near(&air.scan()[0]["level_dbm"], FAINT_DBM + 30.0, 0.7);
}

#[test]
fn levels_are_lower_bounds_where_the_noise_is_never_seen() {
    let squeezed = || Air::new(2e6, 1.2, [cell(40).snr_db(42.0)]).beside(Kind::lte(0.6), 940.6, 28.0);
    let covered = || Air::new(2e6, 1.2, [cell(40).snr_db(42.0)]);
    for air in [squeezed().beside(Kind::Umts, 945.2, 28.0), covered().beside(Kind::lte(1.0), 943.0, 25.0)] {
        let cells = air.run("scan --json").says("lower bounds").objects();
        assert_has(&cells[0], &json!({"level_estimated": true, "level_lower_bound": true}));
        assert!(cells[0]["level_dbm"].as_f64().unwrap() < FAINT_DBM + 42.0);
        assert!(!air.run("scan --json --dbm-offset=-50").stderr.contains("lower bounds"));
    }
    let seen = squeezed().run("scan --json");
    assert!(!seen.stderr.contains("lower bounds"));
    assert_has(&seen.objects()[0], &json!({"level_lower_bound": false}));
    assert_near(&seen.objects()[0]["level_dbm"], FAINT_DBM + 42.0, 1.0);
}

#[test]
fn a_faint_trace_of_lte_in_the_noise_does_not_hide_it() {
    let air =
        Air::new(2e6, 3.0, [cell(42)]).beside(Kind::lte(0.0), 940.6, 50.0).beside(Kind::lte(0.0), 943.5, 2.0);
    assert_has(&air.scan()[0], &json!({"level_lower_bound": false}));
}

#[test]
fn a_hole_that_rests_on_a_lower_bound_is_marked() {
    let (folder, input) =
        Air::new(1e6, 2.5, [cell(40).snr_db(42.0)]).beside(Kind::lte(1.0), 943.0, 32.0).saved();
    let point = |second: u8| {
        let latitude = 50.0 + f64::from(second) * 1e-3;
        format!(r#"<trkpt lat="{latitude}" lon="8"><time>2026-05-01T12:00:0{second}Z</time></trkpt>"#)
    };
    folder.write(
        "a.gpx",
        format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", (0..4).map(point).collect::<String>()),
    );
    folder.json(&format!("survey {input} --db a.gpkg --gps a.gpx --start 2026-05-01T12:00:00Z"));
    assert_eq!(column(&folder.json("report a.gpkg --holes"), "level_lower_bound"), json!([true]));
    folder.run("report a.gpkg").succeeds().prints("1 hole may be false").prints("at least -10");
}

#[test]
fn c_over_i_is_as_received_whatever_is_taken_away() {
    for lead_db in [3.0, 10.0, 15.0, 25.0] {
        let cells = [(11, 1, 45.0), (22, 2, 45.0 - lead_db)];
        let cells = cells.map(|(bsic, ci, db)| cell_with(channel(40), bsic, &info("001-01", ci)).snr_db(db));
        let cells = Air::new(5e5, 2.5, cells).scan();
        assert_near(&cells[0]["c_over_i_db"], lead_db, 1.5);
        assert_near(&cells[1]["c_over_i_db"], -lead_db, 2.5);
        assert_eq!(cells[1]["rxqual"], 7, "at {lead_db} dB");
        assert_eq!(column(&cells, "channel_certain"), json!([true, true]));
    }
}

#[test]
fn rxqual_follows_the_bit_errors_of_a_coherent_receiver() {
    // GMSK has Q(√(1.7 Es/N0)) of its bits wrong: 14.8, 5.0, 2.3, 1.0 and 0.002 % at these levels.
    for (snr_db, rxqual) in [(-2.0, 7), (2.0, 5), (3.7, 4), (5.0, 3), (10.0, 0)] {
        let air = Air::new(5e5, 6.0, [cell(40).snr_db(snr_db)]);
        let cell = &air.scan()[0];
        assert_eq!(cell["rxqual"], rxqual, "at {snr_db} dB");
        assert_near(&cell["c_over_i_db"], snr_db + 1.3, 1.0);
    }
}

#[test]
fn a_survey_stores_c_over_i_and_rxqual_with_each_measurement() {
    let (folder, input) =
        Air::new(5e5, 4.0, [cell(40).snr_db(25.0)]).during(2.0..4.0, FLAT, 943.1, 27.0).saved();
    folder.json(&format!("survey {input} --db a.gpkg"));
    let ends = |name: &str| {
        let all = levels(&folder, &format!("SELECT {name} FROM measurements ORDER BY time"));
        (all[0], all[all.len() - 2])
    };
    let (clean, interfered) = ends("c_over_i_db");
    assert!((clean - 26.0).abs() < 1.5 && (interfered + 0.7).abs() < 1.5, "{clean} and {interfered}");
    assert!(matches!(ends("rxqual"), (0.0, 6.0..)));
}

#[test]
fn each_channel_is_named_by_what_it_holds() {
    // Channels 31 to 50.
    let air = Air::new(4e6, 0.6, [cell(40).snr_db(35.0), traffic(43, 15.0)]);
    let air = air.beside(Kind::lte(0.5), 940.05, 20.0).beside(Kind::NB_IOT, 944.0, 25.0).beside(
        Kind::Umts,
        946.42,
        12.0,
    );
    assert_eq!(air.occupants(), "llllllnnnbnngnxnnwww");
    let channels = air.run("scan --channels --json").objects();
    assert_has(
        &channels[9],
        &json!({"arfcn": 40, "band": "GSM900", "freq_hz": 943_000_000, "channel_certain": true}),
    );
    for (place, dbm) in [(9, FAINT_DBM + 35.0), (7, -113.0), (18, -101.0)] {
        assert_near(&channels[place]["level_dbm"], dbm, 1.0);
    }

    let mut swapped = air;
    swapped.values.chunks_mut(2).for_each(|sample| sample.swap(0, 1));
    assert_eq!(swapped.occupants(), "llllllnnnbnngnxnnwww");

    let (folder, input) = swapped.saved();
    folder.run(&format!("scan {input} --html a.html")).succeeds();
    assert!(
        ["LTE, 941.1 to 942.3 MHz", "GSM with no BCCH", "NB-IoT"]
            .iter()
            .all(|words| folder.read("a.html").contains(words))
    );
}

#[test]
fn a_carrier_that_fills_the_view_is_told_from_noise_by_its_time_structure() {
    let filled = |kind: Kind| Air::new(1e6, 0.5, []).beside(kind, 943.5, 30.0);
    for (kind, words) in
        [(Kind::lte(1.0), "LTE from"), (Kind::lte(0.0), "LTE from"), (Kind::Umts, "may be UMTS")]
    {
        filled(kind).run("scan").says(words).says("scan --channels");
    }
    assert_eq!(filled(Kind::lte(0.0)).occupants(), "llll");
    filled(FLAT).run("scan").says("only noise, or one flat signal");
    Air::new(2e6, 0.5, [])
        .beside(Kind::lte(1.0), 941.05, 30.0)
        .run("scan")
        .says("room for GSM on ARFCN 42-45");
}

#[test]
fn a_tone_and_a_long_echo_pass_for_no_system() {
    let mut air = Air::new(1e6, 0.5, []);
    for (index, [i, q]) in air.values.as_chunks_mut().0.iter_mut().enumerate() {
        let (sin, cos) = (std::f64::consts::TAU * 0.1213 * index as f64).sin_cos();
        (*i, *q) = (*i + 0.05 * cos as f32, *q + 0.05 * sin as f32);
    }
    assert_eq!(air.occupants(), "nnxn");

    // An echo after LTE's 67 µs is there all the time, and not once in each symbol.
    let mut air = Air::new(1.2e6, 0.5, []).beside(FLAT, 943.1, 20.0);
    for index in (2 * 80..air.values.len()).rev() {
        air.values[index] += 0.3 * air.values[index - 2 * 80];
    }
    assert!(!air.occupants().contains('l'));
}

#[test]
fn channels_need_samples_and_their_frequency() {
    let (folder, _) = Air::new(1e6, 0.1, []).saved();
    folder.run("scan air.cf32 --rate 1M --channels").exits(1).says("--freq");
    folder.run("scan --demo --pcap a.pcap").succeeds();
    folder.run("scan a.pcap --channels").exits(1).says("not samples");
}

#[test]
fn a_product_of_two_sectors_is_in_doubt_and_a_cell_as_strong_is_not() {
    for (seconds, snr_db) in [(0.3, 25.0), (2.5, 25.0), (2.5, 8.0)] {
        let mut air = Air::new(1e6, seconds, [cell(39).snr_db(snr_db)]);
        let product = Product { arfcn: 42, bsic: 5, cis: [7001, 7002], snr_db, clock: 77.7 };
        let samples = product.mixer(|| Air::blank(1e6), NOISE_DBFS).next(air.values.len() / 2);
        others::add(&mut air.values, &samples, 0);
        let run =
            air.run("scan --json --ppm 0").says("ARFCN 42, marked ?").says("product of two strong carriers");
        assert_eq!(column(&run.objects(), "channel_certain"), json!([true, false]));
    }
}

#[test]
fn echoes_and_speed_do_not_make_a_cell_look_like_a_product() {
    let echoes = [(4e-6, 0.0, 0.0), (12e-6, -2.0, 0.3), (59e-6, -9.0, 0.1), (1e-6, 0.0, 860.0)];
    for (delay, gain_db, doppler_hz) in echoes {
        for bsic in 0..4 {
            let cell = cell_with(channel(40), bsic, &info("001-01", 1))
                .snr_db(30.0)
                .echo(delay, gain_db, doppler_hz);
            assert_eq!(
                column(&Air::new(5e5, 2.0, [cell]).scan(), "channel_certain"),
                json!([true]),
                "{delay} s, BSIC {bsic}"
            );
        }
    }
}
