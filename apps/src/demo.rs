//! Made-up signals to try campon on. They go through the same receiver as any recording.
//!
//! ```
//! use campon::phy::source::Source;
//!
//! assert_eq!(campon::demo::town().seconds(3.0).stream().seconds(), Some(3.0));
//! ```

use std::time::{Duration, SystemTime};

use campon_l2::gmr1::{Beam, NeighbourBeam, Position, Satellite};
use campon_l2::gsm::Selection;
use campon_l2::identity::Lai;
use campon_l2::{Barring, CellInfo, EncodeError, gmr1, gsm};
use campon_l3::Sim;
use campon_phy::source::{Datatype, SourceError, Stream};
use campon_phy::synth::{Scene, Transmitter};
use campon_phy::{Arfcn, Band};

use crate::survey::Places;

const VALID: &str = "the demo's constants are valid";

/// The transmitter of a cell or, on a GMR-1 channel, of a beam that broadcasts `info`. A beam has no BSIC.
pub fn transmitter(arfcn: Arfcn, bsic: u8, info: &CellInfo) -> Result<Transmitter, EncodeError> {
    if arfcn.band() != Band::Gmr1L {
        return Ok(Transmitter::gsm(arfcn, bsic, gsm::broadcast_cycle(info)?));
    }
    let (info, length) = (info.clone(), gmr1::broadcast_cycle(info, 0)?.len() as u64);
    Ok(Transmitter::gmr1(arfcn, 0.0, move |period| {
        let cycle = gmr1::broadcast_cycle(&info, 8 * (period - period % length) as u32);
        cycle.map_or([0; gmr1::BLOCK_OCTETS], |cycle| cycle[(period % length) as usize])
    }))
}

fn barring(cell_barred: bool, classes: &[u8]) -> Option<Barring> {
    let mut barring = Barring::default();
    (barring.cell_barred, barring.classes) = (cell_barred, classes.iter().copied().collect());
    Some(barring)
}

/// A small town as a cheap dongle hears it, without end: five cells of three test networks, one barred and
/// one with a barred access class, through a crystal that is 37 ppm fast.
pub fn town() -> Scene {
    let cells: [(u16, u8, &str, f64, Option<Barring>); 5] = [
        (46, 17, "001-02-2100", 33.0, barring(false, &[])),
        (48, 42, "001-01-1000", 30.0, barring(true, &[])),
        (51, 43, "001-01-1000", 25.0, barring(false, &[7])),
        (53, 44, "001-01-1001", 17.0, barring(false, &[])),
        (55, 5, "999-123-77", 13.0, barring(false, &[])),
    ];
    let mut scene =
        Scene::new(2.4e6, 945.1e6).datatype(Datatype::CU8).noise_dbfs(-38.0).dc_offset(0.02).ppm(37.0);
    for (number, bsic, lai, snr_db, barring) in cells {
        let (mut info, mut selection) = (CellInfo::default(), Selection::default());
        let same_network = cells.iter().filter(|other| other.0 != number && other.2[..6] == lai[..6]);
        selection.rxlev_access_min_dbm = -104;
        (info.lai, info.ci) = (Some(lai.parse().expect(VALID)), Some(100 * number + 1));
        (info.barring, info.selection, info.gprs) = (barring, Some(selection), Some(true));
        (info.neighbours, info.cell_arfcns) =
            (Some(same_network.map(|other| other.0).collect()), Some(vec![number]));
        let cell = transmitter(Arfcn::new(Band::Gsm900, number).expect(VALID), bsic, &info).expect(VALID);
        scene.add(cell.snr_db(snr_db).started_seconds_ago(f64::from(number) * 171.3).echo(
            4e-6,
            -12.0,
            f64::from(bsic) / 10.0,
        ));
    }
    scene
}

/// As much of a city's E-GSM band as `rate` takes in, without end: a fading cell on every fourth channel, 8 to 32 dB
/// above the noise. It is for measuring speed.
pub fn city(rate: f64) -> Result<Scene, SourceError> {
    const CENTRE_HZ: f64 = 942.5e6;
    Stream::new(rate, Some(CENTRE_HZ), Datatype::CI16)?;
    let mut scene = Scene::new(rate, CENTRE_HZ).noise_dbfs(-40.0).ppm(23.0);
    let channels = Band::Gsm900.channels().filter(|arfcn| arfcn.number() % 4 == 1);
    for arfcn in channels.filter(|arfcn| (arfcn.downlink_hz() - CENTRE_HZ).abs() < 0.4 * rate) {
        let (mut info, number) = (CellInfo::default(), arfcn.number());
        (info.lai, info.ci) = (Some("001-01-1".parse().expect(VALID)), Some(number));
        let cell = transmitter(arfcn, (number % 64) as u8, &info)
            .expect(VALID)
            .snr_db(f64::from(8 + number % 7 * 4));
        scene.add(cell.started_seconds_ago(f64::from(number) * 171.3).echo(3e-6, -6.0, 3.0));
    }
    Ok(scene)
}

/// The drive's speed in metres a second, its length in seconds, and the metres between which it is in a tunnel.
const DRIVE: (f64, u32, [f64; 2]) = (80.0, 60, [2900.0, 3400.0]);

/// A minute on a fast train: three masts of a railway network, a new location area, and a tunnel.
pub fn drive() -> Scene {
    let (speed, seconds, tunnel) = DRIVE;
    let masts: [(u16, f64, &str); 3] =
        [(956, 200.0, "001-01-10"), (957, 2100.0, "001-01-10"), (958, 4300.0, "001-01-11")];
    let mut scene = Scene::new(8e5, 921.62e6).seconds(seconds.into()).noise_dbfs(-62.0).ppm(4.0);
    for (number, mast, lai) in masts {
        let (mut info, mut selection) = (CellInfo::default(), Selection::default());
        (selection.rxlev_access_min_dbm, selection.hysteresis_db) = (-104, 2);
        (info.lai, info.ci, info.selection) =
            (Some(lai.parse().expect(VALID)), Some(number - 855), Some(selection));
        info.neighbours = Some(masts.iter().map(|other| other.0).filter(|&other| other != number).collect());
        let snr_db = move |time: f64| {
            let (metres, shade) = (speed * time, 3.0 * (time / 1.1 + mast).sin());
            let depth = ((metres - tunnel[0]).min(tunnel[1] - metres) / 50.0).clamp(0.0, 1.0);
            18.0 - 33.0 * ((metres - mast).hypot(200.0) / 1e3).log10() + shade - 60.0 * depth
        };
        let cell =
            transmitter(Arfcn::gsm(number, false).expect(VALID), (number % 64) as u8, &info).expect(VALID);
        scene.add(cell.snr_db_by_time(snr_db).started_seconds_ago(mast * 1.713).echo(2e-6, -10.0, 170.0));
    }
    scene
}

/// When the [`drive`] is said to start.
pub fn drive_start() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(1_780_300_800)
}

/// Where the [`drive`] goes if it starts at `start`. There is no fix in the tunnel.
pub fn drive_track(start: SystemTime) -> Places {
    const METRES_A_DEGREE: f64 = 111_195.0;
    let ((speed, seconds, tunnel), mut place) = (DRIVE, Position { latitude: 47.2, longitude: 8.9 });
    let start = start.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64();
    Places::along((0..=seconds).map(f64::from).filter_map(move |second| {
        let (here, heading) = (place, 1.35 - 0.7 * (second / 8.0).sin());
        place.latitude += speed * heading.cos() / METRES_A_DEGREE;
        place.longitude += speed * heading.sin() / METRES_A_DEGREE / place.latitude.to_radians().cos();
        (!(tunnel[0]..tunnel[1]).contains(&(speed * second))).then_some((start + second, here))
    }))
}

/// Four spot beams over the North Sea, without end: two share a carrier and one is barred. The crystal is
/// 20 ppm fast, which in the L band is one whole channel.
pub fn sky() -> Scene {
    let beams: [(u16, u16, f64, f64, f64, Option<Barring>); 4] = [
        (987, 41, 58.8, -1.3, 16.0, barring(true, &[])),
        (992, 42, 55.0, -3.7, 14.0, barring(false, &[7])),
        (1001, 43, 54.1, 3.2, 11.0, barring(false, &[])),
        (1001, 44, 51.3, -0.5, 8.0, barring(false, &[])),
    ];
    let mut satellite = Satellite::default();
    (satellite.id, satellite.system_id, satellite.position) =
        (1, 1, Position { latitude: -1.9, longitude: 44.1 });
    let mut scene =
        Scene::new(1e6, 1556.05e6).datatype(Datatype::CU8).noise_dbfs(-24.0).dc_offset(0.02).ppm(20.0);
    for (number, id, latitude, longitude, snr_db, barring) in beams {
        let (mut info, mut beam) = (CellInfo::default(), Beam::default());
        for &(arfcn, _, latitude, longitude, ..) in beams.iter().filter(|other| other.1 != id) {
            let mut neighbour = NeighbourBeam::default();
            (neighbour.arfcn, neighbour.centre) = (arfcn, Some(Position { latitude, longitude }));
            beam.neighbours.push(neighbour);
        }
        beam.timeslot = Some((id % 4 * 6) as u8);
        (beam.centre, beam.satellite) = (Some(Position { latitude, longitude }), Some(satellite));
        (beam.hysteresis_db, beam.rxlev_select_min_db, beam.selection_power_db) =
            (Some(1.0), Some(9.0), Some(3.5));
        (info.lai, info.barring, info.beam) =
            (Lai::of_beam("901-05".parse().expect(VALID), 1, id).ok(), barring, Some(beam));
        let beam = transmitter(Arfcn::new(Band::Gmr1L, number).expect(VALID), 0, &info).expect(VALID);
        scene.add(beam.snr_db(snr_db).started_seconds_ago(f64::from(id) * 12.53));
    }
    scene
}

/// A subscriber who is at home in the [`town`] and roams under the [`sky`], of access class 3.
pub fn subscriber() -> Sim {
    let mut sim = Sim::new("001010000000003".parse().expect(VALID));
    sim.mnc_length = Some(2);
    sim
}
