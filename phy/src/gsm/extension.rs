//! When to read BCCH Ext. Most cells have none, and page in its place, which costs as much to read as the BCCH does.

/// Whatever BCCH Ext carries comes within four cycles of eight multiframes (TS 45.002 clause 6.3.1.3).
const TRIAL_MULTIFRAMES: u32 = 4 * 8;
/// It is then left alone for this many, which is a minute, unless the BCCH changes. This is our own policy.
const REST_MULTIFRAMES: u32 = 256;

#[derive(Default)]
pub(super) struct ExtensionWatch {
    /// Multiframes that have been listened to since there was a reason to.
    quiet: u32,
    is_in_use: bool,
}

impl ExtensionWatch {
    /// Says whether to read it in the next multiframe.
    pub(super) fn is_due(&mut self) -> bool {
        let is_due = self.is_in_use || self.quiet < TRIAL_MULTIFRAMES;
        self.quiet = (self.quiet + 1) % (TRIAL_MULTIFRAMES + REST_MULTIFRAMES);
        is_due
    }

    /// Notes that it has carried system information.
    pub(super) fn note_use(&mut self) {
        self.is_in_use = true;
    }

    /// Notes that the BCCH has said something new, as it does to announce an extension.
    pub(super) fn renew_trial(&mut self) {
        self.quiet = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unused_extension_is_tried_for_four_cycles_a_minute_and_after_a_change() {
        let mut watch = ExtensionWatch::default();
        let due =
            |watch: &mut ExtensionWatch, multiframes| (0..multiframes).filter(|_| watch.is_due()).count();
        assert_eq!((due(&mut watch, 32), due(&mut watch, 256), due(&mut watch, 100)), (32, 0, 32));
        watch.renew_trial();
        assert_eq!(due(&mut watch, 100), 32);
        watch.note_use();
        assert_eq!(due(&mut watch, 1000), 1000);
    }
}
