//! Noticing that memory will run out while a run can still fail with a message, and not abort.
//!
//! The figures are those of Linux's `/proc` and cgroup v2. Elsewhere only the limit on processes guards a run.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// Memory is checked whenever processes, or the peaks of all queues together, have grown by this many.
pub(super) const STEP: usize = 1 << 14;
/// Enough for that many more at 4 kB each.
const RESERVE: u64 = STEP as u64 * 4096;
/// The most that a table takes for each process or waiting item.
const ENTRY_BYTES: u64 = 1024;

/// The address space that the program's simulations may need before their next checks. Replications on
/// several threads grow alike, so their tables double together.
static NEEDS: AtomicU64 = AtomicU64::new(0);

#[derive(Default)]
pub(super) struct MemoryGuard {
    /// By how much queues have exceeded their earlier peaks.
    peaks: Cell<usize>,
    checks: Cell<u64>,
    /// The program's address space at the last check.
    last_size: Cell<Option<u64>>,
    /// This simulation's part of [`NEEDS`].
    need: Cell<u64>,
}

impl Drop for MemoryGuard {
    fn drop(&mut self) {
        NEEDS.fetch_sub(self.need.get(), Ordering::Relaxed);
    }
}

impl MemoryGuard {
    /// Counts a new peak of a queue, and says whether a check is due.
    pub(super) fn count_peak(&self) -> bool {
        self.peaks.update(|peaks| peaks + 1);
        self.peaks.get().is_multiple_of(STEP)
    }

    /// The bytes that the program has, if there may be no room for another step.
    pub(super) fn shortage(&self) -> Option<u64> {
        let read = |path: &Path| fs::read_to_string(path).ok();
        let [status, limits, machine] = ["/proc/self/status", "/proc/self/limits", "/proc/meminfo"]
            .map(|path| read(Path::new(path)).unwrap_or_default());
        let resident = kibibytes(&status, "VmRSS:")?;
        self.update_need(kibibytes(&status, "VmSize:")?);
        let is_short = lacks_addresses(&status, &limits, NEEDS.load(Ordering::Relaxed))
            || lacks_pages(&machine)
            || quota(read).is_some_and(|quota| resident + 2 * RESERVE > quota);
        is_short.then_some(resident)
    }

    /// A table that doubles makes the address space jump, and will make it jump twice as far the next time.
    fn update_need(&self, size: u64) {
        let jump = size.saturating_sub(self.last_size.replace(Some(size)).unwrap_or(size));
        self.checks.update(|checks| checks + 1);
        // A larger jump is no table of what has grown, but a fixed part of the model, or another thread's.
        let jump = jump.min(self.checks.get() * STEP as u64 * ENTRY_BYTES);
        // Memory that an earlier run has freed can hide the jumps, so long queues count in any case.
        let queued = (self.peaks.get() as u64 * ENTRY_BYTES / 2).min(size);
        let need = self.need.get().max(RESERVE + queued.max(2 * jump));
        NEEDS.fetch_add(need - self.need.replace(need), Ordering::Relaxed);
    }
}

/// Whether a limit of `ulimit` leaves no room for `needed` bytes.
fn lacks_addresses(status: &str, limits: &str, needed: u64) -> bool {
    let kinds = [
        ("Max address space", "VmSize:"),
        ("Max data size", "VmData:"),
    ];
    kinds.into_iter().any(|(limit, used)| {
        (number(limits, limit).zip(kibibytes(status, used)))
            .is_some_and(|(limit, used)| used + needed > limit)
    })
}

fn lacks_pages(machine: &str) -> bool {
    let swap = kibibytes(machine, "SwapFree:").unwrap_or(0);
    kibibytes(machine, "MemAvailable:").is_some_and(|free| free + swap < 2 * RESERVE)
}

/// The bytes that a container or a batch job allows: the least limit of the program's cgroup and those above it.
fn quota(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/"))?;
    let limit_of = |group| {
        number(
            &read(&Path::new("/sys/fs/cgroup").join(group).join("memory.max"))?,
            "",
        )
    };
    Path::new(own).ancestors().filter_map(limit_of).min()
}

/// The first word after `label` on its line. `None` if that is no number, such as `unlimited`.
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
        format!("VmSize:\t{size} kB\nVmData:\t{size} kB\n")
    }

    /// The verdicts on a program that has these sizes in turn, under a limit of 1024 MiB.
    fn verdicts<const N: usize>(sizes: [u64; N]) -> [bool; N] {
        let limits = "Max data size  unlimited  unlimited  bytes\n\
                      Max address space  1073741824  unlimited  bytes\n";
        let guard = MemoryGuard::default();
        sizes.map(|size| {
            guard.update_need(size << 20);
            lacks_addresses(&status(size), limits, guard.need.get())
        })
    }

    #[test]
    fn there_must_be_room_for_twice_the_largest_jump() {
        // With 64 MiB in reserve and a jump of 30, the program can have 900.
        assert_eq!(verdicts([860, 890, 900, 901]), [false, false, false, true]);
    }

    #[test]
    fn a_fixed_part_is_not_expected_to_double() {
        // After two steps, a table has at most 32 MiB.
        assert_eq!(verdicts([100, 896]), [false, false]);
        assert_eq!(verdicts([100, 897]), [false, true]);
    }

    #[test]
    fn the_needs_of_simulations_add_up() {
        let guards = [(); 100].map(|()| MemoryGuard::default());
        guards.iter().for_each(|guard| guard.update_need(0));
        assert!(NEEDS.load(Ordering::Relaxed) >= 100 * RESERVE);
        // The other tests have far fewer at a time.
        drop(guards);
        assert!(NEEDS.load(Ordering::Relaxed) < 100 * RESERVE);
    }

    #[test]
    fn the_tightest_cgroup_above_the_program_sets_its_quota() {
        let files = [
            ("/proc/self/cgroup", "1:cpu:/other\n0::/slurm/job/step\n"),
            ("/sys/fs/cgroup/slurm/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/job/memory.max", "2000\n"),
            ("/sys/fs/cgroup/slurm/memory.max", "9000\n"),
        ];
        let read = |path: &Path| {
            let file = files.iter().find(|(name, _)| Path::new(name) == path);
            file.map(|(_, text)| text.to_string())
        };
        assert_eq!(quota(read), Some(2000));
    }

    #[test]
    fn without_a_limit_free_memory_and_swap_decide() {
        assert!(lacks_pages("MemAvailable: 100000 kB\nSwapFree: 0 kB\n"));
        assert!(!lacks_pages(
            "MemAvailable: 100000 kB\nSwapFree: 100000 kB\n"
        ));
        assert!(!lacks_pages(""));
    }
}
