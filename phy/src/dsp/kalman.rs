//! Kalman filters for a carrier's frequency and burst timing.

/// A value and its variance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) variance: f64,
}

impl Estimate {
    pub(crate) fn new(value: f64, deviation: f64) -> Self {
        Self { value, variance: deviation * deviation }
    }

    /// Merges in an independent measurement.
    pub(crate) fn merge(&mut self, other: Self) {
        let gain = self.variance / (self.variance + other.variance);
        self.value += gain * (other.value - self.value);
        self.variance *= 1.0 - gain;
    }
}

/// How fast a crystal wanders: the variance that its relative error gains each second.
const WANDER: f64 = 0.3e-6 * 0.3e-6;

/// The receiver's time at which the transmitter's clock shows a given time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// The transmitter's time at the reference point.
    sent: f64,
    /// The receiver's time at the reference point.
    received: Estimate,
    /// How much faster the receiver's clock runs, as a fraction.
    drift: Estimate,
    covariance: f64,
    line: Line,
}

/// The sums for a straight line through the arrivals of one stretch: of 1, x, y, x², xy and y².
#[derive(Clone, Copy, Debug, Default)]
struct Line {
    /// When the first was sent and received.
    first: Option<(f64, f64)>,
    sums: [f64; 6],
}

impl Line {
    fn add(&mut self, sent: f64, received: f64) {
        let first = *self.first.get_or_insert((sent, received));
        let (x, y) = (sent - first.0, (received - first.1) - (sent - first.0));
        self.sums.iter_mut().zip([1.0, x, y, x * x, x * y, y * y]).for_each(|(sum, term)| *sum += term);
    }
}

/// What a run of arrivals with no break in it says of the drift, by itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stretch {
    pub(crate) arrivals: f64,
    slope: f64,
    /// The sums of squares of the times of sending about their mean, and of the arrivals about the line.
    spread: f64,
    misfit: f64,
}

impl Stretch {
    /// The mean drift. Its variance comes from how the arrivals scatter, starting from `jitter`, so an echo that
    /// misled the filter makes this figure doubtful rather than wrong.
    pub(crate) fn drift(&self, jitter: f64) -> Estimate {
        Estimate {
            value: self.slope,
            variance: (self.misfit + 2.0 * jitter * jitter) / self.arrivals / self.spread,
        }
    }

    /// How far the arrivals lie from the line, as a root mean square.
    pub(crate) fn scatter(&self) -> f64 {
        (self.misfit / self.arrivals).sqrt()
    }
}

impl Timing {
    /// Starts from what is known of the transmitter's time zero.
    pub(crate) fn new(received: Estimate, drift: Estimate) -> Self {
        let mut line = Line::default();
        line.add(0.0, received.value);
        Self { sent: 0.0, received, drift, covariance: 0.0, line }
    }

    /// The present stretch, once it has two arrivals.
    pub(crate) fn stretch(&self) -> Option<Stretch> {
        let [count, x, y, xx, xy, yy] = self.line.sums;
        let (spread, product) = (xx - x * x / count, xy - x * y / count);
        let misfit = (yy - y * y / count - product * product / spread).max(0.0);
        (count > 1.0).then(|| Stretch { arrivals: count, slope: product / spread, spread, misfit })
    }

    /// Starts a new stretch with the next arrival, and returns the last.
    pub(crate) fn end_stretch(&mut self) -> Option<Stretch> {
        let stretch = self.stretch();
        self.line = Line::default();
        stretch
    }

    /// When what was sent at `sent` arrives.
    pub(crate) fn arrival(&self, sent: f64) -> Estimate {
        let elapsed = sent - self.sent;
        let spread = elapsed * (2.0 * self.covariance + elapsed * self.drift.variance);
        Estimate {
            value: self.received.value + elapsed * (1.0 + self.drift.value),
            variance: self.received.variance + spread + WANDER * elapsed.abs().powi(3) / 3.0,
        }
    }

    /// When what arrives at `received` was sent.
    pub(crate) fn departure(&self, received: f64) -> f64 {
        self.sent + (received - self.received.value) / (1.0 + self.drift.value)
    }

    /// Takes everything to arrive so many `seconds` later from now on. The drift is not touched.
    pub(crate) fn delay(&mut self, seconds: f64) {
        self.received.value += seconds;
    }

    /// Allows for the drift being off by this much more, as a standard deviation.
    pub(crate) fn doubt_drift(&mut self, deviation: f64) {
        self.drift.variance += deviation * deviation;
    }

    /// Learns that what was sent at `sent` arrived `lateness` after the time expected.
    pub(crate) fn correct(&mut self, sent: f64, lateness: Estimate) {
        let elapsed = sent - self.sent;
        (self.received, self.sent) = (self.arrival(sent), sent);
        self.line.add(sent, self.received.value + lateness.value);
        self.covariance += elapsed * self.drift.variance + WANDER * elapsed * elapsed.abs() / 2.0;
        self.drift.variance += WANDER * elapsed.abs();

        let total = self.received.variance + lateness.variance;
        self.drift.value += self.covariance / total * lateness.value;
        self.drift.variance -= self.covariance * self.covariance / total;
        self.covariance *= lateness.variance / total;
        self.received.merge(Estimate { value: self.received.value + lateness.value, ..lateness });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drift_is_learnt_from_noisy_arrivals() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut timing = Timing::new(Estimate::new(5.0, 2e-6), Estimate::new(0.0, 150e-6));
        for sent in (1..40).map(|n| f64::from(n) * 0.046) {
            let arrival = 5.0 + sent * (1.0 - 120e-6) + (rng.f64() - 0.5) * 4e-6;
            timing.correct(sent, Estimate::new(arrival - timing.arrival(sent).value, 2e-6));
        }
        for drift in [timing.drift, timing.stretch().unwrap().drift(2e-6)] {
            assert!((drift.value + 120e-6).abs() < 1.5e-6);
            assert!(drift.variance.sqrt() < 1.5e-6);
        }
        assert!((timing.departure(timing.arrival(3.0).value) - 3.0).abs() < 1e-12);
    }
}
