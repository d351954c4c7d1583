//! Jobs described by distributions instead of code.

use sojourn::{
    Counter, Dist, Histogram, Level, ProcessBuilder, Row, Shared, Span, Stream, Unit, hold, now,
    on_report, process,
};

use super::cpu::Cpu;
use super::disk::DiskGroup;

#[derive(Clone, Debug)]
enum Source {
    Closed { users: usize, think: Dist<Span> },
    Open { interarrival: Dist<Span> },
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
/// sim.enter(|| JobClass::closed(1, 9.secs()).burst(1.secs()).start("edit", Cpu::new("cpu"), None));
/// sim.run_for(100.secs())?;
/// assert_eq!(sim.report()["jobs.edit.throughput"], 0.1);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "there are no jobs until `start` is called"]
pub struct JobClass {
    source: Source,
    loops: Dist<u64>,
    demand: Demand,
    priority: i32,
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

    fn of(source: Source) -> JobClass {
        JobClass {
            source,
            loops: Dist::constant(1),
            demand: Demand::Time(Span::ZERO.into()),
            priority: 0,
        }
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

    /// The priority at the disks and the channel, and under a CPU policy that heeds it.
    pub fn priority(self, priority: i32) -> JobClass {
        JobClass { priority, ..self }
    }

    /// Starts the class in the current simulation.
    pub fn start(&self, name: &str, cpu: Cpu, disks: Option<DiskGroup>) {
        let name = format!("jobs.{name}");
        let running = Shared::new(Running {
            class: self.clone(),
            cpu,
            disks,
            meters: Meters::new(&name),
        });
        match self.source.clone() {
            Source::Closed { users, think } => {
                let think = Shared::new(think);
                for index in 0..users {
                    let name = format!("{name}.{index}");
                    let user = user(running, think, Stream::new(&name));
                    process(name).priority(self.priority).spawn(user);
                }
            }
            Source::Open { interarrival } => {
                let (gaps, demands) = (Stream::new(format!("{name}.arrivals")), Stream::new(&name));
                let builder = ProcessBuilder::default().priority(self.priority);
                process(name).spawn(async move {
                    loop {
                        hold(gaps.draw(&interarrival)).await;
                        builder.clone().spawn(request(running, demands));
                    }
                });
            }
        }
    }
}

struct Running {
    class: JobClass,
    cpu: Cpu,
    disks: Option<DiskGroup>,
    meters: Meters,
}

async fn user(running: Shared<Running>, think: Shared<Dist<Span>>, rng: Stream) {
    loop {
        hold(think.with(|think| rng.draw(think))).await;
        request(running, rng).await;
    }
}

async fn request(running: Shared<Running>, rng: Stream) {
    let (cpu, disks, meters) = running.with(|running| (running.cpu, running.disks, running.meters));
    let arrived = now();
    meters.population.add(1.0);
    let mut job = cpu.job();
    for _ in 0..running.with(|running| rng.draw(&running.class.loops)) {
        match running.with(|running| running.class.demand.clone()) {
            Demand::Time(time) => job.run(rng.draw(&time)).await,
            Demand::Instructions(count) => job.execute(rng.draw(&count)).await,
        }
        job.leave();
        if let Some(disks) = disks {
            disks.io(rng.pick(disks.count())).await;
        }
    }
    meters.population.add(-1.0);
    meters.completed.add(1);
    meters.response.record(now() - arrived);
}

#[derive(Clone, Copy)]
struct Meters {
    population: Level,
    completed: Counter,
    response: Histogram,
}

impl Meters {
    fn new(name: &str) -> Meters {
        let population = Level::new(format!("{name}.population"), 0.0).unlisted();
        let completed = Counter::new(format!("{name}.completed")).unlisted();
        let row = Row::new("Jobs", name);
        on_report(move |report| {
            let row = (row.clone())
                .with("completed", completed.count() as f64, Unit::Number)
                .with("throughput", completed.rate(), Unit::PerSecond)
                .with("population.mean", population.mean(), Unit::Number)
                .with("population.max", population.max(), Unit::Number)
                .with("population.at_end", population.get(), Unit::Number);
            report.add(row);
        });
        Meters {
            population,
            completed,
            response: Histogram::new(format!("{name}.response")),
        }
    }
}
