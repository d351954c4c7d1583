//! Jobs described by distributions instead of code.

mod hardware;
mod request;

use std::rc::Rc;
use std::sync::Arc;

use sojourn::{
    Arrivals, Dist, Requests, Shared, Span, Workload, current_request, now, set_priority,
};

use super::cpu::{Class, Core, Cpu, ThreadPolicy, checked_nice};
use super::disk::DiskGroup;
use super::memory::Memory;
pub use hardware::Hardware;
pub(crate) use hardware::Profile;
pub(crate) use request::Step;
use request::request;

/// The parts that a [`JobClass`] runs on. A [`Cpu`] alone converts into one.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Computer {
    cpu: Cpu,
    disks: Option<DiskGroup>,
    memory: Option<Memory>,
}

impl Computer {
    /// A computer with no disks, and memory to spare.
    pub fn new(cpu: Cpu) -> Computer {
        let (disks, memory) = (None, None);
        Computer { cpu, disks, memory }
    }

    /// Gives it disks.
    pub fn disks(self, disks: impl Into<Option<DiskGroup>>) -> Computer {
        let disks = disks.into();
        Computer { disks, ..self }
    }

    /// Gives it a memory, into which requests that have [`pages`](JobClass::pages) are loaded.
    pub fn memory(self, memory: impl Into<Option<Memory>>) -> Computer {
        let memory = memory.into();
        Computer { memory, ..self }
    }
}

impl From<Cpu> for Computer {
    fn from(cpu: Cpu) -> Computer {
        Computer::new(cpu)
    }
}

#[derive(Clone, Debug)]
enum Source {
    Closed { users: usize, think: Dist<Span> },
    Open { interarrival: Arrivals },
    Periodic { users: usize, period: Span },
    Submitted,
}

#[derive(Clone, Debug)]
enum Demand {
    Time(Dist<Span>),
    Instructions(Dist<u64>),
    Steps(Arc<[Step]>),
    Profile(Profile),
}

/// A class of requests. Each is a number of loops of a CPU burst and, if there are disks, an I/O on
/// one picked at random.
///
/// It is a [`Workload`] with that profile, and reports `jobs.{name}.response` (without thinking), `jobs.{name}.throughput` and more.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, JobClass};
///
/// let mut sim = Simulation::new();
/// sim.enter(|| JobClass::closed(1, 9.secs()).burst(1.secs()).start("edit", Cpu::new("cpu")));
/// sim.run_for(100.secs())?;
/// assert_eq!(sim.report()["jobs.edit.throughput"], 0.1);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "there are no jobs until `start` is called"]
pub struct JobClass {
    source: Source,
    offset: Span,
    cores: Option<Vec<Core>>,
    loops: Dist<u64>,
    demand: Demand,
    priority: i32,
    weight: u32,
    nice: i32,
    thread_policy: ThreadPolicy,
    deadline: Option<Dist<Span>>,
    pages: Option<Dist<u64>>,
    working_set: Option<Dist<u64>>,
    segment: Option<Dist<u64>>,
}

impl JobClass {
    /// `users` who each think, make a request, wait for it, and begin again.
    pub fn closed(users: usize, think: impl Into<Dist<Span>>) -> JobClass {
        let think = think.into();
        JobClass::of(Source::Closed { users, think })
    }

    /// Requests that arrive from outside. The first comes after one `interarrival`. [`Arrivals`] gives phases and groups.
    pub fn open(interarrival: impl Into<Arrivals>) -> JobClass {
        let interarrival = interarrival.into();
        JobClass::of(Source::Open { interarrival })
    }

    /// `users` who each have a request at the [`offset`](Self::offset), and every `period` after.
    ///
    /// A request waits for its user's last, and its response counts from when it was due. Its
    /// [`deadline`](Self::deadline) is by default the period.
    ///
    /// # Panics
    /// If `period` is zero.
    #[track_caller]
    pub fn periodic(users: usize, period: Span) -> JobClass {
        assert!(!period.is_zero(), "a period must be above zero");
        JobClass::of(Source::Periodic { users, period }).deadline(period)
    }

    /// Requests that come only through [`Jobs::submit`], as from a trace.
    pub fn submitted() -> JobClass {
        JobClass::of(Source::Submitted)
    }

    fn of(source: Source) -> JobClass {
        JobClass {
            source,
            offset: Span::ZERO,
            cores: None,
            loops: Dist::constant(1),
            demand: Demand::Time(Span::ZERO.into()),
            priority: 0,
            weight: 1,
            nice: 0,
            thread_policy: ThreadPolicy::Normal,
            deadline: None,
            pages: None,
            working_set: None,
            segment: None,
        }
    }

    /// How long after its start the users or arrivals of the class begin. The default is at once.
    pub fn offset(self, offset: Span) -> JobClass {
        JobClass { offset, ..self }
    }

    /// The [cores](super::Job::cores) that its requests may use. The default is all.
    pub fn cores(self, cores: impl IntoIterator<Item = Core>) -> JobClass {
        let cores = Some(cores.into_iter().collect());
        JobClass { cores, ..self }
    }

    /// The loops of a request. The default is 1.
    pub fn loops(self, loops: impl Into<Dist<u64>>) -> JobClass {
        let loops = loops.into();
        JobClass { loops, ..self }
    }

    /// The CPU time of a burst. The default is zero.
    pub fn burst(self, time: impl Into<Dist<Span>>) -> JobClass {
        let demand = Demand::Time(time.into());
        JobClass { demand, ..self }
    }

    /// The instructions of a burst, in place of its time.
    pub fn instructions(self, instructions: impl Into<Dist<u64>>) -> JobClass {
        let demand = Demand::Instructions(instructions.into());
        JobClass { demand, ..self }
    }

    /// What a loop does, in place of a burst and an I/O.
    #[cfg_attr(not(feature = "scenario"), expect(dead_code))]
    pub(crate) fn steps(self, steps: Vec<Step>) -> JobClass {
        let demand = Demand::Steps(steps.into());
        JobClass { demand, ..self }
    }

    /// What a request does, in place of loops.
    #[cfg_attr(not(feature = "scenario"), expect(dead_code))]
    pub(crate) fn profile(self, profile: Profile) -> JobClass {
        let demand = Demand::Profile(profile);
        JobClass { demand, ..self }
    }

    /// The priority in memory and at the disks and the channel, and under a CPU policy that heeds it.
    pub fn priority(self, priority: i32) -> JobClass {
        JobClass { priority, ..self }
    }

    /// The [weight](super::Job::weight) of each request. The default is 1.
    pub fn weight(self, weight: u32) -> JobClass {
        JobClass { weight, ..self }
    }

    /// The [nice level](super::Job::nice) of each request. The default is 0.
    ///
    /// # Panics
    /// Unless it is from -20 to 19.
    #[track_caller]
    pub fn nice(self, nice: i32) -> JobClass {
        let nice = checked_nice(nice);
        JobClass { nice, ..self }
    }

    /// The [thread policy](super::Job::thread_policy) of each request.
    pub fn thread_policy(self, thread_policy: ThreadPolicy) -> JobClass {
        JobClass {
            thread_policy,
            ..self
        }
    }

    /// How long after its arrival a request should be done. `late` is the share that are not, among
    /// those that have finished or are overdue.
    pub fn deadline(self, after: impl Into<Dist<Span>>) -> JobClass {
        let deadline = Some(after.into());
        JobClass { deadline, ..self }
    }

    /// The size of each request's [`Program`](super::memory::Program), and at least 1. By default it needs no memory.
    pub fn pages(self, pages: impl Into<Dist<u64>>) -> JobClass {
        let pages = Some(pages.into());
        JobClass { pages, ..self }
    }

    /// The working set of each program. The default is all of it.
    pub fn working_set(self, pages: impl Into<Dist<u64>>) -> JobClass {
        let working_set = Some(pages.into());
        JobClass {
            working_set,
            ..self
        }
    }

    /// The size of each program's segments. The default is all of it.
    pub fn segment(self, pages: impl Into<Dist<u64>>) -> JobClass {
        let segment = Some(pages.into());
        JobClass { segment, ..self }
    }

    /// Starts the class in the current simulation. Its jobs have the [class](super::Job::class) `name`.
    ///
    /// # Panics
    /// If its [`cores`](Self::cores) are none, or the CPU lacks one.
    #[track_caller]
    pub fn start(&self, name: &str, computer: impl Into<Computer>) -> Jobs {
        self.start_on(name, Hardware::new(computer.into(), Vec::new()))
    }

    #[track_caller]
    pub(crate) fn start_on(&self, name: &str, hardware: Hardware) -> Jobs {
        let (workload, cpu) = (format!("jobs.{name}"), hardware.cpu());
        let mut cpu_class = Class {
            name: name.to_owned(),
            weight: Some(self.weight),
            nice: self.nice,
            thread_policy: self.thread_policy,
            ..Class::default()
        };
        if let Some(cores) = &self.cores {
            cpu_class.cores = Some(cpu.checked_cores(cores.iter().copied()));
        }
        if let Source::Periodic { period, .. } = self.source {
            cpu_class.period = Some(period);
        }
        let cpu_class = Arc::new(cpu_class);
        cpu.set_class_of(&workload, &cpu_class);
        let running = Rc::new(Running {
            class: self.clone(),
            hardware,
            cpu_class,
        });
        let own = Rc::clone(&running);
        let requests = (self.workload(workload)).start(move |rng| request(Rc::clone(&own), rng));
        Jobs(Shared::new((requests, running)))
    }

    fn workload(&self, name: String) -> Workload {
        let workload = match self.source.clone() {
            Source::Closed { users, think } => Workload::closed(name, users, think),
            Source::Open { interarrival } => Workload::open(name, interarrival),
            Source::Periodic { users, period } => Workload::periodic(name, period).users(users),
            Source::Submitted => Workload::submitted(name),
        };
        let workload = workload.offset(self.offset).priority(self.priority);
        match self.deadline.clone() {
            Some(after) => workload.deadline(after),
            None => workload,
        }
    }
}

/// What the requests of a class have in common.
struct Running {
    class: JobClass,
    hardware: Hardware,
    cpu_class: Arc<Class>,
}

/// A [`JobClass`] that has been started.
#[derive(Clone, Copy, Debug)]
pub struct Jobs(Shared<(Requests, Rc<Running>)>);

impl Jobs {
    /// Makes one more request now, as the class describes it after `change`.
    pub fn submit(self, change: impl FnOnce(JobClass) -> JobClass) {
        let (requests, usual) = self.0.get();
        let (class, hardware) = (change(usual.class.clone()), usual.hardware);
        let mut cpu_class = Arc::clone(&usual.cpu_class);
        if let Some(cores) = (class.cores.as_ref()).filter(|_| class.cores != usual.class.cores) {
            Arc::make_mut(&mut cpu_class).cores =
                Some(hardware.cpu().checked_cores(cores.iter().copied()));
        }
        if class.weight != usual.class.weight {
            Arc::make_mut(&mut cpu_class).weight = Some(class.weight);
        }
        if (class.nice, class.thread_policy) != (usual.class.nice, usual.class.thread_policy) {
            let own = Arc::make_mut(&mut cpu_class);
            (own.nice, own.thread_policy) = (class.nice, class.thread_policy);
        }
        requests.submit(move |mut rng| {
            set_priority(class.priority);
            if let Some((after, request)) = class.deadline.as_ref().zip(current_request()) {
                request.set_deadline(now() + rng.draw(after));
            }
            request(
                Rc::new(Running {
                    class,
                    hardware,
                    cpu_class,
                }),
                rng,
            )
        });
    }
}
