//! Long stretches with no broadcast carrier, in which nothing may be found.

use std::f32::consts::{FRAC_PI_2, TAU};

use campon::phy::source::{Datatype, Stream};
use campon::phy::{Receiver, Serial, Settings};

/// Four samples for each GSM symbol.
const RATE: f64 = 13e6 / 12.0;
const TIMESLOT: usize = 625;
const TRAINING: &[u8] = b"00100101110000100010010111";

/// The phase steps of a timeslot of traffic: random bits around a real training sequence, smoothed as in GMSK.
fn traffic(rng: &mut fastrand::Rng) -> Vec<f32> {
    let mut bits: Vec<bool> = (0..160).map(|_| rng.bool()).collect();
    bits[61..].iter_mut().zip(TRAINING).for_each(|(bit, &known)| *bit = known == b'1');
    let steps: Vec<f32> = bits
        .windows(2)
        .flat_map(|pair| [if pair[0] == pair[1] { 0.25 } else { -0.25 } * FRAC_PI_2; 4])
        .collect();
    let smooth = |window: &[f32]| {
        window
            .iter()
            .zip([1.0, 6.0, 15.0, 20.0, 15.0, 6.0, 1.0])
            .map(|(step, weight)| step * weight / 64.0)
            .sum()
    };
    steps.windows(7).take(TIMESLOT).map(smooth).collect()
}

/// Fresh noise, a steady tone and a keyed one where FCCHs would be, and two traffic carriers.
fn listen(name: &str, centre_hz: f64, seconds: f64, with_signals: bool) {
    let mut receiver =
        Receiver::new(&Stream::new(RATE, Some(centre_hz), Datatype::CF32).unwrap(), Settings::default());
    let (mut rng, mut phases, mut reports) = (fastrand::Rng::with_seed(1), [0.0f32; 4], 0);
    let turns = [67.708e3, -332.292e3, -200e3, 400e3].map(|hz| TAU * hz / RATE as f32);
    for slot in 0..(seconds * RATE) as usize / TIMESLOT {
        let carriers = [vec![0.0; TIMESLOT], vec![0.0; TIMESLOT], traffic(&mut rng), traffic(&mut rng)];
        let amplitudes =
            [0.01, if slot % 80 == 0 { 0.05 } else { 0.0 }, 0.1, if rng.bool() { 0.02 } else { 0.0 }];
        let mut bytes = Vec::with_capacity(8 * TIMESLOT);
        for n in 0..TIMESLOT {
            let mut parts = [(0.01 * (-(1.0 - rng.f32()).ln()).sqrt(), TAU * rng.f32()); 5];
            for (k, carrier) in carriers.iter().enumerate() {
                phases[k] = (phases[k] + turns[k] + carrier[n]) % TAU;
                parts[k] = (amplitudes[k] * f32::from(with_signals), phases[k]);
            }
            let audible = parts.iter().filter(|part| part.0 > 0.0).map(|part| (part.0, part.1.sin_cos()));
            let sum = audible.fold([0.0; 2], |[i, q], (size, (sin, cos))| [i + size * cos, q + size * sin]);
            bytes.extend(sum.map(f32::to_le_bytes).as_flattened());
        }
        receiver.push(&bytes, &Serial);
        reports += receiver.reports().count();
    }
    receiver.finish(&Serial);
    println!("{name}, {seconds} s: {} reports of any cell or block", reports + receiver.reports().count());
}

fn main() {
    listen("GMR-1 in noise", 1540e6, 600.0, false);
    listen("GSM in noise, tones and traffic", 943e6, 3600.0, true);
}
