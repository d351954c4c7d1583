//! Workload files of rt-app, in which scheduler developers describe threads.

mod json;
mod program;
mod reader;
mod threads;

use std::path::Path;
use std::sync::Arc;

use program::Program;
use sojourn::Span;

use crate::computer::Cpu;
use crate::input::text::{CodePage, Text};

const MOST_MEBIBYTES: usize = 16;

/// The threads of a workload file of rt-app. They run on any [`Cpu`], under any scheduler.
///
/// Each reports `threads.{name}.cpu_share`, `.wakeups`, `.latency` (a histogram), `.periods` and `.missed`.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, Linux};
/// use sojourn_models::rt_app::RtApp;
///
/// let text = r#"{ "tasks": { "audio": { "run": 2000, "timer": { "ref": "unique", "period": 10000 } } } }"#;
/// let workload = RtApp::from_text("audio.json", text)?;
/// let mut sim = Simulation::new();
/// sim.enter(|| workload.start(Cpu::builder("cpu").scheduler(Linux::new()).build()));
/// sim.run_for(1.secs())?;
/// assert_eq!(sim.report()["threads.audio.cpu_share"], 0.2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct RtApp {
    program: Arc<Program>,
    warnings: Vec<String>,
}

/// Why a workload file was refused. It names the file, the line and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RtAppError(String);

impl RtApp {
    /// Reads the file at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<RtApp, RtAppError> {
        let path = path.as_ref();
        let text = Text::read(path, MOST_MEBIBYTES, CodePage::Assume)
            .map_err(|why| RtAppError(format!("cannot read `{}`: {why}", path.display())))?;
        RtApp::from_text(path, &text.content)
    }

    /// Reads `text`, which errors and warnings call `name`.
    pub fn from_text(name: impl AsRef<Path>, text: &str) -> Result<RtApp, RtAppError> {
        let name = name.as_ref();
        let (program, warnings) =
            reader::read(text).map_err(|error| RtAppError(error.in_file(name)))?;
        Ok(RtApp {
            program: Arc::new(program),
            warnings: warnings.iter().map(|error| error.in_file(name)).collect(),
        })
    }

    /// Whether the file at `path` is meant as a workload, and is neither a scenario nor results.
    pub fn recognizes(path: impl AsRef<Path>) -> bool {
        Text::read(path.as_ref(), MOST_MEBIBYTES, CodePage::Assume).is_ok_and(
            |Text { content, .. }| {
                let is_json = content.trim_start().starts_with(['{', '/']);
                is_json && content.contains("\"tasks\"") && !content.contains("\"format\"")
            },
        )
    }

    /// How long the file says to run, if it does.
    pub fn duration(&self) -> Option<Span> {
        self.program.duration
    }

    /// Whether some thread loops for ever.
    pub fn is_endless(&self) -> bool {
        let mut tasks = self.program.tasks.iter();
        tasks.any(|task| {
            task.loops.is_none() || task.phases.iter().any(|phase| phase.loops.is_none())
        })
    }

    /// Whether some thread may use only some of `count` cores.
    pub(crate) fn confines(&self, count: usize) -> bool {
        let phases = self.program.tasks.iter().flat_map(|task| &task.phases);
        phases
            .flat_map(|phase| &phase.cores)
            .any(|cores| !(0..count).all(|core| cores.contains(&core)))
    }

    /// How many cores a CPU needs in order to have every core that the file names.
    pub fn cores(&self) -> usize {
        let phases = self.program.tasks.iter().flat_map(|task| &task.phases);
        phases
            .flat_map(|phase| phase.cores.iter().flatten())
            .max()
            .map_or(1, |last| last + 1)
    }

    /// What the file has that was left out, since it cannot matter.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Starts its threads in the current simulation.
    ///
    /// # Panics
    /// If `cpu` has fewer [cores](Self::cores) than it needs.
    #[track_caller]
    pub fn start(&self, cpu: Cpu) {
        let (needed, count) = (self.cores(), cpu.count());
        assert!(
            needed <= count,
            "the workload needs {needed} cores, and the CPU has {count}"
        );
        threads::start(&self.program, cpu);
    }
}
