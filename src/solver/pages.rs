//! Maps the pages of a fresh array in one request, which is cheaper than a fault for each.

/// Smaller arrays are not worth a system call.
const LARGE: usize = 1 << 20;

/// A multiple of any page size.
const ALIGNMENT: usize = 1 << 16;

/// Tells Linux that all of `values` is about to be written. Elsewhere, or if it refuses, nothing happens.
pub(super) fn populate<T>(values: &mut [T]) {
    if size_of_val(values) < LARGE {
        return;
    }
    let start = values.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(ALIGNMENT);
    let _len = (size_of_val(values) - skipped) / ALIGNMENT * ALIGNMENT;
    // SAFETY: the range lies within `values`, and this advice does not change their contents.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::madvise(start.add(skipped).cast(), _len, libc::MADV_POPULATE_WRITE)
    };
}
