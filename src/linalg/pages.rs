//! Large arrays: aligned, and mapped in huge pages, which spares most of the cost of first touching them.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

/// A huge page on x86-64, and a multiple of any ordinary one.
const HUGE_PAGE: usize = 1 << 21;

const CACHE_LINE: usize = 64;

/// Large arrays are mapped one after another. If their sizes are powers of two, their rows would all compete for
/// the same sets of the cache, but for a gap of so many bytes.
const STAGGER: usize = 20 << 10;

/// Asks Linux for huge pages within `values`, if it is yet to map them. Elsewhere nothing happens.
pub fn prefer_huge<T>(values: &mut [T]) {
    let start = values.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let len = size_of_val(values).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // SAFETY: the range lies within `values`, and this advice does not change their contents.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start.add(skipped).cast(), len, libc::MADV_HUGEPAGE)
        };
    }
}

/// Hands back to the system the many small arrays that have been freed, which glibc would keep.
pub fn release_freed() {
    // SAFETY: it touches nothing that is in use.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0)
    };
}

/// Zeros that take no memory until they are written.
pub fn zeros<T: Pod>(len: usize) -> Vec<T> {
    let gap = if len.saturating_mul(size_of::<T>()) < HUGE_PAGE { 0 } else { STAGGER / size_of::<T>() };
    let mut values = bytemuck::zeroed_vec(len + gap);
    values.truncate(len);
    prefer_huge(&mut values);
    values
}

/// The values that an array needs to spare, so that it can start on a cache line.
pub const SPARE: usize = CACHE_LINE / size_of::<f32>();

/// The part of `values` that starts on a cache line and is [`SPARE`] shorter.
#[inline(always)]
pub fn aligned<T>(values: &[T]) -> &[T] {
    &values[values.as_ptr().align_offset(CACHE_LINE)..][..values.len() - SPARE]
}

#[inline(always)]
pub fn aligned_mut<T>(values: &mut [T]) -> &mut [T] {
    let (start, len) = (values.as_ptr().align_offset(CACHE_LINE), values.len() - SPARE);
    &mut values[start..][..len]
}

/// Values that start on a cache line, so that no vector of them straddles two.
pub struct Aligned<T>(Vec<T>);

impl<T: Pod> Aligned<T> {
    pub fn zeros(len: usize) -> Self {
        Self(zeros(len + SPARE))
    }

    /// In ordinary pages, of which only those that are written take memory.
    pub fn mostly_zeros(len: usize) -> Self {
        Self(bytemuck::zeroed_vec(len + SPARE))
    }
}

impl<T: Pod> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        aligned(&self.0)
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        aligned_mut(&mut self.0)
    }
}
