//! A cell's level from timeslot 0 of every frame, which is sent at full power (TS 45.008 clause 7.1).
//!
//! The bursts between two SCHs are not demodulated, so their power is that of everything in the channel. The SCH after
//! them shows how much of that is not the cell's. Where that is much, it stands alone. The shares are our own policy.

/// How many times the rest of the channel a cell must be, for the channel's power to measure it.
const LEAST_LEAD: f32 = 3.0;
/// How much of a burst is measured, and from where.
pub(super) const SYMBOLS: usize = 64;
pub(super) const FIRST_SYMBOL: f64 = 42.0;

#[derive(Default)]
pub(super) struct FrameMeter {
    /// The cell stood out at the last SCH, so that the bursts after it are worth reading.
    pub(super) is_dominant: bool,
    bursts: u8,
    sum: f32,
}

impl FrameMeter {
    pub(super) fn add(&mut self, channel_power: f32) {
        (self.bursts, self.sum) = (self.bursts.saturating_add(1), self.sum + channel_power);
    }

    /// The cell's mean power since the last SCH and the bursts that it rests on, given the `own` power of this one and
    /// the `rest` of its channel. It is `shared` if another cell was taken away first, which the other bursts still hold.
    pub(super) fn close(&mut self, own: f32, rest: f32, is_shared: bool) -> (f32, u8) {
        let Self { bursts, sum, .. } = std::mem::take(self);
        let all = bursts.saturating_add(1);
        let mean = (sum - f32::from(bursts) * rest + own) / f32::from(all);
        self.is_dominant = !is_shared && mean.max(own) > LEAST_LEAD * rest;
        if self.is_dominant && mean > 0.0 { (mean, all) } else { (own, 1) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_channel_measures_only_a_cell_that_has_it_to_itself() {
        let close = |own, rest, is_shared| {
            let mut meter = FrameMeter::default();
            (0..9).for_each(|_| meter.add(10.0 + rest));
            meter.close(own, rest, is_shared)
        };
        assert_eq!([close(20.0, 1.0, false), close(20.0, 1.0, true)], [(11.0, 10), (20.0, 1)]);
        assert_eq!(close(8.0, 30.0, false), (8.0, 1));
    }
}
