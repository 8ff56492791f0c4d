//! Asking for memory ahead of its use.

use super::aligned::LINE_BYTES;

/// Starts bringing `values` into the cache, and returns without waiting for them.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub(super) fn prefetch<T>(values: &[T]) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    for value in values.iter().step_by(LINE_BYTES / size_of::<T>()) {
        // SAFETY: every x86-64 has SSE, and a prefetch has no effect that a program can see.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast()) };
    }
}

/// Stable Rust has no such hint for other processors.
#[cfg(not(target_arch = "x86_64"))]
pub(super) fn prefetch<T>(_: &[T]) {}
