//! Noticing that memory will run out while a run can still fail with a message, and not abort.
//!
//! The figures are those of Linux's `/proc`. Elsewhere only the limit on processes guards a run.

use std::cell::Cell;
use std::fs;

/// Memory is looked at whenever there are this many more processes or requests than ever before.
pub(crate) const STEP: usize = 1 << 14;
/// Enough for that many more at 4 kB each.
const RESERVE: u64 = STEP as u64 * 4096;

#[derive(Default)]
pub(super) struct MemoryGuard {
    /// The resident bytes at the first look. What a model's fixed parts take will not grow.
    first_resident: Cell<Option<u64>>,
}

impl MemoryGuard {
    pub(super) fn is_short(&self) -> bool {
        let [status, limits, machine] = ["/proc/self/status", "/proc/self/limits", "/proc/meminfo"]
            .map(|path| fs::read_to_string(path).unwrap_or_default());
        self.judge(&status, &limits, &machine)
    }

    fn judge(&self, status: &str, limits: &str, machine: &str) -> bool {
        let Some(resident) = kibibytes(status, "VmRSS:") else {
            return false;
        };
        let first = self.first_resident.get().unwrap_or(resident);
        self.first_resident.set(Some(first));
        // Any table may double at the next step. That takes addresses at once, and pages only later.
        let addresses = RESERVE + resident.saturating_sub(first);
        let is_near = |(limit, used): (&str, &str)| {
            (number(limits, limit).zip(kibibytes(status, used)))
                .is_some_and(|(limit, used)| used + addresses > limit)
        };
        let free = kibibytes(machine, "MemAvailable:")
            .map(|free| free + kibibytes(machine, "SwapFree:").unwrap_or(0));
        [
            ("Max address space", "VmSize:"),
            ("Max data size", "VmData:"),
        ]
        .into_iter()
        .any(is_near)
            || free.is_some_and(|free| free < 2 * RESERVE)
    }
}

/// The first word after `label` on its line. `None` if that is `unlimited`.
fn number(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// In bytes.
fn kibibytes(text: &str, label: &str) -> Option<u64> {
    Some(number(text, label)? << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(mebibytes: u64) -> String {
        let size = mebibytes << 10;
        format!("VmSize:\t{size} kB\nVmRSS:\t{size} kB\nVmData:\t{size} kB\n")
    }

    #[test]
    fn what_has_grown_must_have_room_to_double() {
        // Of 1024 MiB, 600 are fixed and 64 in reserve. Half of the rest is 180.
        let limits = "Max data size  unlimited  unlimited  bytes\n\
                      Max address space  1073741824  unlimited  bytes\n";
        let guard = MemoryGuard::default();
        let verdicts = [600, 780, 781].map(|size| guard.judge(&status(size), limits, ""));
        assert_eq!(verdicts, [false, false, true]);
    }

    #[test]
    fn without_a_limit_free_memory_and_swap_decide() {
        let is_short = |machine| MemoryGuard::default().judge(&status(9000), "", machine);
        assert!(is_short("MemAvailable: 100000 kB\nSwapFree: 0 kB\n"));
        assert!(!is_short("MemAvailable: 100000 kB\nSwapFree: 100000 kB\n"));
        assert!(!is_short(""));
    }
}
