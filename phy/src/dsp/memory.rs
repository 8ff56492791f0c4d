//! Large buffers, aligned and straight from the system.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

const PAGE_BYTES: usize = 4096;
const HUGE_PAGE_BYTES: usize = 2 << 20;

pub(super) struct Memory(MmapMut);

impl Memory {
    /// At least so many zero bytes.
    pub(super) fn new(bytes: usize) -> Self {
        let is_large = bytes > HUGE_PAGE_BYTES / 2;
        let bytes = bytes.next_multiple_of(if is_large { HUGE_PAGE_BYTES } else { PAGE_BYTES });
        let memory = MmapMut::map_anon(bytes).expect("out of memory");
        // Faulting small pages in would take a tenth of a short scan. The system is free to decline.
        #[cfg(target_os = "linux")]
        if is_large {
            let _ = memory.advise(memmap2::Advice::HugePage);
        }
        Self(memory)
    }
}

impl Deref for Memory {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Memory {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}
