use campon_phy::Level;

use super::*;

const START: f64 = 1e9;
const RUN_SECONDS: u32 = 100;

/// A run as functions of its seconds. Cell `n` is on ARFCN `n`.
#[derive(Clone, Copy)]
struct Scene {
    cells: u16,
    /// The SNR of a cell, if it is heard.
    snr_db: fn(u16, f64) -> Option<f32>,
    /// The receiver has about 21 readings a second of a cell that it always hears.
    readings_a_second: usize,
    noise_floor: fn(f64) -> f32,
    is_listening: fn(f64) -> bool,
    position: Option<fn(f64) -> Option<Position>>,
}

/// Cell 0 stops after ten seconds, and cell 1 goes on.
const OUTAGE: Scene = Scene {
    cells: 2,
    snr_db: |cell, seconds| (cell > 0 || seconds <= 10.0).then_some(20.0),
    readings_a_second: 21,
    noise_floor: |_| -100.0,
    is_listening: |_| true,
    position: None,
};

fn north(metres: f64) -> Option<Position> {
    Some(Position { latitude: 48.0 + metres / 111e3, longitude: 11.0 })
}

/// Plays `scene`, and returns each event as its name, its cell and its second.
fn play(watch: &mut Watch, scene: Scene) -> Vec<String> {
    let channels: Vec<Arfcn> = (0..scene.cells).filter_map(|cell| Arfcn::gsm(cell, false)).collect();
    let mut events = Vec::new();
    for seconds in (1..=RUN_SECONDS).map(f64::from) {
        let now =
            Moment { seconds, time: START + seconds, position: scene.position.and_then(|at| at(seconds)) };
        if (scene.is_listening)(seconds) {
            watch.note_dwell(&channels, &(seconds - 1.0..seconds));
        }
        for (cell, &arfcn) in (0..).zip(&channels) {
            let mut level = Level::new(-40.0);
            level.snr_db = (scene.snr_db)(cell, seconds);
            level.noise_dbfs_per_hz = Some((scene.noise_floor)(seconds));
            let readings = vec![Reading { seconds, level, dbm: -80.0, bursts: 10 }; scene.readings_a_second];
            if level.snr_db.is_some()
                && watch.note_heard(CellNumber(cell.into()), Some(arfcn), now, &readings) == Hearing::Back
            {
                events.push(format!("back {cell} {seconds}"));
            }
        }
        for CellNumber(cell) in watch.departures(now, scene.position.is_some()) {
            events.push(format!("gone {cell} {seconds}"));
        }
    }
    events
}

#[test]
fn a_silent_cell_is_gone_only_if_nothing_else_explains_it() {
    let cases: [(&str, Scene, &[&str]); 11] = [
        ("an outage", OUTAGE, &["gone 0 70"]),
        (
            "it returns",
            Scene {
                snr_db: |cell, seconds| (cell > 0 || !(11.0..80.0).contains(&seconds)).then_some(20.0),
                ..OUTAGE
            },
            &["gone 0 70", "back 0 80"],
        ),
        (
            "a pause of less than a minute",
            Scene {
                snr_db: |cell, seconds| (cell > 0 || !(11.0..70.0).contains(&seconds)).then_some(20.0),
                ..OUTAGE
            },
            &[],
        ),
        (
            "it was weak",
            Scene { snr_db: |cell, seconds| (cell > 0 || seconds <= 10.0).then_some(5.0), ..OUTAGE },
            &[],
        ),
        ("it was seldom heard", Scene { readings_a_second: 4, ..OUTAGE }, &[]),
        (
            "the gain has fallen",
            Scene { noise_floor: |seconds| if seconds > 10.0 { -85.0 } else { -100.0 }, ..OUTAGE },
            &[],
        ),
        ("nobody listens any more", Scene { is_listening: |seconds| seconds <= 30.0, ..OUTAGE }, &[]),
        (
            "the receiver comes round late",
            Scene { is_listening: |seconds| !(11.0..90.0).contains(&seconds), ..OUTAGE },
            &["gone 0 90"],
        ),
        ("a tracked sensor stands still", Scene { position: Some(|_| north(0.0)), ..OUTAGE }, &["gone 0 70"]),
        ("the sensor moves", Scene { position: Some(north), ..OUTAGE }, &[]),
        ("it has no fix", Scene { position: Some(|_| None), ..OUTAGE }, &[]),
    ];
    for (name, scene, expected) in cases {
        assert_eq!(play(&mut Watch::default(), scene), expected, "{name}");
    }
}

#[test]
fn when_three_cells_stop_together_the_antenna_is_suspected() {
    for (cells, events, has_notice) in [(2, 2, false), (3, 0, true)] {
        let mut watch = Watch::default();
        let scene = Scene { cells, snr_db: |_, seconds| (seconds <= 10.0).then_some(20.0), ..OUTAGE };
        assert_eq!(play(&mut watch, scene).len(), events, "{cells} cells");
        assert_eq!(watch.take_notice().is_some(), has_notice, "{cells} cells");
    }
}

#[test]
fn after_a_restart_the_other_cells_must_show_that_the_sensor_hears_as_before() {
    type Snr = fn(u16, f64) -> Option<f32>;
    let cases: [(&str, f64, Snr, &[&str]); 4] = [
        ("the others are as they were", 0.0, |cell, _| (cell > 0).then_some(20.0), &["gone 0 60"]),
        ("the others are 15 dB weaker", 0.0, |cell, _| (cell > 0).then_some(5.0), &[]),
        ("most of the others are silent too", 0.0, |cell, _| (cell == 3).then_some(20.0), &[]),
        ("the recording is older than the cells", 2.0 * START, |cell, _| (cell > 0).then_some(20.0), &[]),
    ];
    for (name, first_heard, snr_db, expected) in cases {
        let saved = |cell: u16| {
            let channel = Arfcn::gsm(cell, false);
            let presence = SavedPresence {
                channel,
                first_heard,
                snr_db: Some(20.0),
                heard_share: 1.0,
                ..Default::default()
            };
            (CellNumber(cell.into()), presence)
        };
        let mut watch = Watch::new((0..4).map(saved).collect(), true);
        assert_eq!(play(&mut watch, Scene { cells: 4, snr_db, ..OUTAGE }), expected, "{name}");
    }
}
