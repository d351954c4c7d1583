//! Describing a CPU, and starting its processes.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use sojourn::{Level, ProcessBuilder, QueueMeter, Rate, Shared, Span, on_idle, process};

use super::Cpu;
use super::burst::{Burst, Core};
use super::classes::Classes;
use super::cores::Cores;
use super::engine::{Counts, Engine};
use super::hooks::Hooks;
use super::meters::Meters;
use super::policy::Policy;
use super::processor::{arbiter, clock, processor};
use super::scheduler::Scheduler;
use super::sharing::{Service, Sharing, serve};
use super::switching::{SwitchCost, Switching};
use crate::computer::{Fcfs, IntoScheduler, SharedQueue};

/// A [`Cpu`] that has not been built yet.
#[must_use = "there is no CPU until `build` is called"]
pub struct CpuBuilder {
    name: String,
    /// One for each core.
    speeds: Vec<f64>,
    speed: f64,
    instruction_time: Rate,
    scheduler: Chosen,
    has_queue_meter: bool,
    is_listed: bool,
    switch_cost: Option<SwitchCost>,
    migration_cost: Span,
}

/// A scheduler, and the way to start a core's process that knows its type.
struct Chosen {
    hooks: Rc<Hooks>,
    spawn_core: SpawnCore,
}

type SpawnCore = Box<dyn Fn(ProcessBuilder, Shared<Engine>, Core)>;

impl Chosen {
    fn new(scheduler: impl Scheduler) -> Chosen {
        let hooks = Rc::new(Hooks(RefCell::new(scheduler)));
        Chosen {
            hooks: hooks.clone(),
            spawn_core: Box::new(move |process, engine, core| {
                process.spawn(processor(engine, Rc::clone(&hooks), core));
            }),
        }
    }
}

impl CpuBuilder {
    pub(super) fn new(name: String) -> CpuBuilder {
        CpuBuilder {
            name,
            speeds: vec![1.0],
            speed: 1.0,
            instruction_time: Rate::per_second(1e9),
            scheduler: Chosen::new(SharedQueue::new(Fcfs::default())),
            has_queue_meter: true,
            is_listed: true,
            switch_cost: None,
            migration_cost: Span::ZERO,
        }
    }

    /// The number of cores, all alike. The default is 1.
    ///
    /// # Panics
    /// If `count` is zero.
    #[track_caller]
    pub fn count(self, count: usize) -> Self {
        self.speeds(vec![1.0; count])
    }

    /// A core for each of these speeds, in place of a [`count`](Self::count). They multiply [`speed`](Self::speed).
    ///
    /// # Panics
    /// If there are none, or one is not finite and above zero.
    #[track_caller]
    pub fn speeds(self, speeds: impl IntoIterator<Item = f64>) -> Self {
        let speeds: Vec<f64> = speeds.into_iter().collect();
        assert!(!speeds.is_empty(), "`{}` needs at least one CPU", self.name);
        for &speed in &speeds {
            self.check_speed(speed);
        }
        CpuBuilder { speeds, ..self }
    }

    /// Makes all work `speed` times as fast. The default is 1.
    ///
    /// # Panics
    /// Unless `speed` is finite and above zero.
    #[track_caller]
    pub fn speed(self, speed: f64) -> Self {
        self.check_speed(speed);
        CpuBuilder { speed, ..self }
    }

    #[track_caller]
    fn check_speed(&self, speed: f64) {
        assert!(
            speed > 0.0 && speed.is_finite(),
            "the speed of `{}` cannot be {speed}",
            self.name
        );
    }

    /// The time of one instruction, or their [`Rate`]. The default is 1 ns.
    pub fn instruction_time(self, time: impl Into<Rate>) -> Self {
        let instruction_time = time.into();
        CpuBuilder {
            instruction_time,
            ..self
        }
    }

    /// The policy of the one queue that all cores share. The default is [`Fcfs`].
    pub fn policy<P: Policy>(self, policy: P) -> Self {
        self.scheduler(policy)
    }

    /// The [`Scheduler`], in place of a [`policy`](Self::policy).
    pub fn scheduler<Kind>(self, scheduler: impl IntoScheduler<Kind>) -> Self {
        let scheduler = Chosen::new(scheduler.into_scheduler());
        CpuBuilder { scheduler, ..self }
    }

    /// Leaves out the ready queue's statistics, for an owner that queues the work itself.
    pub(crate) fn without_queue_meter(self) -> Self {
        CpuBuilder {
            has_queue_meter: false,
            ..self
        }
    }

    /// Leaves it and its queues out of reports, for an owner that reports on it, as by [`Cpu::usage`].
    pub fn unlisted(self) -> Self {
        CpuBuilder {
            is_listed: false,
            ..self.without_queue_meter()
        }
    }

    /// The time lost whenever a user job is put on a CPU, whatever the speed. The default is none.
    ///
    /// The job counts as waiting meanwhile. If system work interrupts the switch, the rest follows.
    pub fn switch_cost(self, cost: Span) -> Self {
        if cost.is_zero() {
            let switch_cost = None;
            return CpuBuilder {
                switch_cost,
                ..self
            };
        }
        self.switch_cost_by(move |_| cost)
    }

    /// Like [`switch_cost`](Self::switch_cost), worked out for each switch.
    pub fn switch_cost_by(self, cost: impl FnMut(&Burst) -> Span + 'static) -> Self {
        let switch_cost: Option<SwitchCost> = Some(Box::new(cost));
        CpuBuilder {
            switch_cost,
            ..self
        }
    }

    /// The time added to a switch when a user job last ran on another core. The default is none.
    pub fn migration_cost(self, migration_cost: Span) -> Self {
        CpuBuilder {
            migration_cost,
            ..self
        }
    }

    /// Starts the cores in the current simulation.
    pub fn build(self) -> Cpu {
        static BUILT: AtomicU32 = AtomicU32::new(0);
        let (name, id) = (&self.name, BUILT.fetch_add(1, Ordering::Relaxed));
        let cores = Cores::new(name, &self.speeds);
        let meters = Meters::new(name, cores.count(), self.has_queue_meter);
        let mut engine = Engine {
            hooks: self.scheduler.hooks,
            cores,
            id,
            meters,
            switching: Switching {
                cost: self.switch_cost,
                migration_cost: self.migration_cost,
                is_pooled: false,
                migrations: meters.migrations,
            },
            speed: self.speed,
            pace: Rate::per_second(1e9 * self.speed),
            instruction_time: self.instruction_time,
            counts: Counts::default(),
            classes: Classes::default(),
        };
        if self.is_listed {
            engine.meters.report_as(name);
        }
        (engine.hooks).call(|scheduler| scheduler.start(&mut engine.cores));
        engine.switching.is_pooled = engine.cores.sharing.is_some_and(Sharing::is_pooled);
        engine.cores.services = services(&engine, self.is_listed);
        engine.apply_requests();
        start_processes(name, engine, self.scheduler.spawn_core)
    }
}

/// What serves the bursts that share cores, if the scheduler has asked for that.
fn services(Engine { cores, meters, .. }: &Engine, is_listed: bool) -> Vec<Service> {
    let Some(sharing) = cores.sharing else {
        return Vec::new();
    };
    let name = format!("{}.sharing", cores.name);
    let meter = is_listed.then(|| QueueMeter::new(&name));
    let service = |name: String, cores: usize| {
        let busy = meters.by_core.map(|by_core| {
            let busy = Level::new(format!("{name}.busy"), 0.0).unlisted();
            by_core.with(|meters| *meters.shared.push_mut(busy))
        });
        Service::new(&name, cores, busy, meter)
    };
    match sharing {
        Sharing::AllCores => vec![service(name, cores.count())],
        Sharing::EachCore => (cores.all())
            .map(|core| service(format!("{name}.{core}"), 1))
            .collect(),
    }
}

fn start_processes(name: &str, engine: Engine, spawn_core: SpawnCore) -> Cpu {
    let cores = &engine.cores;
    let (all, services) = (cores.all(), 0..cores.services.len());
    let (review_wanted, timers_changed) = (cores.arbiter, cores.timers.changed);
    let engine = Shared::new(engine);
    for core in all {
        spawn_core(process(format!("{name}.{core}")).unlisted(), engine, core);
    }
    for index in services {
        process(format!("{name}.sharing.{index}"))
            .unlisted()
            .spawn(serve(engine, index));
    }
    process(format!("{name}.arbiter"))
        .unlisted()
        .spawn(arbiter(engine, review_wanted));
    process(format!("{name}.clock"))
        .unlisted()
        .spawn(clock(engine, timers_changed));
    on_idle(move || engine.with(Engine::check_none_waits));
    Cpu(engine)
}

impl fmt::Debug for CpuBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CpuBuilder")
            .field("name", &self.name)
            .field("count", &self.speeds.len())
            .finish_non_exhaustive()
    }
}
