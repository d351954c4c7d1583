//! Jobs described by distributions instead of code.

use std::rc::Rc;
use std::sync::Arc;

use slab::Slab;
use sojourn::{
    Counter, Dist, Histogram, Level, Mailbox, ProcessBuilder, Row, Shared, Span, Stream, Time,
    Unit, hold, now, on_report, process,
};

use super::cpu::{Class, Core, Cpu, Job};
use super::disk::DiskGroup;
use super::memory::{Memory, Program};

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
    Open { interarrival: Dist<Span> },
    Periodic { users: usize, period: Span },
    Submitted,
}

#[derive(Clone, Debug)]
enum Demand {
    Time(Dist<Span>),
    Instructions(Dist<u64>),
}

/// A class of requests. Each is a number of loops of a CPU burst and, if there are disks, an I/O on
/// one picked at random.
///
/// It reports `jobs.{name}.response` (without thinking), `jobs.{name}.throughput` and more.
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

    /// Requests that arrive from outside. The first comes after one `interarrival`.
    pub fn open(interarrival: impl Into<Dist<Span>>) -> JobClass {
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

    /// The [cores](Job::cores) that its requests may use. The default is all.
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

    /// The priority in memory and at the disks and the channel, and under a CPU policy that heeds it.
    pub fn priority(self, priority: i32) -> JobClass {
        JobClass { priority, ..self }
    }

    /// The [weight](Job::weight) of each request. The default is 1.
    pub fn weight(self, weight: u32) -> JobClass {
        JobClass { weight, ..self }
    }

    /// How long after its arrival a request should be done. `late` is the share that are not, among
    /// those that have finished or are overdue.
    pub fn deadline(self, after: impl Into<Dist<Span>>) -> JobClass {
        let deadline = Some(after.into());
        JobClass { deadline, ..self }
    }

    /// The size of each request's [`Program`], and at least 1. By default it needs no memory.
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

    /// Starts the class in the current simulation. Its jobs have the [class](Job::class) `name`.
    ///
    /// # Panics
    /// If its [`cores`](Self::cores) are none, or the CPU lacks one.
    #[track_caller]
    pub fn start(&self, name: &str, computer: impl Into<Computer>) -> Jobs {
        let computer: Computer = computer.into();
        let cpu_class = Class {
            name: name.to_owned(),
            cores: match &self.cores {
                Some(cores) => Some(computer.cpu.checked_cores(cores.iter().copied())),
                None => None,
            },
            period: match self.source {
                Source::Periodic { period, .. } => Some(period),
                _ => None,
            },
        };
        let (name, offset) = (format!("jobs.{name}"), self.offset);
        let jobs = Jobs(Shared::new(Running {
            class: Rc::new(self.clone()),
            cpu_class: Arc::new(cpu_class),
            computer,
            meters: Meters::new(&name, self.deadline.is_some()),
            demands: Stream::new(&name),
        }));
        let user_names = |users: usize| (0..users).map(|index| format!("{name}.{index}"));
        match self.source.clone() {
            Source::Closed { users, think } => {
                let think = Shared::new(think);
                for name in user_names(users) {
                    let user = closed_user(jobs, think, Stream::new(&name));
                    process(name)
                        .priority(self.priority)
                        .after(offset)
                        .spawn(user);
                }
            }
            Source::Periodic { users, period } => {
                let backlogs = user_names(users).map(|name| {
                    let backlog = Mailbox::new(format!("{name}.backlog")).unlisted();
                    let user = periodic_user(jobs, backlog, Stream::new(&name));
                    process(name).priority(self.priority).spawn(user);
                    backlog
                });
                let deadlines = Stream::new(format!("{name}.deadlines"));
                let releases = release(jobs, backlogs.collect(), period, deadlines);
                process(name).after(offset).spawn(releases);
            }
            Source::Open { interarrival } => {
                let gaps = Stream::new(format!("{name}.arrivals"));
                process(name).after(offset).spawn(async move {
                    loop {
                        hold(gaps.draw(&interarrival)).await;
                        jobs.spawn(jobs.class());
                    }
                });
            }
            Source::Submitted => {}
        }
        jobs
    }

    fn draw_work(&self, job: &Job, rng: Stream) -> Span {
        match &self.demand {
            Demand::Time(time) => rng.draw(time),
            Demand::Instructions(count) => job.work_of(rng.draw(count)),
        }
    }

    /// The program of a request of `loops`, whose CPU time is taken to be that many mean bursts.
    fn draw_program(&self, loops: u64, job: &Job, rng: Stream) -> Option<Program> {
        let pages = rng.draw(self.pages.as_ref()?).max(1);
        let mean_burst = match &self.demand {
            Demand::Time(time) => time.mean(),
            Demand::Instructions(count) => job.work_of(count.mean()),
        };
        let [working_set, segment] = [&self.working_set, &self.segment]
            .map(|size| size.as_ref().map_or(pages, |size| rng.draw(size)));
        Some(
            Program::new(pages, mean_burst * loops)
                .working_set(working_set)
                .segment(segment),
        )
    }
}

struct Running {
    class: Rc<JobClass>,
    cpu_class: Arc<Class>,
    computer: Computer,
    meters: Meters,
    /// For all requests but those of users, who have their own.
    demands: Stream,
}

/// A [`JobClass`] that has been started.
#[derive(Clone, Copy, Debug)]
pub struct Jobs(Shared<Running>);

impl Jobs {
    /// Makes one more request now, as the class describes it after `change`.
    pub fn submit(self, change: impl FnOnce(JobClass) -> JobClass) {
        self.spawn(Rc::new(change(JobClass::clone(&self.class()))));
    }

    fn class(self) -> Rc<JobClass> {
        self.0.with(|running| Rc::clone(&running.class))
    }

    fn spawn(self, class: Rc<JobClass>) {
        let builder = ProcessBuilder::default().priority(class.priority);
        let rng = self.0.with(|running| running.demands);
        builder.spawn(async move { request(self, &class, self.admit(&class, rng), rng).await });
    }

    /// Counts a request that is due now.
    fn admit(self, class: &JobClass, rng: Stream) -> Arrival {
        let (meters, time) = (self.0.with(|running| running.meters), now());
        meters.population.add(1.0);
        let deadline = (class.deadline.as_ref()).map(|after| time + rng.draw(after));
        let keep = |deadline: Time| {
            meters
                .deadlines
                .with(|all| (deadline, all.insert(deadline)))
        };
        Arrival {
            time,
            deadline: deadline.map(keep),
        }
    }

    fn new_job(self, class: &JobClass, arrival: &Arrival) -> Job {
        let mut job = self.0.with(|running| {
            let job = running.computer.cpu.job().of_class(&running.cpu_class);
            match &class.cores {
                Some(cores) if class.cores != running.class.cores => job.cores(cores.clone()),
                _ => job,
            }
        });
        if let Some((deadline, _)) = arrival.deadline {
            job = job.deadline(deadline);
        }
        if class.weight != 1 {
            job = job.weight(class.weight);
        }
        job
    }
}

struct Arrival {
    time: Time,
    /// With its key in `Meters::deadlines`.
    deadline: Option<(Time, usize)>,
}

async fn closed_user(jobs: Jobs, think: Shared<Dist<Span>>, rng: Stream) {
    let class = jobs.class();
    loop {
        hold(think.with(|think| rng.draw(think))).await;
        request(jobs, &class, jobs.admit(&class, rng), rng).await;
    }
}

async fn release(jobs: Jobs, backlogs: Vec<Mailbox<Arrival>>, period: Span, deadlines: Stream) {
    let class = jobs.class();
    loop {
        for backlog in &backlogs {
            backlog.send(jobs.admit(&class, deadlines));
        }
        hold(period).await;
    }
}

async fn periodic_user(jobs: Jobs, backlog: Mailbox<Arrival>, rng: Stream) {
    let class = jobs.class();
    loop {
        request(jobs, &class, backlog.recv().await, rng).await;
    }
}

async fn request(jobs: Jobs, class: &JobClass, arrival: Arrival, rng: Stream) {
    let (Computer { disks, memory, .. }, meters) =
        jobs.0.with(|running| (running.computer, running.meters));
    let mut job = jobs.new_job(class, &arrival);
    let loops = rng.draw(&class.loops);
    // Drawn before any wait, so that every machine sees the same first bursts.
    let mut first_burst = (loops > 0).then(|| class.draw_work(&job, rng));

    // Boxed, so that a request without memory is small.
    let image = match memory.zip(class.draw_program(loops, &job, rng)) {
        Some((memory, program)) => Some(Box::pin(memory.load(program)).await),
        None => None,
    };
    for _ in 0..loops {
        let work = first_burst
            .take()
            .unwrap_or_else(|| class.draw_work(&job, rng));
        match &image {
            Some(image) => Box::pin(image.run(&mut job, work)).await,
            None => job.run(work).await,
        }
        job.leave();
        if let Some(disks) = disks {
            disks.io(rng.pick(disks.count())).await;
        }
    }
    meters.population.add(-1.0);
    meters.completed.add(1);
    if let Some((deadline, key)) = arrival.deadline {
        meters.deadlines.with(|all| all.remove(key));
        meters.late.add(u64::from(now() > deadline));
    }
    meters.response.record(now() - arrival.time);
}

#[derive(Clone, Copy)]
struct Meters {
    population: Level,
    completed: Counter,
    late: Counter,
    /// Of the requests that have not finished.
    deadlines: Shared<Slab<Time>>,
    response: Histogram,
}

impl Meters {
    fn new(name: &str, has_deadline: bool) -> Meters {
        let population = Level::new(format!("{name}.population"), 0.0).unlisted();
        let [completed, late] =
            ["completed", "late"].map(|what| Counter::new(format!("{name}.{what}")).unlisted());
        let deadlines: Shared<Slab<Time>> = Shared::new(Slab::new());
        let row = Row::new("Jobs", name);
        on_report(move |report| {
            let overdue =
                deadlines.with(|all| all.iter().filter(|(_, due)| **due <= now()).count());
            let missed = late.count() + overdue as u64;
            let row = (row.clone())
                .with("completed", completed.count() as f64, Unit::Number)
                .with("throughput", completed.rate(), Unit::PerSecond)
                .headline("throughput")
                .with("population.mean", population.mean(), Unit::Number)
                .with("population.max", population.max(), Unit::Number)
                .with("population.at_end", population.get(), Unit::Number);
            let add = if has_deadline || missed > 0 {
                Row::with
            } else {
                Row::with_detail
            };
            report.add(add(
                row,
                "late",
                missed as f64 / (completed.count() + overdue as u64) as f64,
                Unit::Fraction,
            ));
        });
        Meters {
            population,
            completed,
            late,
            deadlines,
            response: Histogram::new(format!("{name}.response")).headline(),
        }
    }
}
