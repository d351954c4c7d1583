//! Checksums by the 64-bit FNV-1a hash. Stored files hold their values, so the hash must never change.

use std::hash::Hasher;

use fnv::FnvHasher;

/// Sixteen hexadecimal digits that guard against accidents, not against forgery.
pub(crate) fn checksum(bytes: &[u8]) -> String {
    let mut hasher = FnvHasher::default();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}
