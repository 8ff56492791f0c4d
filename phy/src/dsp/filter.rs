//! Filter design.

use std::f64::consts::PI;

pub(crate) fn sinc(x: f64) -> f64 {
    if x.abs() < 1e-9 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// A raised-cosine low-pass response: one half at `edge_hz`, in the middle of a slope `skirt_hz` wide.
pub(crate) fn taper(hz: f64, edge_hz: f64, skirt_hz: f64) -> f64 {
    0.5 - 0.5 * (PI * ((hz.abs() - edge_hz) / skirt_hz).clamp(-0.5, 0.5)).sin()
}

/// The Kaiser window over -1 to 1.
pub(crate) fn kaiser(x: f64, beta: f64) -> f64 {
    if x.abs() > 1.0 { 0.0 } else { bessel_i0(beta * (1.0 - x * x).sqrt()) / bessel_i0(beta) }
}

fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term) = (1.0, 1.0);
    for k in 1..20 {
        term *= (x / (2.0 * f64::from(k))).powi(2);
        sum += term;
    }
    sum
}

/// The frequency response, 1 at zero, of an even impulse response that is cut off at `reach` seconds.
///
/// Designing in time keeps the filter inside the guard of an overlap-save block, so nothing wraps round.
pub(crate) fn response_of(impulse: impl Fn(f64) -> f64, reach: f64) -> impl Fn(f64) -> f64 {
    const POINTS: usize = 64;
    let points: Vec<(f64, f64)> =
        (0..POINTS).map(|n| (n as f64 + 0.5) / POINTS as f64 * reach).map(|t| (t, impulse(t))).collect();
    let area: f64 = points.iter().map(|point| point.1).sum();
    move |hz| points.iter().map(|(t, value)| value * (2.0 * PI * hz * t).cos()).sum::<f64>() / area
}
