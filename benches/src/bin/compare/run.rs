//! One timed run of a child process.

use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{Context, Result};
use wait4::Wait4;

/// A run that ended by itself.
pub struct Run {
    /// How it ended.
    pub status: ExitStatus,
    /// Its standard output.
    pub output: String,
    /// The wall time from start to exit.
    pub seconds: f64,
    /// The largest resident set size.
    pub peak_bytes: u64,
}

/// Runs `command` to its end, or stops it at `limit` and returns `None`.
pub fn timed(command: &mut Command, limit: Duration) -> Result<Option<Run>> {
    let start = Instant::now();
    let child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
    let mut child = child.with_context(|| format!("cannot start {command:?}"))?;

    // The pipe closes when the child exits, which gives a wait with a deadline and no polling.
    let stdout = child.stdout.take().expect("the output is piped");
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(io::read_to_string(stdout)));
    let Ok(output) = receiver.recv_timeout(limit) else {
        child.kill()?;
        child.wait()?;
        return Ok(None);
    };

    let usage = child.wait4()?;
    Ok(Some(Run {
        status: usage.status,
        // Output that is not text counts as no answer.
        output: output.unwrap_or_default(),
        seconds: start.elapsed().as_secs_f64(),
        peak_bytes: usage.rusage.maxrss,
    }))
}
