//! The model of a node's operating system.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::future::ready;
use std::io;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::OptionFuture;
use sojourn::{
    Level, Mailbox, Resource, Shared, Span, Stream, Time, Track, hold, hold_until, now, process,
};

use super::files::{FileIo, Files};
use super::machine::Machine;
use super::meters::Meters;
use crate::app::calibration::Calibration;
use crate::app::estimate::Unwritten;
use crate::app::host::{EntityEvent, Host, Task};
use crate::app::kind::Kind;
use crate::app::notice::Notice;
use crate::app::storage::{FileAccess, Records, Storage};
use crate::computer::Cpu;

pub(super) struct Kernel {
    node: usize,
    pub(super) machine: Machine,
    calibration: Option<Arc<Calibration>>,
    memory_of: BTreeMap<String, u64>,
    pub(super) cpu: Cpu,
    /// The thread that the node's entities take turns on, if the node is a process on a shared machine.
    thread: Option<Resource>,
    phase_times: Stream,
    /// The bytes of main memory that entities and loads want.
    pub(super) memory: Level,
    pub(super) files: Files,
    modelled_files: RefCell<BTreeMap<String, Records>>,
    /// The lines that have not been read, the earliest first.
    typed: Shared<VecDeque<(Time, String)>>,
    pub(super) commands: Mailbox<String>,
    pub(super) outgoing: Mailbox<(usize, Notice)>,
    pub(super) meters: Shared<Meters>,
    track: Track,
}

impl Kernel {
    /// `memory_of` has the bytes of each type of entity. With a `shared_cpu`, the node is a process on another machine.
    pub(super) fn new(
        node: usize,
        machine: Machine,
        calibration: Option<Arc<Calibration>>,
        memory_of: BTreeMap<String, u64>,
        shared_cpu: Option<Cpu>,
    ) -> Kernel {
        let name = format!("node.{node}");
        let memory = Level::new(format!("{name}.memory"), 0.0);
        let commands = Mailbox::new(format!("{name}.commands")).unlisted();
        for (at, command) in &machine.commands {
            commands.send_after(now().max(*at) - now(), command.clone());
        }
        let mut typed = machine.typed.clone();
        typed.sort_by_key(|(at, _)| *at);
        let files = machine
            .files
            .iter()
            .map(|(name, records)| (name.clone(), Records::new(records.clone().into())));
        Kernel {
            node,
            calibration,
            memory_of,
            cpu: shared_cpu.unwrap_or_else(|| machine.build_cpu(&format!("{name}.cpu"))),
            thread: shared_cpu.map(|_| Resource::new(format!("{name}.thread"), 1)),
            phase_times: Stream::new(format!("{name}.phases")),
            memory: if machine.memory_bytes.is_some() {
                memory
            } else {
                memory.unlisted()
            },
            files: (machine.file_module)(node),
            modelled_files: RefCell::new(files.collect()),
            typed: Shared::new(typed.into()),
            commands,
            outgoing: Mailbox::new(format!("{name}.outgoing")).unlisted(),
            meters: Meters::start(node),
            track: Track::new(name),
            machine,
        }
    }

    /// The CPU work of a parcel at each end: before it moves on, and afterwards.
    pub(super) fn message_times(&self) -> [Span; 2] {
        match (self.machine.message_time, &self.calibration) {
            (None, Some(calibration)) => {
                let afterwards = calibration.message_time_afterwards();
                [
                    calibration.message_time().saturating_sub(afterwards),
                    afterwards,
                ]
            }
            (given, _) => [given.unwrap_or_default(), Span::ZERO],
        }
    }

    /// Shares the CPUs for `work`, and then for the paging that it causes, which is system time.
    pub(super) fn work(&self, work: Span) -> impl Future<Output = ()> + use<> {
        let wanted = self
            .machine
            .memory_bytes
            .map_or(0.0, |size| self.memory.get() / size as f64);
        let slowdown = if wanted > 1.0 {
            (self.machine.slowdown)(wanted).max(1.0)
        } else {
            1.0
        };
        let (cpu, paging) = (self.cpu, work * (slowdown - 1.0));
        async move {
            if work.is_zero() {
                return hold(Span::ZERO).await;
            }
            cpu.run(work).await;
            if !paging.is_zero() {
                cpu.job().system().run(paging).await;
            }
        }
    }
}

impl Host for Kernel {
    fn now(&self) -> Time {
        now()
    }

    fn spawn(&self, name: &str, task: Task) {
        process(name.to_owned()).spawn(task);
    }

    fn sleep(&self, span: Span) -> Task {
        hold(span).boxed_local()
    }

    fn send(&self, node: usize, notice: Notice) {
        self.outgoing.send((node, notice));
    }

    fn stream(&self, name: &str) -> Stream {
        Stream::new(name)
    }

    fn compute(&self, kind: &Kind, phase: &str, unwritten: &[Unwritten]) -> Task {
        let (calibration, meters, speed) =
            (self.calibration.as_deref(), self.meters, self.machine.speed);
        let written =
            calibration.and_then(|calibration| calibration.draw_cost(phase, self.phase_times));
        if calibration.is_some() && written.is_none() && !kind.is_virtual {
            meters.with(|meters| meters.miss(phase));
        }
        let statement = calibration.map_or(1.0, |calibration| calibration.statement_ns);
        let unwritten: Vec<_> = unwritten
            .iter()
            .map(|code| (*code, code.estimate.at(statement)))
            .collect();
        let work = written.unwrap_or_default() + unwritten.iter().map(|(_, time)| *time).sum();
        let kind = kind.name;
        // The work is counted when it is done, so that a run that is cut off reports only work that happened.
        let count = move |()| {
            meters.with(|meters| {
                meters.of(kind).cpu.record(work / speed);
                unwritten
                    .iter()
                    .for_each(|(code, time)| meters.use_unwritten(code, *time / speed));
            });
        };
        let (thread, work) = (self.thread, self.work(work).map(count));
        async move {
            let _turn = OptionFuture::from(thread.map(|thread| thread.acquire(1))).await;
            work.await;
        }
        .boxed_local()
    }

    fn open_file(&self, name: &str) -> io::Result<Storage> {
        match &self.machine.file_io {
            FileIo::Real(directory) | FileIo::Both(directory) => {
                Storage::on_disk(directory, self.node, name)
            }
            FileIo::Modelled => {
                let records = self
                    .modelled_files
                    .borrow_mut()
                    .entry(name.into())
                    .or_default()
                    .clone();
                Ok(Storage::Memory { records, next: 0 })
            }
        }
    }

    fn access_file(&self, name: &str, access: FileAccess) -> Task {
        match self.machine.file_io {
            FileIo::Real(_) => ready(()).boxed_local(),
            FileIo::Modelled | FileIo::Both(_) => (self.files)(name, access),
        }
    }

    fn unblock(&self, work: Box<dyn FnOnce() -> io::Result<()> + Send>) -> Task<io::Result<()>> {
        ready(work()).boxed_local()
    }

    fn write_line(&self, line: String) -> io::Result<()> {
        self.track.note(format_args!("shows {line:?}"));
        self.meters.with(|meters| meters.show(line));
        Ok(())
    }

    fn read_line(&self) -> Task<io::Result<Option<String>>> {
        let typed = self.typed;
        async move {
            // A line is taken only when it is due, since the wait may be given up.
            while let Some(due) = typed.with(|lines| lines.front().map(|(at, _)| *at)) {
                if due <= now() {
                    break;
                }
                hold_until(due).await;
            }
            Ok(typed.with(VecDeque::pop_front).map(|(_, line)| line))
        }
        .boxed_local()
    }

    fn next_command(&self) -> Task<String> {
        self.commands.recv().boxed_local()
    }

    fn track(&self) -> Option<Track> {
        Some(self.track)
    }

    fn observe(&self, kind: &Kind, event: EntityEvent) {
        let memory = || {
            self.memory_of
                .get(kind.name)
                .map_or(0.0, |bytes| *bytes as f64)
        };
        match event {
            EntityEvent::Created => self.memory.add(memory()),
            EntityEvent::Ended { .. } => self.memory.add(-memory()),
            _ => {}
        }
        self.meters.with(|meters| meters.observe(kind.name, event));
    }

    fn observe_drop(&self) {
        self.meters.with(|meters| meters.dropped.add(1));
    }
}
