//! What the benchmarks of models use of the machine.

use std::time::Instant;

/// The result of `work`, and its CPU time where the system tells, or else its wall time.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let (wall, cpu) = (Instant::now(), cpu_seconds());
    let result = work();
    let used = cpu_seconds().zip(cpu).map(|(after, before)| after - before);
    (result, used.unwrap_or(wall.elapsed().as_secs_f64()))
}

/// This thread's time on a CPU, where the system tells.
pub fn cpu_seconds() -> Option<f64> {
    let figures = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(figures.split_whitespace().next()?.parse::<f64>().ok()? / 1e9)
}

/// The most memory that the program has had so far, where the system tells.
pub fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
