//! Limits that several tables share.

/// The most cores, and the most disks.
pub(super) const MOST_DEVICES: usize = 10_000;
