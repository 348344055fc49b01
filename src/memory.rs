//! Refuses work that cannot fit in memory, before anything is allocated.

use std::sync::OnceLock;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::{Error, Result};

/// Bytes that this process may use: the machine's memory, or its container's limit.
pub fn available() -> f64 {
    static BYTES: OnceLock<f64> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let ram = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
        let system = System::new_with_specifics(ram);
        let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        match system.total_memory().min(limit) {
            // The platform does not say: assume a small machine's worth.
            0 => 8e9,
            bytes => bytes as f64,
        }
    })
}

/// Checks that `bytes` fit. Sizes are `f64` so that the product of absurd extents cannot overflow.
pub fn require(bytes: f64, what: impl FnOnce() -> String, remedy: &'static str) -> Result<()> {
    if bytes <= 0.9 * available() {
        return Ok(());
    }
    Err(Error::TooLarge { what: what(), needed: bytes, available: available(), remedy })
}
