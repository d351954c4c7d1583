//! The simulators under comparison, and how each becomes a program to run.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::Value;

const BENCHES: &str = env!("CARGO_MANIFEST_DIR");

/// A column of the tables.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Contender {
    Sojourn,
    OdemRs,
    SimuDes,
    Simcore,
    Simpy,
    EventLoop,
}

impl Contender {
    /// The name to show.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sojourn => "sojourn",
            Self::OdemRs => "odem-rs",
            Self::SimuDes => "simu-des",
            Self::Simcore => "simcore",
            Self::Simpy => "SimPy",
            Self::EventLoop => "event-loop",
        }
    }

    /// Builds or installs the contender. Returns `None`, with a note, if it has to be skipped.
    pub fn build(self) -> Result<Option<Program>> {
        eprintln!("Preparing {}", self.name());
        let benches = Path::new(BENCHES);
        let (executable, script) = match self {
            Self::Sojourn => (
                cargo_build(&benches.join(".."), "--example", "workloads")?,
                None,
            ),
            Self::Simpy => match install_simpy(benches)? {
                Some(python) => (python, Some(benches.join("python/simpy_workloads.py"))),
                None => {
                    println!("SimPy is skipped: it needs Python 3.10 or later, with `venv`.\n");
                    return Ok(None);
                }
            },
            _ => (cargo_build(benches, "--bin", self.name())?, None),
        };
        Ok(Some(Program {
            contender: self,
            executable,
            script,
        }))
    }
}

/// A contender that is ready to run.
pub struct Program {
    /// Whose program this is.
    pub contender: Contender,
    executable: PathBuf,
    script: Option<PathBuf>,
}

impl Program {
    /// The command, short of its `WORKLOAD N COUNT`.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(&self.script);
        command
    }
}

/// Builds one target and returns its path, which Cargo reports, wherever its target folder is.
fn cargo_build(package: &Path, kind: &str, name: &str) -> Result<PathBuf> {
    let output = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(["build", "--release", kind, name])
        .arg("--message-format=json-render-diagnostics")
        .arg("--manifest-path")
        .arg(package.join("Cargo.toml"))
        .stderr(Stdio::inherit())
        .output()
        .context("cannot start Cargo")?;
    ensure!(output.status.success(), "cannot build `{name}`");
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok())
        .filter(|message| message["target"]["name"] == name)
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .with_context(|| format!("Cargo reported no executable for `{name}`"))
}

/// Returns the interpreter of a virtual environment with SimPy, or `None` without Python.
fn install_simpy(benches: &Path) -> Result<Option<PathBuf>> {
    let venv = benches.join("target/venv");
    let python = venv.join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    });
    if !is_usable(&python, "pip") {
        let mut candidates = ["python3", "python"].into_iter().map(Path::new);
        // Debian ships `venv` without the `ensurepip` that it needs.
        let Some(system) = candidates.find(|python| is_usable(python, "ensurepip")) else {
            return Ok(None);
        };
        succeed(
            Command::new(system)
                .args(["-m", "venv", "--clear"])
                .arg(&venv),
        )?;
    }
    succeed(
        Command::new(&python)
            .args([
                "-m",
                "pip",
                "install",
                "--quiet",
                "--disable-pip-version-check",
                "-r",
            ])
            .arg(benches.join("python/requirements.txt")),
    )?;
    Ok(Some(python))
}

/// Whether `python` starts, is recent enough and has `module`.
fn is_usable(python: &Path, module: &str) -> bool {
    let probe = format!("import sys, {module}; sys.exit(sys.version_info < (3, 10))");
    let output = Command::new(python).args(["-c", &probe]).output();
    output.is_ok_and(|output| output.status.success())
}

fn succeed(command: &mut Command) -> Result<()> {
    // Standard output is kept for the tables.
    let status = command.stdout(io::stderr()).status();
    let status = status.with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} failed: {status}");
    Ok(())
}
