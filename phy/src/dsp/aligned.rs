//! Buffers that start on a cache line, since a vector that straddles two is slower to load and to store.

use std::ops::{Deref, DerefMut};

const LINE_BYTES: usize = 64;

#[derive(Default)]
pub(super) struct Aligned<T> {
    room: Vec<T>,
    skipped: usize,
}

impl<T: Copy + Default> Aligned<T> {
    pub(super) fn new(length: usize) -> Self {
        let slack = LINE_BYTES / size_of::<T>();
        let mut room = vec![T::default(); length + slack];
        let skipped = room.as_ptr().align_offset(LINE_BYTES).min(slack);
        room.truncate(skipped + length);
        Self { room, skipped }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.room[self.skipped..]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[self.skipped..]
    }
}
